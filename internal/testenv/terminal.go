package testenv

import (
	"os"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// Terminal makes a raw pseudo-terminal appear at path, and returns the instrument's end of it.
// Closing that unplugs it; another call plugs a new one in.
func Terminal(tb testing.TB, path string) *os.File {
	tb.Helper()
	check := func(err error) {
		if err != nil {
			tb.Fatal(err)
		}
	}
	blocking, port, err := pty.Open()
	check(err)
	defer blocking.Close()
	// The port stays open, or reads of the other end would fail whenever no host has it.
	tb.Cleanup(func() { port.Close() })
	_, err = term.MakeRaw(int(port.Fd()))
	check(err)
	// Only a descriptor that does not block can have deadlines, and be closed during a read.
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	check(err)
	check(unix.SetNonblock(fd, true))
	instrument := os.NewFile(uintptr(fd), "instrument")
	tb.Cleanup(func() { instrument.Close() })
	check(os.Symlink(port.Name(), path+".new"))
	check(os.Rename(path+".new", path))
	return instrument
}
