package link

import (
	"bytes"
	"context"
	"errors"
	"time"

	"cgmap/drivers/device"
)

// maxTapped is how many reads may wait in a Tap.
const maxTapped = 1024

// Tap lets a second protocol listen to a link that another has open.
type Tap struct{ queue chan []byte }

// NewTap returns a tap that has heard nothing.
func NewTap() *Tap { return &Tap{queue: make(chan []byte, maxTapped)} }

// Feed passes on what the link's owner has read. It never waits: what does not fit is dropped.
func (t *Tap) Feed(p []byte) {
	select {
	case t.queue <- bytes.Clone(p):
	default:
	}
}

// Open is like the package's, for what is fed from now on.
func (t *Tap) Open(ctx context.Context, config device.LinkConfig, received func(p []byte)) (*Conn, error) {
	for len(t.queue) > 0 {
		<-t.queue
	}
	return start(ctx, &tapped{queue: t.queue}, config, received)
}

type tapped struct {
	queue  <-chan []byte
	unread []byte
}

func (t *tapped) readWithin(p []byte, wait time.Duration) (int, error) {
	if len(t.unread) == 0 {
		select {
		case t.unread = <-t.queue:
		case <-time.After(wait):
		}
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}

func (*tapped) Write([]byte) (int, error) {
	return 0, errors.New("cannot send on a link that is shared")
}
func (*tapped) Close() error { return nil }
