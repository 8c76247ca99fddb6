//go:build unix

package input

import (
	"os"
	"syscall"
)

// inodeOf returns a number that is the same for every name of a file.
func inodeOf(info os.FileInfo) uint64 {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return stat.Ino
	}
	return 0
}
