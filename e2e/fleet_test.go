package e2e_test

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"cgmap/agent/control"
	"cgmap/agent/mqttconn"
	"cgmap/agent/uplink"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

var (
	fleetSurveys = flag.Int("fleet-surveys", 2, "surveys in the fleet test, shared between two collectors")
	fleetRigs    = flag.Int("fleet-rigs", 2, "rigs in each survey")
	fleetTime    = flag.Duration("fleet-time", 3*time.Second, "how long they drive")
)

// fleetRig has a real gridder, store and uplink. Its readings and maps come from a formula, since a
// hundred ray tracers and estimators would not fit on one machine.
type fleetRig struct {
	wire.Rig
	stored *store.Survey
	uplink *uplink.Uplink

	mu      sync.Mutex
	changed chan struct{}
}

func (r *fleetRig) Survey() *store.Survey { return r.stored }

func (r *fleetRig) Changed() <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.changed
}

func (r *fleetRig) Status() wire.Status {
	counters, link := r.stored.Counters(), r.uplink.State().Uplink
	return wire.Status{
		Header: wire.NewHeader(r.stored.Instance()), Online: true, Survey: r.Rig.Survey, Device: r.Device,
		Report: &wire.Report{Level: units.Calibrated, Readings: counters, Storage: wire.Storage{StoredReadings: counters.Total()}, Uplink: &link},
	}
}

