package drivers

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/link"
)

// connection is one opening of a source's link, and the sink of its protocol.
type connection[T record] struct {
	screen[T]
	source *Source[T]
	conn   *link.Conn
	log    *slog.Logger
	emit   func(T)

	holder    string // another program that has the port open
	up        bool   // a record has arrived
	first     []byte // the start of all that arrived
	heard     []byte // the start of what arrived since the last record
	rejection string // the first since the last record
	verdict   error  // why the instrument is no longer believed
	err       error  // why it ended
}

// read opens the link and runs the protocol until either fails.
func (c *connection[T]) read(ctx context.Context) (err error) {
	open := link.Open
	if tap := c.source.hears; tap != nil {
		open = tap.Open
	} else {
		c.holder = link.Holder(c.source.link)
	}
	if c.conn, err = open(ctx, c.source.link, c.received); err != nil {
		if c.holder != "" && errors.Is(err, link.ErrBusy) {
			return fmt.Errorf("%w: %s", err, c.holder)
		}
		return err
	}
	if c.holder != "" {
		c.Warn(fmt.Sprintf("%v: %s; if it reads, each gets only a part of the output", link.ErrBusy, c.holder))
	}
	defer c.conn.Close()
	defer c.End(c.emit)
	c.conn.Check = func() error {
		c.Release(time.Now().Add(-frozen.MaxHold), c.emit)
		return c.verdict
	}
	return c.source.protocol(c.conn, c)
}

func (c *connection[T]) received(p []byte) {
	if tap := c.source.feeds; tap != nil {
		tap.Feed(p)
	}
	c.first = append(c.first, p[:min(len(p), heardBytes-len(c.first))]...)
	c.heard = append(c.heard, p[:min(len(p), shownBytes+1-len(c.heard))]...)
	c.source.update(func(h *device.Health) { h.Bytes += uint64(len(p)) })
}

func (c *connection[T]) Emit(record T) {
	c.conn.Alive()
	c.heard, c.rejection = c.heard[:0], ""
	// A link that was ended for being frozen is not up again until it gives a reading that is not.
	wasFrozen := c.source.frozen
	c.source.update(func(h *device.Health) {
		if !wasFrozen {
			c.markUp(h)
		}
		h.LastRecord = c.conn.Arrived()
		h.Records++
	})
	if c.conn.Late() {
		record = c.source.late(record)
	}
	c.verdict = c.Pass(c.source.correct(record), c.conn.Arrived(), c.emit)
	if partly, ok := errors.AsType[frozen.PartlyError](c.verdict); ok {
		c.Warn(partly.Error())
		c.verdict = nil
	}
	c.source.frozen = c.verdict != nil
	if c.source.frozen {
		c.source.update(func(h *device.Health) { h.Up, h.Problem = false, c.verdict.Error() })
		return
	}
	if wasFrozen {
		c.source.update(c.markUp)
	}
	if !c.up {
		c.up = true
		c.log.Info(c.source.name + ": receiving")
	}
}

func (c *connection[T]) markUp(h *device.Health) {
	if !c.up && c.source.wasUp {
		h.Reconnects++
	}
	h.Up, h.Problem, c.source.wasUp = true, "", true
}

func (c *connection[T]) Reject(reason string, input []byte) {
	if c.rejection == "" {
		c.rejection = fmt.Sprintf("%s: %s", reason, excerpt(input))
		c.log.Debug(c.source.name + ": " + c.rejection)
	}
	c.source.update(func(h *device.Health) { h.Rejected++ })
}

func (c *connection[T]) Identify(instrument string) {
	c.source.update(func(h *device.Health) { h.Instrument = instrument })
}

func (c *connection[T]) Warn(advice string) {
	var added bool
	c.source.warnings, added = addWarning(c.source.warnings, advice)
	if added {
		c.log.Warn(c.source.name + ": " + advice)
	}
}

func addWarning(warnings []string, advice string) (all []string, added bool) {
	if len(warnings) == maxWarnings || slices.Contains(warnings, advice) {
		return warnings, false
	}
	return append(warnings, advice), true
}

// describeFailure says what came instead of a record, and who else may have taken it.
func (c *connection[T]) describeFailure(waited time.Duration) string {
	if c.holder == "" {
		return c.describeInput(waited)
	}
	return fmt.Sprintf("%s; %v: %s", c.describeInput(waited), link.ErrBusy, c.holder)
}

func (c *connection[T]) describeInput(waited time.Duration) string {
	switch {
	case c.rejection != "":
		return fmt.Sprintf("nothing usable in %v (%s)", waited, c.rejection)
	case len(c.heard) > 0:
		return fmt.Sprintf("nothing usable in %v (received %s)", waited, excerpt(c.heard))
	}
	return fmt.Sprintf("nothing received in %v", waited)
}

// excerpt quotes the start of an instrument's output.
func excerpt(input []byte) string {
	if len(input) > shownBytes {
		return fmt.Sprintf("%+q…", input[:shownBytes])
	}
	return fmt.Sprintf("%+q", input)
}
