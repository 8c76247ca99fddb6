package checkpoint

import (
	"syscall"

	"go.etcd.io/bbolt"
)

// dropPages takes the file's pages out of the process's resident memory. The
// map stays valid, and a page that is touched again comes back from the file.
func dropPages(tx *bbolt.Tx) {
	// If it fails, they only stay.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), syscall.MADV_DONTNEED)
}
