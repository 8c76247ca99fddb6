//go:build !unix

package input

import "os"

// inodeOf returns a number that is the same for every name of a file.
func inodeOf(info os.FileInfo) uint64 { return uint64(info.Size()) }