func newFleetRig(t *testing.T, url, surveyName, device string, place site.Site) *fleetRig {
	r := &fleetRig{Rig: wire.Rig{Prefix: wire.DefaultPrefix, Survey: surveyName, Device: device}, changed: make(chan struct{})}
	db, err := store.Open(filepath.Join(t.TempDir(), "rig.db"), store.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	if r.stored, err = db.Begin(store.Description{Name: surveyName, Device: device, Site: place}); err != nil {
		t.Fatal(err)
	}
	dialer, err := mqttconn.NewDialer(mqttconn.Config{Broker: url})
	if err != nil {
		t.Fatal(err)
	}
	r.uplink = uplink.New(r.Rig, dialer, r, slog.New(slog.DiscardHandler))
	return r
}

// drive takes 50 readings a second at 10 m/s, flushes each second, and replaces its map every tenth.
func (r *fleetRig) drive(seed uint64, duration time.Duration) error {
	place, random := r.stored.Description().Site, rand.New(rand.NewPCG(seed, 0))
	grid, gridder := place.Grid, survey.NewGridder(place, survey.Rules{})
	power := func(p geo.Point) float64 { return -80 + 8*math.Sin(p.X/30) + 6*math.Cos(p.Y/20) + random.NormFloat64() }
	phaseX, phaseY := 7*random.Float64(), 7*random.Float64()
	time.Sleep(time.Duration(random.Int64N(int64(time.Second))))
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for second := range int(duration.Seconds()) {
		<-ticker.C
		for i := range 50 {
			s := float64(second) + float64(i)/50
			p := geo.Point{X: 150 + 149*math.Sin(phaseX+s/13), Y: 150 + 149*math.Sin(phaseY+s/17)}
			gridder.Add(survey.Sample{Position: grid.Frame.LatLon(p), Power: units.DBm(power(p)), OnTrack: true})
		}
		err := r.stored.Commit(store.Batch{Cells: gridder.TakeChanged(), Counters: gridder.Counters()})
		if err == nil && (second+int(seed))%10 == 0 {
			m := radiomap.New(grid)
			m.Model.Method = "kriging"
			for i := range m.PowerDBm {
				m.PowerDBm[i], m.SigmaDB[i] = float32(power(grid.Centre(grid.Cell(i)))), 3
			}
			err = r.stored.SaveMap(m, 0)
		}
		if err != nil {
			return err
		}
		r.mu.Lock()
		close(r.changed)
		r.changed = make(chan struct{})
		r.mu.Unlock()
	}
	return nil
}

// missingFrom counts the rigs' cells that a collector's running database does not hold exactly.
func missingFrom(t *testing.T, database string, rigs []*fleetRig) (missing int) {
	db, err := control.OpenReadOnly(t.Context(), database)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	type rigCell struct {
		survey, device string
		cell           geo.Cell
	}
	held := map[rigCell]survey.Stats{}
	for _, s := range db.Surveys() {
		received, err := s.Rigs()
		if err != nil {
			t.Fatal(err)
		}
		for _, rig := range received {
			for _, tile := range rig.Tiles {
				for _, c := range tile.Cells {
					held[rigCell{s.Name(), rig.Device, c.Cell}] = c.Stats
				}
			}
		}
	}
	for _, r := range rigs {
		cells, err := r.stored.Cells()
		if err != nil || len(cells) == 0 {
			t.Fatalf("%d cells on the rig: %v", len(cells), err)
		}
		for _, c := range cells {
			key := rigCell{r.Rig.Survey, r.Device, c.Cell}
			if got := held[key]; got.Samples != c.Samples || math.Abs(float64(got.Power()-c.Power())) > 0.01 {
				missing++
			}
			delete(held, key)
		}
	}
	return missing + len(held)
}

// tally listens to one rig. Its result logs that rig's load by kind of message.
func tally(t *testing.T, url string, rig wire.Rig) (report func(over time.Duration)) {
	var mu sync.Mutex
	messages, bytes := map[wire.Kind]int{}, map[wire.Kind]int{}
	dialer := need(mqttconn.NewDialer(mqttconn.Config{Broker: url}))
	conn := need(dialer.Dial(t.Context(), mqttconn.Options{OnMessage: func(m mqttconn.Message) {
		topic, _ := wire.ParseTopic(rig.Prefix, m.Topic)
		mu.Lock()
		defer mu.Unlock()
		messages[topic.Kind]++
		bytes[topic.Kind] += len(m.Topic) + len(m.Payload)
	}}))
	if err := conn.Watch(t.Context(), strings.Join([]string{rig.Prefix, rig.Survey, rig.Device, "#"}, "/")); err != nil {
		t.Fatal(err)
	}
	return func(over time.Duration) {
		conn.Close()
		mu.Lock()
		defer mu.Unlock()
		for _, kind := range slices.Sorted(maps.Keys(messages)) {
			t.Logf("one rig's %s: %.2f messages and %.0f bytes a second", kind, float64(messages[kind])/over.Seconds(), float64(bytes[kind])/over.Seconds())
		}
	}
}

// runFleet calls halfway in the middle of the drive, and returns how long it all took.
func runFleet(t *testing.T, url string, halfway func()) time.Duration {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 47, Lon: 8}, 300, 300, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	tx := &site.Transmitter{Position: grid.Frame.LatLon(geo.Point{X: 150, Y: 150}), HeightM: 9, Frequency: 2.6e9}
	var centres [2]struct {
		*testrig.Process
		database string
		surveys  []string
		rigs     []*fleetRig
	}
	var rigs []*fleetRig
	for s := range *fleetSurveys {
		c, name := &centres[s%2], fmt.Sprint("survey-", s)
		for n := range *fleetRigs {
			r := newFleetRig(t, url, name, fmt.Sprint("rig-", n), site.Site{Grid: grid, Transmitter: tx, Level: units.Calibrated})
			rigs, c.rigs = append(rigs, r), append(c.rigs, r)
		}
		c.surveys = append(c.surveys, name)
	}
	for i := range centres {
		c := &centres[i]
		c.database = filepath.Join(t.TempDir(), "centre.db")
		c.Process = testrig.Start(t, testrig.Binary(t, "cgmap"), "collect", "--broker", url, "--db", c.database, "--survey", strings.Join(c.surveys, ","))
		c.Await("mqtt: connected")
	}

	ctx, cancel := context.WithCancel(t.Context())
	var sending, driving sync.WaitGroup
	defer sending.Wait()
	defer cancel()
	began := time.Now()
	for i, r := range rigs {
		sending.Go(func() { r.uplink.Run(ctx) })
		driving.Go(func() {
			if err := r.drive(uint64(i), *fleetTime); err != nil {
				t.Error(err)
			}
		})
	}
	time.Sleep(*fleetTime / 2)
	halfway()
	driving.Wait()
	parked := time.Now()
	for _, c := range centres {
		testrig.Eventually(t, "the collector holds every cell of every rig", func() bool { return missingFrom(t, c.database, c.rigs) == 0 })
	}
	took, caughtUp := time.Since(began), time.Since(parked)

	var sentBytes, connects uint64
	for _, r := range rigs {
		sentBytes, connects = sentBytes+r.uplink.State().SentBytes, connects+r.uplink.State().Connects
	}
	t.Logf("%d rigs sent %.1f kB/s each over %d connections; nothing was missing %v after they stopped",
		len(rigs), float64(sentBytes)/1000/took.Seconds()/float64(len(rigs)), connects, caughtUp.Round(100*time.Millisecond))
	for _, c := range centres {
		residentMB := procFigure(t, c.Process, "status", "VmHWM") / 1024
		c.Stop()
		exit := c.Cmd.ProcessState
		t.Logf("a collector of %d rigs used %.2f cores and %.0f MB", len(c.rigs),
			(exit.UserTime()+exit.SystemTime()).Seconds()/took.Seconds(), residentMB)
	}
	return took
}

func TestAFleetLosesNothingOnMosquitto(t *testing.T) {
	endToEnd(t)
	broker := testenv.StartMosquitto(t)
	report := tally(t, broker.URL(), wire.Rig{Prefix: wire.DefaultPrefix, Survey: "survey-0", Device: "rig-0"})
	took := runFleet(t, broker.URL(), func() {})
	report(took)
	broker.Stop()
	t.Logf("Mosquitto used %.3f cores", broker.CPU.Seconds()/took.Seconds())
}

// This one does not run in parallel, so that its figures are its own.
func TestAFleetLosesNothingWhenAClusterLosesANode(t *testing.T) {
	if *fleetTime < 10*time.Second {
		t.Skip("a cluster takes too long to elect its leaders: run make fleet")
	}
	cluster := startCluster(t)
	runFleet(t, cluster.url, cluster.loseNode)
}
