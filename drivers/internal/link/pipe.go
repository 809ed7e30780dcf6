package link

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

const standardInput = "-"

// pipe is a descriptor that is polled directly, since Go sets no deadlines on standard input.
type pipe int

func openPipe(path string) (transport, error) {
	if path == standardInput {
		fd, err := unix.FcntlInt(uintptr(unix.Stdin), unix.F_DUPFD_CLOEXEC, 0)
		return pipe(fd), err
	}
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	return pipe(fd), err
}

func (fd pipe) readWithin(p []byte, wait time.Duration) (int, error) {
	n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(wait.Milliseconds()))
	if n > 0 {
		if n, err = unix.Read(int(fd), p); n == 0 {
			return 0, errClosed
		}
	}
	if errors.Is(err, unix.EINTR) || errors.Is(err, unix.EAGAIN) {
		return 0, nil
	}
	return max(n, 0), err
}

func (pipe) Write([]byte) (int, error) { return 0, errors.New("cannot send commands through a pipe") }

func (fd pipe) Close() error { return unix.Close(int(fd)) }
