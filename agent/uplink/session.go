package uplink

import (
	"bytes"
	"context"
	"errors"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/storage/store"
)

const (
	statusEvery = 2 * time.Second
	// A receipt goes out this often while there is news for it. What it does not yet cover is sent
	// again after a cut.
	receiptEvery = 2 * time.Second
	// receiptGrace is how long a retained receipt may trail the answer to a later request.
	receiptGrace = 250 * time.Millisecond
	// clearingGrace lets whoever clears the rig's topics finish, before they are filled again.
	clearingGrace = time.Second
)

// session is the life of one connection.
type session struct {
	*Uplink
	conn     *mqttconn.Conn
	retained chan []byte
	cleared  chan struct{}
	echoed   chan struct{}
	probes   chan int // the lengths of those that came back

	statusAt, receiptAt, modelAt time.Time // when each was last sent
	published                    wire.Receipt
	unechoed                     int

	// newest holds the revisions sent, which can be ahead of the marks. Its keys have no revision.
	newest map[store.TileRevision]uint64
	// estimates is what is left of one pass over the map. Listing afresh each time would starve the
	// last tiles on a link that is slower than the fits.
	estimates []store.TileRevision
	best      bestPass
}

func newSession(u *Uplink) *session {
	return &session{
		Uplink: u, retained: make(chan []byte, 1), cleared: make(chan struct{}, 1), echoed: make(chan struct{}, 1),
		probes: make(chan int, 2), newest: map[store.TileRevision]uint64{},
	}
}

// received takes the messages on the receipt's topic.
func (s *session) received(m mqttconn.Message) {
	switch {
	case len(m.Payload) == 0:
		offer(s.cleared, struct{}{})
	case m.Retained:
		offer(s.retained, m.Payload)
	case bytes.HasSuffix(m.Payload, []byte(padding)):
		offer(s.probes, len(m.Payload))
	default:
		offer(s.echoed, struct{}{})
	}
}

func offer[T any](to chan<- T, value T) {
	select {
	case to <- value:
	default:
	}
}

func isReady(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func (s *session) run(ctx context.Context, leave <-chan struct{}, conn *mqttconn.Conn) error {
	s.conn = conn
	s.limit.reconnected()
	if err := s.resume(ctx); err != nil {
		return err
	}
	for {
		changed, leaving := s.source.Changed(), isReady(leave)
		if !s.limit.holdsTiles() {
			if err := s.sendPending(ctx, changed, leaving); err != nil {
				return err
			}
		}
		s.reportOmissions()
		if leaving {
			return s.sayGoodbye(ctx)
		}
		if err := s.publish(ctx); err != nil {
			return err
		}
		if size, at := s.limit.nextProbe(); size > 0 && !time.Now().Before(at) {
			if err := s.checkSize(ctx, size); err != nil {
				return err
			}
			continue
		}
		select {
		case <-changed:
		case <-leave:
		case <-time.After(time.Until(s.wakeAt())):
		case <-s.cleared:
			s.log.Info("mqtt: the retained messages were cleared; sending them again")
			time.Sleep(clearingGrace)
			s.setReceipt(wire.Receipt{})
			s.forgetSent()
		case <-conn.Done():
			return conn.Err()
		}
	}
}

func (s *session) wakeAt() time.Time {
	statusDue := s.statusAt.Add(statusEvery)
	if size, at := s.limit.nextProbe(); size > 0 && at.Before(statusDue) {
		return at
	}
	return statusDue
}

// forgetSent leaves it to the marks alone what is sent next.
func (s *session) forgetSent() {
	s.estimates, s.best, s.newest = nil, bestPass{}, map[store.TileRevision]uint64{}
}

// resume learns from the broker what it still has. Without a receipt everything is sent again.
func (s *session) resume(ctx context.Context) error {
	err := s.conn.Subscribe(ctx, s.rig.Topic(wire.KindReceipt).String())
	if err != nil && !errors.Is(err, mqttconn.ErrDenied) {
		return err
	}
	if err := s.publish(ctx); err != nil {
		return err
	}
	select {
	case payload := <-s.retained:
		s.published = s.believe(payload)
	case <-time.After(receiptGrace):
	}
	s.setReceipt(s.stillValid(s.published))
	return nil
}

// believe returns the receipt if it speaks of this database, or else an empty one.
func (s *session) believe(payload []byte) wire.Receipt {
	receipt, err := wire.Decode[wire.Receipt](payload)
	stored := s.source.Survey()
	if err != nil || stored == nil {
		return wire.Receipt{}
	}
	if receipt.Instance != stored.Instance() {
		if s.sentReceipt {
			s.setWarning("another rig seems to publish under this survey and device name: give each rig its own device")
		}
		return wire.Receipt{}
	}
	// A database that was restored from a copy is behind the broker.
	var newest uint64
	for _, t := range stored.Tiles() {
		newest = max(newest, t.Revision)
	}
	if max(receipt.Cells.Revision, receipt.Map.Revision, receipt.Model.Revision, receipt.Heard.Revision, receipt.Best.Revision) > newest {
		return wire.Receipt{}
	}
	return receipt
}

func (s *session) sayGoodbye(ctx context.Context) error {
	s.statusAt, s.receiptAt = time.Now(), time.Time{}
	m, err := s.statusMessage(false)
	if err != nil {
		return err
	}
	return s.publish(ctx, m)
}

// publish sends messages and waits for their acknowledgement. The status and the receipt go ahead
// of them whenever they are due, so that no backlog holds those up.
func (s *session) publish(ctx context.Context, messages ...mqttconn.Message) error {
	due, err := s.due()
	if err != nil {
		return err
	}
	messages = append(due, messages...)
	began, longest := time.Now(), 0
	for _, m := range messages {
		longest = max(longest, len(m.Payload)+s.overhead())
	}
	if err := s.conn.Publish(ctx, messages...); err != nil {
		s.limit.lost(longest)
		return err
	}
	s.limit.acknowledged(longest, time.Since(began))
	s.countSent(messages)
	return nil
}

func (s *session) countSent(messages []mqttconn.Message) {
	s.update(func(state *State) {
		for _, m := range messages {
			state.SentBytes += uint64(len(m.Topic) + len(m.Payload))
		}
	})
}

func (s *session) due() (messages []mqttconn.Message, err error) {
	add := func(m mqttconn.Message, failure error) {
		messages, err = append(messages, m), errors.Join(err, failure)
	}
	// Until the first status has gone, the broker has not said what it holds.
	if receipt := s.receipt(); !s.statusAt.IsZero() && receipt != s.published && receipt.Site != "" && time.Since(s.receiptAt) >= receiptEvery {
		s.checkEcho()
		s.published, s.receiptAt, s.sentReceipt = receipt, time.Now(), true
		add(message(s.rig.Topic(wire.KindReceipt), receipt))
	}
	if time.Since(s.statusAt) >= statusEvery {
		s.statusAt = time.Now()
		add(s.statusMessage(true))
	}
	return messages, err
}

// checkEcho finds an access list that drops the rig's messages: MQTT 3.1.1 acknowledges those too.
func (s *session) checkEcho() {
	const patience = 2
	switch {
	case isReady(s.echoed):
		s.unechoed = 0
		s.setWarning("")
	case s.unechoed == patience:
		s.setWarning("the broker does not pass on the rig's own receipt: its access list must let the rig write its topics, and read " +
			s.rig.Topic(wire.KindReceipt).String())
	}
	s.unechoed++
}
