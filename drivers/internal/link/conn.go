package link

import (
	"context"
	"errors"
	"math"
	"time"

	"cgmap/drivers/device"
)

const (
	// stopCheck is how often a waiting read looks whether it should give up.
	stopCheck = 100 * time.Millisecond
	// After heldUp without a look at the link, what is read during catchUp had been waiting.
	heldUp, catchUp = 2 * time.Second, 100 * time.Millisecond
)

// ErrTimeout means that the link went without a record for too long.
var ErrTimeout = errors.New("timed out")

// Conn is an open link, and a device.Port. It starts no goroutine and is not safe for concurrent use.
type Conn struct {
	transport
	ctx               context.Context
	origin            device.Origin
	timeout           time.Duration
	deadline          time.Time
	arrived           time.Time
	looked, lateUntil time.Time
	received          func(p []byte)
	// Check, if set, is called at least ten times a second during a read, which fails with its error.
	Check func() error
}

// Open connects, and lets the instrument settle. Reads fail once ctx is done. All bytes read after
// the settling are also shown to received.
func Open(ctx context.Context, config device.LinkConfig, received func(p []byte)) (*Conn, error) {
	t, err := open(ctx, config)
	if err != nil {
		return nil, err
	}
	return start(ctx, t, config, received)
}

func start(ctx context.Context, t transport, config device.LinkConfig, received func(p []byte)) (*Conn, error) {
	settle, timeout := device.Seconds(config.SettleS), device.Seconds(config.TimeoutS)
	c := &Conn{transport: t, ctx: ctx, timeout: timeout, deadline: time.Now().Add(settle + timeout), received: func([]byte) {}}
	if _, started := t.(*process); started && settle == 0 {
		c.origin = device.Started
	}
	if err := device.Discard(c, settle); err != nil {
		c.Close()
		return nil, err
	}
	c.received = received
	return c, nil
}

// Alive restarts the timeout. Call it for every record.
func (c *Conn) Alive() { c.deadline = c.arrived.Add(c.timeout) }

// Arrived is when the latest bytes did.
func (c *Conn) Arrived() time.Time { return c.arrived }

// Late reports whether the latest bytes are of unknown age, because this program was held up.
func (c *Conn) Late() bool { return c.arrived.Before(c.lateUntil) }

// Origin says where the stream begins.
func (c *Conn) Origin() device.Origin { return c.origin }

func (c *Conn) Read(p []byte) (int, error) { return c.ReadWithin(p, math.MaxInt64) }

// ReadWithin returns no bytes and no error if none came in time.
func (c *Conn) ReadWithin(p []byte, wait time.Duration) (int, error) {
	for len(p) > 0 {
		if err := c.ctx.Err(); err != nil {
			return 0, err
		}
		if c.Check != nil {
			if err := c.Check(); err != nil {
				return 0, err
			}
		}
		if c.arrived.After(c.deadline) {
			return 0, ErrTimeout
		}
		start := time.Now()
		n, err := c.readWithin(p, max(min(wait, stopCheck), time.Millisecond))
		now := time.Now()
		if !c.looked.IsZero() && now.Sub(c.looked) > heldUp {
			c.lateUntil, c.deadline = now.Add(catchUp), now.Add(c.timeout)
		}
		c.looked = now
		wait -= now.Sub(start)
		switch {
		case n > 0:
			c.arrived = now
			c.received(p[:n])
			return n, nil
		case err != nil:
			return 0, err
		case start.After(c.deadline):
			return 0, ErrTimeout
		case wait <= 0:
			return 0, nil
		}
	}
	return 0, nil
}
