//go:build !linux

package file

func canWatch() bool { return false }

func (h *handle) watch(func()) { h.watching = true }
func (h *handle) unwatch()     { h.watching = false }
