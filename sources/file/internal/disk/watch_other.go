//go:build !linux

package disk

func CanWatch() bool { return false }

func (h *Handle) Watch(func()) { h.watching = true }
func (h *Handle) Unwatch()     { h.watching = false }
