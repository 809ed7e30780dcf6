package endpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// terminal is a pseudo-terminal. It keeps the host's side open too, to see what is still unread.
type terminal struct {
	link         string
	near, far    *os.File
	nearFD       int
	farFD        int
	closing      atomic.Bool
	group        sync.WaitGroup
	heard, spoke atomic.Bool

	mu   sync.Mutex
	rest []byte // of a record that did not fit
}

func openTerminal(link string, near Instrument) (Cable, error) {
	link, err := filepath.Abs(link)
	if err != nil {
		return nil, err
	}
	t := &terminal{link: link}
	if t.near, t.far, err = pty.Open(); err != nil {
		return nil, fmt.Errorf("open a pseudo-terminal: %w", err)
	}
	t.nearFD, t.farFD = int(t.near.Fd()), int(t.far.Fd())
	_, err = term.MakeRaw(t.farFD)
	if err = errors.Join(err, unix.SetNonblock(t.nearFD, true)); err == nil {
		err = replaceLink(link, t.far.Name())
	}
	if err != nil {
		t.near.Close()
		t.far.Close()
		return nil, err
	}
	t.group.Go(func() {
		near.Connected()
		t.listen(near)
	})
	return t, nil
}

// replaceLink overwrites a link that an earlier run left, but no other kind of file.
func replaceLink(link, target string) error {
	if info, err := os.Lstat(link); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		if err := os.Remove(link); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(filepath.Dir(link), 0o755); err != nil {
		return err
	}
	return os.Symlink(target, link)
}

func (t *terminal) listen(near Instrument) {
	const patienceMS = 20
	in := make([]byte, 4096)
	for !t.closing.Load() {
		if readable(t.nearFD, patienceMS) {
			if n, _ := unix.Read(t.nearFD, in); n > 0 {
				t.heard.Store(true)
				near.Received(in[:n])
			}
		}
		t.Send(nil)
		// A real port forgets a killed host's claim to exclusive use. A pseudo-terminal would keep it.
		_ = unix.IoctlSetInt(t.farFD, unix.TIOCNXCL, 0)
	}
}

func readable(fd, waitMS int) bool {
	fds := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
	for {
		if _, err := unix.Poll(fds, waitMS); !errors.Is(err, unix.EINTR) {
			return fds[0].Revents&unix.POLLIN != 0
		}
	}
}

func (t *terminal) Address() string { return "pty:" + t.link }
func (t *terminal) Port() string    { return t.link }
func (t *terminal) Pending() bool   { return readable(t.farFD, 0) }
func (t *terminal) Attended() bool  { return t.heard.Load() || (t.spoke.Load() && !t.Pending()) }

func (t *terminal) Send(record []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.flush()
	if len(t.rest) == 0 && len(record) > 0 {
		t.rest = append(t.rest, record...)
		t.flush()
		t.spoke.Store(true)
	}
}

func (t *terminal) flush() {
	if len(t.rest) > 0 {
		if n, _ := unix.Write(t.nearFD, t.rest); n > 0 {
			t.rest = t.rest[:copy(t.rest, t.rest[n:])]
		}
	}
}

func (t *terminal) Close() {
	if target, _ := os.Readlink(t.link); target == t.far.Name() {
		os.Remove(t.link)
	}
	t.closing.Store(true)
	t.group.Wait()
	t.near.Close()
	t.far.Close()
}
