// Package watch subscribes to one rig over MQTT and assembles its map, as a control centre would.
package watch

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/model/geo"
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
	// Network takes the place of Model, Cells and Map where the site is a network's.
	Network *Network
}

// Settled reports whether the rig has stored, fitted and sent all that it has read, and the view
// holds all its cells.
func (v View) Settled() bool {
	if v.Status == nil || v.Status.Report == nil {
		return false
	}
	r := v.Status.Report
	mapped := v.Model != nil && v.Map != nil && v.Model.Cells == r.Estimator.Cells || v.Network != nil && len(v.Network.Best) >= len(survey.Tiles(v.Site.Grid))
	return mapped && r.Readings.Total() == r.Storage.StoredReadings && r.Estimator.UpToDate &&
		r.Uplink != nil && r.Uplink.PendingTiles == 0 && v.Samples() == r.Readings.InCells()
}

// Samples is the number of readings in the cells.
func (v View) Samples() (samples int64) {
	for _, c := range v.Cells {
		samples += c.Samples
	}
	if v.Network != nil {
		for _, t := range v.Network.Transmitters {
			samples += View{Cells: t.Cells}.Samples()
		}
	}
	return samples
}

// Assembler puts one rig's messages together. The zero value is empty. It is safe for concurrent use.
type Assembler struct {
	mu      sync.Mutex
	status  *wire.Status
	site    *site.Site
	own     *signal                   // nil until a message comes
	members map[survey.Source]*signal // by Source.Key
	best    map[survey.Tile]wire.Best
	err     error
}

// signal is what has arrived of one transmitter, or of one channel's scans.
type signal struct {
	source   survey.Source
	model    *wire.Model
	cells    map[survey.Tile]wire.Cells
	estimate map[survey.Tile]wire.Map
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
	if a.own == nil {
		a.own, a.members, a.best = newSignal(survey.Source{}), map[survey.Source]*signal{}, map[survey.Tile]wire.Best{}
	}
	switch topic.Kind {
	case wire.KindStatus:
		return decode(payload, func(p wire.Status) { a.status = &p })
	case wire.KindSite, wire.KindNetwork:
		return decode(payload, func(p wire.Site) { a.site = new(p.Site()) })
	case wire.KindModel, wire.KindTransmitterModel:
		return decode(payload, func(p wire.Model) { a.signalOf(topic, p.Source).model = &p })
	case wire.KindCells, wire.KindTransmitterCells, wire.KindScanCells:
		return decode(payload, func(p wire.Cells) {
			if s := a.signalOf(topic, p.Source); supersedes(p.TileHeader, s.cells[topic.Tile].TileHeader) {
				s.cells[topic.Tile] = p
			}
		})
	case wire.KindMap, wire.KindTransmitterMap:
		return decode(payload, func(p wire.Map) {
			if s := a.signalOf(topic, p.Source); supersedes(p.TileHeader, s.estimate[topic.Tile].TileHeader) {
				s.estimate[topic.Tile] = p
			}
		})
	case wire.KindBest:
		return decode(payload, func(p wire.Best) {
			if supersedes(p.TileHeader, a.best[topic.Tile].TileHeader) {
				a.best[topic.Tile] = p
			}
		})
	}
	return nil
}

func (a *Assembler) signalOf(topic wire.Topic, source wire.Source) *signal {
	if topic.Kind == wire.KindCells || topic.Kind == wire.KindMap || topic.Kind == wire.KindModel {
		return a.own
	}
	if a.members[topic.Source] == nil {
		a.members[topic.Source] = newSignal(survey.Source(source))
	}
	return a.members[topic.Source]
}

func newSignal(source survey.Source) *signal {
	return &signal{source: source, cells: map[survey.Tile]wire.Cells{}, estimate: map[survey.Tile]wire.Map{}}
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
	v := View{Status: a.status, Site: a.site}
	if a.own != nil {
		v.Model = a.own.model
	}
	var err error
	switch {
	case a.site == nil:
	case a.site.Network != nil:
		v.Network, err = a.network()
	default:
		v.Cells = a.own.allCells()
		v.Map, err = a.own.wholeMap(a.site.Grid)
	}
	return v, cmp.Or(err, a.err)
}

func (s *signal) allCells() (cells []survey.CellStats) {
	for _, tile := range s.cells {
		cells = append(cells, tile.Stats()...)
	}
	survey.SortCells(cells)
	return cells
}

// wholeMap is nil until a tile of it has come.
func (s *signal) wholeMap(grid geo.Grid) (*radiomap.Map, error) {
	if len(s.estimate) == 0 {
		return nil, nil
	}
	m := radiomap.New(grid)
	if s.model != nil {
		m.Model = s.model.Model(grid.Frame)
	}
	for _, tile := range s.estimate {
		if err := tile.CopyTo(m); err != nil {
			return m, err
		}
	}
	return m, nil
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
