package memory

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// hugeBytes is about what the batches in flight and some tens of thousands of keys take.
const hugeBytes = 32 << 20

// UseHugePages asks the kernel to give the heap's next growth in pages of 2 MiB. That makes check about 6% faster on a
// virtual machine, where a miss in the page tables is dear. It costs a millisecond or two, and a few megabytes.
//
// Go has no setting for it. But the advice stays with memory that has been freed, and the heap uses that before it grows.
func (l Limit) UseHugePages() {
	if l != 0 && l < 16*hugeBytes {
		return
	}
	untouched := make([]byte, hugeBytes)
	if unix.Madvise(untouched, unix.MADV_HUGEPAGE) == nil {
		runtime.GC()
	}
}
