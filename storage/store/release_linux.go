package store

import (
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// releaseMappedPages unmaps the pages that have been read, which would otherwise make resident
// memory grow with the file. They stay in the kernel's cache. Failure costs nothing but that memory.
func releaseMappedPages(tx *bolt.Tx) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, tx.DB().Info().Data, uintptr(tx.Size()), syscall.MADV_DONTNEED)
}
