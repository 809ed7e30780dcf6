package uplink

import (
	"bytes"
	"context"
	"errors"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
)

// A probe is a receipt that is padded with spaces and not retained. It goes to the receipt's topic,
// the only one that a rig must be allowed to read.
const (
	padding = " "
	// packetHeaderBytes is what MQTT adds to a topic and a payload.
	packetHeaderBytes = 8
	// tileSuffixBytes is how much longer than the receipt's a rig's topics can be, besides a network's branch.
	tileSuffixBytes = 16
	// echoPatience is how long an echo may trail the acknowledgement, besides its time on the link.
	echoPatience = 2 * time.Second
)

var errNoEcho = errors.New("the broker stopped passing messages on")

// overhead turns the length of any of the rig's payloads into an upper bound on that of its packet.
func (u *Uplink) overhead() int {
	bytes := len(u.rig.Topic(wire.KindReceipt).String()) + tileSuffixBytes + packetHeaderBytes
	if isNetwork(u.source.Survey()) {
		return bytes + wire.MaxBranchBytes + len("/")
	}
	return bytes
}

// room is the length of the longest payload to send.
func (u *Uplink) room() int { return min(u.limit.bytes()-u.overhead(), wire.MaxPayloadBytes) }

// checkSize sends one probe, and has what a new limit affects sent again.
func (s *session) checkSize(ctx context.Context, size int) error {
	began := time.Now()
	cameBack, err := s.probe(ctx, size)
	s.limit.pause(time.Since(began))
	if err != nil {
		s.limit.probeLost(size)
		return err
	}
	s.limit.probed(size, cameBack)
	receipt := s.stillValid(s.receipt())
	if receipt != s.receipt() {
		s.forgetSent()
	}
	if cameBack {
		receipt.CarriedBytes = max(receipt.CarriedBytes, size)
	}
	s.setReceipt(receipt)
	return nil
}

// stillValid takes back the marks of what may have been discarded, shortened or left out under
// another limit than the present one. The site's digest speaks for itself.
func (s *session) stillValid(r wire.Receipt) wire.Receipt {
	if s.limit.holdsTiles() {
		return r
	}
	limit := s.limit.bytes()
	if s.room() == wire.MaxPayloadBytes {
		limit = 0
	}
	changed := limit != r.LimitBytes
	if changed {
		r.Model, r.Heard, r.Best, r.LimitBytes = wire.Mark{}, wire.Mark{}, wire.Mark{}, limit
	}
	if changed && limit > 0 && limit < tileBytes {
		r.Ground, r.GroundParts = "", 0
	}
	// Only by trying them again does a new run learn which tiles are missing.
	if changed && limit > 0 && limit < tileBytes || r.Incomplete && (changed || len(s.omitted.tiles) == 0) {
		r.Cells, r.Map, r.Heard, r.Best = wire.Mark{}, wire.Mark{}, wire.Mark{}, wire.Mark{}
	}
	return r
}

// probe sends a message of this size and a short one behind it, and sees which come back. Where the
// broker passes nothing on to the rig, the acknowledgement is all that there is to go by.
func (s *session) probe(ctx context.Context, size int) (cameBack bool, err error) {
	receipt := s.published
	receipt.Header = s.source.Status().Header
	short, err := message(s.rig.Topic(wire.KindReceipt), receipt)
	if err != nil {
		return false, err
	}
	short.Payload = append(short.Payload, padding...)
	spaces := min(size-len(short.Topic)-packetHeaderBytes, wire.MaxPayloadBytes) - len(short.Payload)
	long := mqttconn.Message{Topic: short.Topic, Payload: append(bytes.Clone(short.Payload), bytes.Repeat([]byte(padding), max(spaces, 1))...)}

	_, err = s.echo(ctx, short)
	switch deaf := errors.Is(err, errNoEcho); {
	case deaf && s.limit.learnt():
		err = s.conn.PublishUnretained(ctx, long)
		return err == nil, err
	case deaf:
		return true, nil
	case err != nil:
		return false, err
	}
	longest, err := s.echo(ctx, long, short)
	return longest == len(long.Payload), err
}

// echo sends probes, waits for the last to come back, and returns the length of the longest that did.
func (s *session) echo(ctx context.Context, probes ...mqttconn.Message) (longest int, err error) {
	for len(s.probes) > 0 {
		<-s.probes
	}
	began := time.Now()
	if err := s.conn.PublishUnretained(ctx, probes...); err != nil {
		return 0, err
	}
	s.countSent(probes)
	for deadline := time.After(echoPatience + 2*time.Since(began)); ; {
		select {
		case length := <-s.probes:
			longest = max(longest, length)
			if length == len(probes[len(probes)-1].Payload) {
				return longest, nil
			}
		case <-deadline:
			return 0, errNoEcho
		case <-s.conn.Done():
			return 0, s.conn.Err()
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}
