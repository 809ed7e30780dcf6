// Package uplink publishes a stored survey over MQTT.
//
// It has no queue of its own. Tiles go out in the order of their revisions, so one mark for each
// kind says what the broker has acknowledged; everything stored after the mark is still to be sent.
// The marks are kept on the broker, in a retained receipt, and read back on each connection.
package uplink

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/storage/store"
)

// drainTimeout is how long the uplink may go on after its context ends, to send what is left.
const drainTimeout = 3 * time.Second

// Source is a running rig.
type Source interface {
	// Survey is nil until the survey has begun.
	Survey() *store.Survey
	Status() wire.Status
	// Changed returns a channel that is closed when next something is stored.
	Changed() <-chan struct{}
}

// State says how an Uplink is doing.
type State struct {
	wire.Uplink
	Err error // why it is not connected, if that is known
	// Doubt is a sign that a broker which does answer will not keep what it is sent.
	Doubt string
	// Notice says what is left out of messages to keep them within the broker's limit, besides tiles.
	Notice string
}

// Uplink publishes one rig.
type Uplink struct {
	rig    wire.Rig
	dialer *mqttconn.Dialer
	source Source
	log    *slog.Logger

	index   *index
	backlog *backlog
	ground  atomic.Pointer[groundMessages] // nil until there is a survey and a connection

	// These belong to Run.
	site            *siteMessages
	siteInterrupted bool
	sentReceipt     bool
	limit           sizeLimit
	omitted         *omissions

	mu           sync.Mutex
	state        State
	marks        wire.Receipt
	tilesOmitted int
	tileProblem  string
}

// New returns an uplink that has not started.
func New(rig wire.Rig, dialer *mqttconn.Dialer, source Source, log *slog.Logger) *Uplink {
	return &Uplink{
		rig: rig, dialer: dialer, source: source, log: log, index: &index{}, backlog: &backlog{},
		limit: newSizeLimit(dialer.MaxMessageBytes()), omitted: &omissions{tiles: map[store.TileRevision]bool{}, models: map[*store.Survey]bool{}},
	}
}

// State may be called from any goroutine.
func (u *Uplink) State() State {
	scans := u.index.scans.Load() // before the count, which then covers them
	receipt := u.receipt()
	pending := u.backlog.count(u, receipt) + len(u.ground.Load().beyond(receipt))
	u.mu.Lock()
	defer u.mu.Unlock()
	state := u.state
	state.PendingTiles, state.Doubt, state.StoredScans = pending+u.tilesOmitted, cmp.Or(state.Doubt, u.tileProblem), scans
	return state
}

// Run publishes until ctx is done. It then takes a few seconds at most to send what is left, and
// to say that the rig is offline.
func (u *Uplink) Run(ctx context.Context) {
	sending, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(drainTimeout, stop) })()

	u.warnOfCaveats(u.rig.Topic(wire.KindCells))
	var s *session
	options := func() mqttconn.Options {
		s = newSession(u)
		return mqttconn.Options{ClientID: u.clientID(), Will: u.will(), OnMessage: s.received, Busy: true, Now: u.now}
	}
	run := func(leaving context.Context, conn *mqttconn.Conn) error {
		u.update(func(state *State) { state.Connected, state.Err, state.Connects = true, nil, state.Connects+1 })
		defer u.update(func(state *State) { state.Connected = false })
		return s.run(sending, leaving.Done(), conn)
	}
	u.dialer.Keep(ctx, u.log, options, run, func(err error) { u.update(func(state *State) { state.Err = err }) })
}

func (u *Uplink) warnOfCaveats(deepest wire.Topic) {
	for _, caveat := range u.dialer.Caveats(deepest.String()) {
		u.log.Warn("mqtt: " + caveat)
	}
}

// clientID is steady, so that a new connection evicts a dead one, and short enough for any broker.
func (u *Uplink) clientID() string {
	return "cgmap-" + digest([]byte(u.rig.Topic(wire.KindStatus).String()))
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%x", sum[:8])
}

func (u *Uplink) will() *mqttconn.Message {
	status := u.source.Status()
	status.Online, status.Report = false, nil
	will, _ := message(u.rig.Topic(wire.KindStatus), status) // only a report can fail to encode
	return &will
}

// now prefers the time from GNSS to that of a board that has no clock, and boots in the past.
func (u *Uplink) now() time.Time {
	if utc := u.source.Status().UTC; time.Until(utc) > time.Hour {
		return utc
	}
	return time.Now()
}

func (u *Uplink) update(change func(*State)) {
	u.mu.Lock()
	defer u.mu.Unlock()
	change(&u.state)
}

func (u *Uplink) setWarning(reason string) {
	var before string
	u.update(func(state *State) { before, state.Doubt = state.Doubt, reason })
	u.warnIfNew(reason, before)
}

func (u *Uplink) warnIfNew(reason, before string) {
	if reason != "" && reason != before {
		u.log.Warn("mqtt: " + reason)
	}
}

func (u *Uplink) receipt() wire.Receipt {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.marks
}

func (u *Uplink) setReceipt(r wire.Receipt) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.marks = r
}
