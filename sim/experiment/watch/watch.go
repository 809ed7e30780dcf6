// Package watch subscribes to one rig over MQTT and assembles its map, as a control centre would.
package watch

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
)

// View is the newest of everything that has arrived from a rig. Its parts are nil until they have.
type View struct {
	Status *wire.Status
	Site   *site.Site
	Model  *wire.Model
	Cells  []survey.CellStats // in the grid's order
	Map    *radiomap.Map
}

// Settled reports whether the rig has stored, fitted and sent all that it has read, and the view
// holds all its cells.
func (v View) Settled() bool {
	if v.Status == nil || v.Status.Report == nil || v.Model == nil || v.Map == nil {
		return false
	}
	r := v.Status.Report
	return r.Readings.Total() == r.Storage.StoredReadings && r.Estimator.UpToDate &&
		r.Uplink != nil && r.Uplink.PendingTiles == 0 && v.Samples() == r.Readings.InCells() && v.Model.Cells == r.Estimator.Cells
}

// Samples is the number of readings in the cells.
func (v View) Samples() (samples int64) {
	for _, c := range v.Cells {
		samples += c.Samples
	}
	return samples
}

// Assembler puts one rig's messages together. The zero value is empty. It is safe for concurrent use.
type Assembler struct {
	mu       sync.Mutex
	status   *wire.Status
	site     *site.Site
	model    *wire.Model
	cells    map[survey.Tile]wire.Cells
	estimate map[survey.Tile]wire.Map
	err      error
}

// Add takes a message. One that is malformed makes View fail.
func (a *Assembler) Add(topicName string, payload []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	topic, err := wire.ParseTopic(wire.DefaultPrefix, topicName)
	if err == nil {
		err = a.add(topic, payload)
	}
	if a.err == nil && !errors.Is(err, wire.ErrUnknownKind) {
		a.err = err
	}
}

func (a *Assembler) add(topic wire.Topic, payload []byte) error {
	if a.cells == nil {
		a.cells, a.estimate = map[survey.Tile]wire.Cells{}, map[survey.Tile]wire.Map{}
	}
	switch topic.Kind {
	case wire.KindStatus:
		return decode(payload, func(p wire.Status) { a.status = &p })
	case wire.KindSite:
		return decode(payload, func(p wire.Site) { a.site = new(p.Site()) })
	case wire.KindModel:
		return decode(payload, func(p wire.Model) { a.model = &p })
	case wire.KindCells:
		return decode(payload, func(p wire.Cells) {
			if supersedes(p.TileHeader, a.cells[topic.Tile].TileHeader) {
				a.cells[topic.Tile] = p
			}
		})
	case wire.KindMap:
		return decode(payload, func(p wire.Map) {
			if supersedes(p.TileHeader, a.estimate[topic.Tile].TileHeader) {
				a.estimate[topic.Tile] = p
			}
		})
	}
	return nil
}

func decode[P wire.Payload](payload []byte, keep func(P)) error {
	p, err := wire.Decode[P](payload)
	if err == nil {
		keep(p)
	}
	return err
}

func supersedes(arrived, held wire.TileHeader) bool {
	return arrived.Instance != held.Instance || arrived.Revision > held.Revision
}

// View is a copy of what has arrived.
func (a *Assembler) View() (View, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	v := View{Status: a.status, Site: a.site, Model: a.model}
	if a.site == nil {
		return v, a.err
	}
	grid := a.site.Grid
	for _, tile := range a.cells {
		v.Cells = append(v.Cells, tile.Stats()...)
	}
	slices.SortFunc(v.Cells, func(p, q survey.CellStats) int { return grid.Index(p.Cell) - grid.Index(q.Cell) })
	if len(a.estimate) > 0 {
		v.Map = radiomap.New(grid)
		if a.model != nil {
			v.Map.Model = a.model.Model(grid.Frame)
		}
	}
	for _, tile := range a.estimate {
		if err := tile.CopyTo(v.Map); err != nil {
			return v, err
		}
	}
	return v, a.err
}

// Subscriber feeds an Assembler from a broker, and reconnects by itself.
type Subscriber struct {
	Assembler
	stop  context.CancelFunc
	group sync.WaitGroup
}

// Subscribe follows a device under the default prefix, in whichever survey it is.
func Subscribe(config mqttconn.Config, device string) (*Subscriber, error) {
	dialer, err := mqttconn.NewDialer(config)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Subscriber{stop: stop}
	options := mqttconn.Options{OnMessage: func(m mqttconn.Message) { s.Add(m.Topic, m.Payload) }}
	session := func(ctx context.Context, conn *mqttconn.Conn) error {
		if err := conn.Subscribe(ctx, wire.DefaultPrefix+"/+/"+device+"/#"); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-conn.Done():
		}
		return conn.Err()
	}
	s.group.Go(func() {
		dialer.Keep(ctx, slog.New(slog.DiscardHandler), func() mqttconn.Options { return options }, session, func(error) {})
	})
	return s, nil
}

// Close disconnects. The view stays readable.
func (s *Subscriber) Close() {
	s.stop()
	s.group.Wait()
}

// AwaitSettled waits for a status newer than the present one that leaves the view Settled.
// Call it once the instruments have fallen silent.
func (a *Assembler) AwaitSettled(ctx context.Context) (View, error) {
	before, err := a.View()
	for view := before; err == nil; view, err = a.View() {
		if view.Status != before.Status && view.Settled() {
			return view, nil
		}
		select {
		case <-ctx.Done():
			return view, context.Cause(ctx)
		case <-time.After(50 * time.Millisecond):
		}
	}
	return View{}, err
}
