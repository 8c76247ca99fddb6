package memory

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// useHugePages asks the kernel to give the heap's next growth in pages of 2 MiB. Go has no
// setting for that. But the advice stays with memory that has been freed, and the heap uses that before it grows.
func useHugePages(bytes int) {
	untouched := make([]byte, bytes)
	_ = unix.Madvise(untouched, unix.MADV_HUGEPAGE) // a kernel without huge pages refuses, which costs only speed
	runtime.GC()
}
