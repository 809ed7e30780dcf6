// Package collect is the control centre: it merges the measured cells of each survey's rigs, and
// fits one joint map.
package collect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"cgmap/agent/internal/change"
	"cgmap/agent/mqttconn"
	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// Limits on what messages can make a collector hold.
const (
	maxSurveys = 256
	// maxRigs bounds both the devices of a survey and the databases that they have had.
	maxRigs = 500
	// maxListed is more than one message can list.
	maxListed = 100_000
)

// networkLimits bound what one network's rigs can send of transmitters that are not listed.
var networkLimits = survey.Limits{Sources: 16_384, Cells: 2_000_000}

// DefaultMemoryMB suits a small server.
const DefaultMemoryMB = 1024

// Options are a Collector's settings.
type Options struct {
	// Dialer must have no client name of its own, as it makes two connections. ClientID is the first's, if set.
	Dialer   *mqttconn.Dialer
	ClientID string
	Prefix   string
	// Surveys are those to collect. None means all.
	Surveys []string
	// Reference is the device whose offset is zero, in the surveys that have it.
	Reference string
	// CPUShare is the part of one core, above 0 and up to 1, that each survey's fits may use.
	CPUShare float64
	// MemoryMB is what the fits of all surveys may use between them. Zero means DefaultMemoryMB.
	MemoryMB int
	Log      *slog.Logger
}

// Collector keeps a database up to date with a broker. Its methods are safe for concurrent use.
type Collector struct {
	options Options
	db      *store.DB
	budget  *refit.Budget
	limits  survey.Limits
	changed change.Signal
	refusal *refusals
	// wanted wakes the session, to subscribe to more.
	wanted chan struct{}
	// stillMissing says that subscribing again has not brought all tiles.
	stillMissing chan struct{}
	// founded carries each new survey to Run, which starts its work.
	founded chan *joint

	mu      sync.Mutex
	joints  map[string]*joint
	linkErr error // nil while connected
}

// New continues the joint surveys that db holds. It does not connect yet.
func New(db *store.DB, options Options) (*Collector, error) {
	c := &Collector{
		options: options, db: db, refusal: newRefusals(options.Log), joints: map[string]*joint{}, limits: networkLimits,
		budget: refit.NewBudget(cmp.Or(options.MemoryMB, DefaultMemoryMB), "--memory-mb"),
		wanted: make(chan struct{}, 1), stillMissing: make(chan struct{}, 1),
		founded: make(chan *joint, maxSurveys), linkErr: errors.New("not connected yet"),
	}
	for _, stored := range db.Surveys() {
		if !c.collects(stored.Name()) {
			continue
		}
		if !stored.Description().Joint {
			return nil, fmt.Errorf("%w %q: it is a rig's own, so give the collector another file", store.ErrContradiction, stored.Name())
		}
		j, err := c.joint(stored.Name())
		if err == nil {
			err = j.restore(stored)
		}
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (c *Collector) collects(name string) bool {
	return len(c.options.Surveys) == 0 || slices.Contains(c.options.Surveys, name)
}

// joint finds a survey, or founds it.
func (c *Collector) joint(name string) (*joint, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if j := c.joints[name]; j != nil {
		return j, nil
	}
	if len(c.joints) == maxSurveys {
		return nil, fmt.Errorf("a collector takes at most %d surveys: share them out with --survey", maxSurveys)
	}
	c.joints[name] = newJoint(c, name)
	c.founded <- c.joints[name]
	return c.joints[name], nil
}

func (c *Collector) sortedJoints() []*joint {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.SortedFunc(maps.Values(c.joints), func(a, b *joint) int { return strings.Compare(a.name, b.name) })
}

// Run collects until ctx is done, and then stores what it holds. It fails only if that last write does.
func (c *Collector) Run(ctx context.Context) error {
	for _, caveat := range c.options.Dialer.Caveats(wire.Rig{Prefix: c.options.Prefix}.Topic(wire.KindCells).String()) {
		c.options.Log.Warn("mqtt: " + caveat)
	}
	var workers sync.WaitGroup
	workers.Go(func() {
		options := func() mqttconn.Options { return mqttconn.Options{ClientID: c.options.ClientID, OnMessage: c.receive} }
		c.options.Dialer.Keep(ctx, c.options.Log, options, c.session, c.setLink)
	})
	workers.Go(func() { c.keepAskingElsewhere(ctx) })
	progress := time.NewTicker(progressEvery)
	defer progress.Stop()
	for logged := ""; ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case j := <-c.founded:
			workers.Go(func() { j.run(ctx) })
		case <-progress.C:
			if line := c.State().String(); line != logged {
				logged = line
				c.options.Log.Info(line)
			}
		}
	}
	workers.Wait()
	var errs []error
	for _, j := range c.sortedJoints() {
		errs = append(errs, j.finish(context.WithoutCancel(ctx)))
	}
	return errors.Join(errs...)
}

// Changed returns a channel that is closed when next a survey, its cells or its map are stored.
func (c *Collector) Changed() <-chan struct{} { return c.changed.Next() }

// Budget is the memory that every fit in the collector draws on.
func (c *Collector) Budget() *refit.Budget { return c.budget }

func (c *Collector) setLink(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.linkErr = err
}

func (c *Collector) receive(m mqttconn.Message) {
	if len(m.Payload) == 0 { // someone cleared the topic, which takes nothing back
		return
	}
	if err := c.take(m); err != nil && !errors.Is(err, wire.ErrUnknownKind) {
		c.refusal.report(m.Topic, err)
	}
}

func (c *Collector) take(m mqttconn.Message) error {
	topic, err := wire.ParseTopic(c.options.Prefix, m.Topic)
	if err != nil || !c.collects(topic.Survey) {
		return err
	}
	switch topic.Kind {
	case wire.KindSite, wire.KindNetwork:
		return deliver(c, topic, m.Payload, func(j *joint, site wire.Site) error {
			if site.Kind() != topic.Kind {
				return fmt.Errorf("the payload belongs on the topic %s", site.Kind())
			}
			return j.takeSite(topic.Device, site)
		})
	case wire.KindTerrain, wire.KindVegetation:
		return deliver(c, topic, m.Payload, func(j *joint, part wire.GroundPart) error { return j.takeGround(topic, part) })
	case wire.KindHeard:
		return deliver(c, topic, m.Payload, func(j *joint, page wire.Heard) error { return j.takeHeard(topic.Device, page) })
	case wire.KindStatus:
		return deliver(c, topic, m.Payload, func(j *joint, status wire.Status) error { return j.takeStatus(topic.Device, status, m.Retained) })
	case wire.KindCells, wire.KindTransmitterCells, wire.KindScanCells:
		return deliver(c, topic, m.Payload, func(j *joint, cells wire.Cells) error { return j.takeCells(topic, cells) })
	default:
		return nil
	}
}

// deliver hands a sound payload to its survey.
func deliver[P wire.Payload](c *Collector, topic wire.Topic, data []byte, take func(*joint, P) error) error {
	payload, err := wire.Decode[P](data)
	if err != nil {
		return err
	}
	j, err := c.joint(topic.Survey)
	if err != nil {
		return err
	}
	return take(j, payload)
}

func wake(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// pause reports whether ctx outlasted it.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
