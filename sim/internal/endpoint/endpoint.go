// Package endpoint carries an emulated instrument's bytes to its host and back.
package endpoint

import (
	"io"
	"strings"
	"sync"
)

// Instrument is the near end of a cable. The cable calls it from its own goroutines.
type Instrument interface {
	// Connected says that a new host is there.
	Connected()
	// Received passes on the host's bytes, which it must not keep.
	Received(in []byte)
}

// Cable is a plugged-in link.
type Cable interface {
	// Address opens the same link again, and Port is what the host's settings call it.
	Address() string
	Port() string
	// Send never blocks. Like a real instrument's, a record is lost if the host is too far behind.
	Send(record []byte)
	// Attended reports whether a host seems to be reading. It is true where that cannot be known.
	Attended() bool
	// Pending reports whether bytes are known to be waiting for the host.
	Pending() bool
	// Close waits for the cable's goroutines.
	Close()
}

// Open plugs in a cable. The address is pty:PATH for a pseudo-terminal behind a symbolic link,
// tcp://HOST:PORT to listen on, udp://HOST:PORT to send to, or a serial device. Port 0 picks a free one.
func Open(address string, baud int, near Instrument) (Cable, error) {
	if link, ok := strings.CutPrefix(address, "pty:"); ok {
		return openTerminal(link, near)
	}
	if hostPort, ok := strings.CutPrefix(address, "tcp://"); ok {
		return listenTCP(hostPort, near)
	}
	if hostPort, ok := strings.CutPrefix(address, "udp://"); ok {
		return dialUDP(hostPort, near)
	}
	return openSerial(address, baud, near)
}

// receive passes the host's bytes on until reading fails.
func receive(from io.Reader, near Instrument) error {
	in := make([]byte, 4096)
	for {
		n, err := from.Read(in)
		if n > 0 {
			near.Received(in[:n])
		}
		if err != nil {
			return err
		}
	}
}

// outbox lets Send return at once on a link whose writes may block.
type outbox struct {
	mu      sync.Mutex
	waiting []byte
	limit   int
	wake    chan struct{}
}

func newOutbox(limitBytes int) *outbox {
	return &outbox{limit: limitBytes, wake: make(chan struct{}, 1)}
}

func (o *outbox) put(record []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.waiting) < o.limit {
		o.waiting = append(o.waiting, record...)
	}
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

func (o *outbox) pending() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.waiting) > 0
}

// converse carries bytes both ways until the link fails or is closed.
func (o *outbox) converse(link io.ReadWriteCloser, near Instrument) {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = receive(link, near) // any error ends the conversation
		link.Close()
	}()
	var batch []byte
	for {
		select {
		case <-ended:
			return
		case <-o.wake:
		}
		o.mu.Lock()
		batch, o.waiting = o.waiting, batch[:0]
		o.mu.Unlock()
		if _, err := link.Write(batch); err != nil {
			link.Close()
		}
	}
}
