//go:build !linux

package disk

import "os"

// Stat looks at the file at a path, after any links.
func Stat(path string) (Status, error)    { return fromInfo(os.Stat(path)) }
func statFile(f *os.File) (Status, error) { return fromInfo(f.Stat()) }

func isBehindFUSE(*os.File) bool { return false }

func CanWatch() bool { return false }

func (h *Handle) Watch(func()) { h.watching = true }
func (h *Handle) Unwatch()     { h.watching = false }

// EndOfHole knows of no holes, so they are read.
func (h *Handle) EndOfHole(offset int64) int64 { return offset }
