package e2e_test

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cgmap/internal/testrig"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/instrument"
	"cgmap/sim/trip"
)

var unplugs = flag.Int("unplugs", 4, "how often to unplug the sensor, and how often the receiver")

// stations is an endless trip that moves only when it is told to, and whose power names its place.
// A reading that is cut short, kept from before an unplug, or placed across one therefore shows.
type stations struct {
	frame   geo.Frame
	current atomic.Int64
	events  atomic.Int64
}

const stationsPerRow, stationGapM, stationStep = 25, 10, 0.05

func (s *stations) state(station int64) instrument.State {
	p := geo.Point{X: stationGapM * (0.25 + float64(station%stationsPerRow)), Y: stationGapM * (0.25 + float64(station/stationsPerRow))}
	return instrument.State{Power: -50 - stationStep*units.DBm(station), Fixed: true, Position: s.frame.LatLon(p), AltitudeM: trip.GroundM}
}

func (s *stations) Parked() instrument.State { return s.state(s.current.Load()) }

func (s *stations) Next() (trip.Event, error) {
	count := s.events.Add(1)
	event := trip.Event{At: time.Duration(count) * 5 * time.Millisecond, Kind: instrument.Sensor, State: s.Parked()}
	if count%4 == 0 {
		event.Kind = instrument.Receiver
	}
	return event, nil
}

// agentMetric is zero until the agent serves it.
func agentMetric(address, name string) (value float64) {
	request, _ := http.NewRequest(http.MethodGet, "http://"+address+"/metrics", nil)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	for line := range strings.Lines(string(text)) {
		if number, ok := strings.CutPrefix(line, name+" "); ok {
			value, _ = strconv.ParseFloat(strings.TrimSpace(number), 64)
		}
	}
	return value
}

func TestUnpluggingMisplacesAndLeaksNothing(t *testing.T) {
	endToEnd(t)
	grid, err := geo.NewGrid(geo.LatLon{Lat: -33.9, Lon: 151.2}, 250, float64(stationGapM*(2**unplugs/stationsPerRow+1)), 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	route, address := &stations{frame: grid.Frame}, testrig.FreeAddress(t)
	rig := startBenchRig(t, bench.Options{}, bench.Settings{Site: &site.Site{Grid: grid}, Web: address})
	ctx, stop := context.WithCancel(t.Context())
	var playing sync.WaitGroup
	defer playing.Wait()
	defer stop()
	playing.Go(func() { _ = rig.Play(ctx, route) }) // it ends with the context

	logged := func(text string) int { return strings.Count(rig.agent.Stderr.String(), text) }
	awaitPlaced := func() {
		const accepted = `cgmap_readings_total{outcome="` + string(survey.Accepted) + `"}`
		before := agentMetric(address, accepted)
		testrig.Eventually(t, "readings are placed", func() bool { return agentMetric(address, accepted) > before+10 })
	}
	// Fits and requests come and go, so one look is not enough.
	held := func() (goroutines, files []int) {
		for range 10 {
			awaitPlaced()
			entries, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", rig.agent.Cmd.Process.Pid))
			goroutines, files = append(goroutines, int(agentMetric(address, "go_goroutines"))), append(files, len(entries))
		}
		return goroutines, files
	}
	goroutinesBefore, filesBefore := held()

	devices := map[string]*bench.Device{"sensor": rig.Sensor, "gnss": rig.GNSS}
	random := rand.New(rand.NewPCG(1, 2))
	for _, names := range unplugOrder(random, *unplugs) {
		for _, name := range names {
			devices[name].Unplug()
			testrig.Eventually(t, "the agent misses the "+name, func() bool { return agentMetric(address, `cgmap_instrument_up{instrument="`+name+`"}`) == 0 })
		}
		// No vehicle jumps, so a receiver that stays in must see it rest on both sides of the jump.
		rest := func() {
			const epochs = `cgmap_instrument_records_total{instrument="gnss"}`
			events := route.events.Load()
			testrig.Eventually(t, "the bench goes on", func() bool { return route.events.Load() > events+8 })
			if !slices.Contains(names, "gnss") {
				before := agentMetric(address, epochs)
				testrig.Eventually(t, "fixes arrive", func() bool { return agentMetric(address, epochs) > before+2 })
			}
		}
		rest()
		route.current.Add(1)
		rest()
		for _, name := range names {
			time.Sleep(time.Duration(10+random.IntN(150)) * time.Millisecond)
			returns := logged(name + ": receiving")
			if err := devices[name].Plug(); err != nil {
				t.Fatal(err)
			}
			testrig.Eventually(t, "the "+name+" is back", func() bool { return logged(name+": receiving") > returns })
		}
		awaitPlaced()
	}
	goroutines, files := held()
	rig.agent.Stop()

	stored, visited, placed, wrong := rig.survey(t), map[int64]bool{}, 0, 0
	err = stored.Samples(func(s survey.Sample) error {
		station := int64(math.Round(float64(-50-s.Power) / stationStep))
		want := route.state(station)
		if placed++; station < 0 || grid.Frame.Local(s.Position, 0).Distance(grid.Frame.Local(want.Position, 0)) > 0.1 {
			wrong++
			t.Logf("%.2f dBm belongs at %v, not at %v", s.Power, grid.Frame.Local(want.Position, 0), grid.Frame.Local(s.Position, 0))
		}
		visited[station] = true
		return nil
	})
	t.Logf("%d unplugs of each: %d readings placed at %d stations, %d wrongly; %d refused for want of a fix; goroutines %v then %v; files %v then %v",
		*unplugs, placed, len(visited), wrong, stored.Counters()[survey.NoFix], goroutinesBefore, goroutines, filesBefore, files)
	if want := int(route.current.Load()) + 1; err != nil || wrong > 0 || len(visited) != want {
		t.Errorf("want readings at all %d stations and none placed wrongly (%v)", want, err)
	}
	if leaked(goroutinesBefore, goroutines) || leaked(filesBefore, files) {
		t.Error("want no more goroutines or files than before")
	}
}

// leaked also holds if nothing could be counted.
func leaked(before, after []int) bool {
	return slices.Min(after) == 0 || slices.Min(after) > slices.Max(before)
}

// unplugOrder has each instrument unplugged count times, half of them together with the other.
func unplugOrder(random *rand.Rand, count int) (rounds [][]string) {
	for i := range count {
		switch i % 4 {
		case 1:
			rounds = append(rounds, []string{"sensor", "gnss"})
		case 3:
			rounds = append(rounds, []string{"gnss", "sensor"})
		default:
			rounds = append(rounds, []string{"sensor"}, []string{"gnss"})
		}
	}
	random.Shuffle(len(rounds), func(i, j int) { rounds[i], rounds[j] = rounds[j], rounds[i] })
	return rounds
}
