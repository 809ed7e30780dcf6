package collect_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"cgmap/agent/collect"
	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/broker"
	"cgmap/storage/store"
)

func TestMain(m *testing.M) {
	testenv.Overlap(6)
	m.Run()
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("timed out waiting until %s", what)
		}
	}
}

func startBroker(tb testing.TB) string {
	b, err := broker.Start(broker.Options{})
	check(tb, err)
	tb.Cleanup(b.Close)
	return b.URL()
}

// takeTurns is a load balancer, which gives each connection to the next broker.
func takeTurns(tb testing.TB, urls ...string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(tb, err)
	tb.Cleanup(func() { listener.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
	}
	go func() {
		for turn := 0; ; turn++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			node, err := net.Dial("tcp", strings.TrimPrefix(urls[turn%len(urls)], "tcp://"))
			if err != nil {
				client.Close()
				continue
			}
			go pipe(node, client)
			go pipe(client, node)
		}
	}()
	return "tcp://" + listener.Addr().String()
}

func dialer(tb testing.TB, url string) *mqttconn.Dialer {
	d, err := mqttconn.NewDialer(mqttconn.Config{Broker: url})
	check(tb, err)
	return d
}

func publish(tb testing.TB, url string, messages ...mqttconn.Message) {
	tb.Helper()
	conn, err := dialer(tb, url).Dial(tb.Context(), mqttconn.Options{})
	check(tb, err)
	defer conn.Close()
	for _, m := range messages {
		check(tb, conn.Publish(tb.Context(), m))
	}
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// centre is a running collector.
type centre struct {
	*collect.Collector
	tb   testing.TB
	log  *logBuffer
	stop func()
}

func tempDB(tb testing.TB) string { return filepath.Join(tb.TempDir(), "centre.db") }

func startCentre(tb testing.TB, url, path string, surveys ...string) *centre {
	return startCentreWith(tb, url, path, func(*collect.Collector) {}, surveys...)
}

func startCentreWith(tb testing.TB, url, path string, prepare func(*collect.Collector), surveys ...string) *centre {
	db, err := store.Open(path, store.Options{})
	check(tb, err)
	c := &centre{tb: tb, log: &logBuffer{}}
	c.Collector, err = collect.New(db, collect.Options{
		Dialer: dialer(tb, url), Prefix: wire.DefaultPrefix, Surveys: surveys, CPUShare: 0.1, Log: slog.New(slog.NewTextHandler(c.log, nil)),
	})
	check(tb, err)
	prepare(c.Collector)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- c.Run(ctx) }()
	c.stop = sync.OnceFunc(func() {
		cancel()
		check(tb, <-done)
		check(tb, db.Close())
		if tb.Failed() {
			tb.Log(c.log)
		}
	})
	tb.Cleanup(c.stop)
	return c
}

// await waits until the first survey's joint cells hold so many readings, and returns them.
func (c *centre) await(samples int64) (cells []survey.CellStats) {
	c.tb.Helper()
	eventually(c.tb, fmt.Sprintf("the joint cells hold %d readings", samples), func() bool {
		surveys := c.State().Surveys
		if len(surveys) == 0 || !surveys[0].Merged() {
			return false
		}
		var err error
		cells, err = surveys[0].Stored.Cells()
		check(c.tb, err)
		return samplesIn(cells) == samples
	})
	return cells
}

func samplesIn(cells []survey.CellStats) (samples int64) {
	for _, c := range cells {
		samples += c.Samples
	}
	return samples
}

func square(tb testing.TB, sideM, cellM float64) site.Site {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, sideM, sideM, cellM, []float64{2})
	check(tb, err)
	return site.Site{Grid: grid, Level: units.Calibrated}
}

// scripted is a rig whose messages a test sends as it likes.
type scripted struct {
	wire.Rig
	tb       testing.TB
	site     site.Site
	instance string
	offset   units.DB
	revision uint64
	gridder  *survey.Gridder
}

func newScripted(tb testing.TB, device string, instance int, s site.Site, offset units.DB) *scripted {
	return &scripted{
		Rig: wire.Rig{Prefix: wire.DefaultPrefix, Survey: "campus", Device: device}, tb: tb, site: s,
		instance: fmt.Sprintf("%016x", instance), offset: offset, gridder: survey.NewGridder(s, survey.Rules{}),
	}
}

func (r *scripted) message(topic wire.Topic, payload wire.Payload) mqttconn.Message {
	data, err := wire.Encode(payload)
	check(r.tb, err)
	return mqttconn.Message{Topic: topic.String(), Payload: data}
}

func (r *scripted) siteMessage() mqttconn.Message {
	message := wire.NewSite(r.instance, r.site)
	return r.message(r.Topic(message.Kind()), message)
}

// measure takes a reading in each cell that passes the test, and returns the tiles that changed.
func (r *scripted) measure(where func(geo.Cell) bool) (messages []mqttconn.Message) {
	grid := r.site.Grid
	for i := range grid.Len() {
		if p := grid.Centre(grid.Cell(i)); where(grid.Cell(i)) {
			power := units.DBm(-80 + 8*math.Sin(p.X/30) + 6*math.Cos(p.Y/20)).Add(r.offset)
			r.gridder.Add(survey.Sample{Position: grid.Frame.LatLon(p), Power: power})
		}
	}
	changed, tiles := map[survey.Tile]bool{}, map[survey.Tile][]survey.CellStats{}
	for _, c := range r.gridder.TakeChanged() {
		changed[survey.TileOf(c.Cell)] = true
	}
	for _, c := range r.gridder.Cells() {
		tiles[survey.TileOf(c.Cell)] = append(tiles[survey.TileOf(c.Cell)], c)
	}
	r.revision++
	for _, tile := range survey.Tiles(grid) {
		if changed[tile] {
			payload := wire.NewCells(wire.NewTileHeader(r.instance, r.revision, r.site.Level, grid, tile), tiles[tile])
			payload.SiteID = wire.SiteID(r.site)
			messages = append(messages, r.message(wire.Topic{Rig: r.Rig, Kind: wire.KindCells, Tile: tile}, payload))
		}
	}
	return messages
}

func row(n int) func(geo.Cell) bool { return func(c geo.Cell) bool { return c.Row == n } }

func column(n int) func(geo.Cell) bool { return func(c geo.Cell) bool { return c.Col == n } }
