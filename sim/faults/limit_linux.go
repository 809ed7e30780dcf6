package faults

import "golang.org/x/sys/unix"

func limitFileSize(pid int, limited bool, bytes uint64) error {
	var limit unix.Rlimit
	if err := unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &limit); err != nil {
		return err
	}
	limit.Cur = limit.Max
	if limited {
		limit.Cur = bytes
	}
	return unix.Prlimit(pid, unix.RLIMIT_FSIZE, &limit, nil)
}
