package experiment

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"testing"

	"cgmap/model/estimate"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
)

// silence is a study of what the upper bounds from a scanner's silence earn. One drive through each
// world is mapped in several ways, and scored against the truth of every outdoor cell.
type silence struct {
	site     func(seed uint64) site.Site
	layout   world.Layout
	scanner  trip.Scanner
	spacingM float64   // between the drive's lines
	covered  units.DBm // the level that counts as coverage
	// withoutAntennas leaves the azimuths and beams out of the list.
	withoutAntennas bool
}

// evidence is what a way of mapping is given.
type evidence struct {
	positions bool
	readings  string
}

const (
	withBounds  = "scans, with bounds"
	heardOnly   = "scans, without bounds"
	servingOnly = "the serving cell, with bounds"
	servingBare = "the serving cell, without bounds"
)

func allEvidence() (all []evidence) {
	for _, positions := range []bool{true, false} {
		for _, readings := range []string{withBounds, heardOnly, servingOnly, servingBare} {
			all = append(all, evidence{positions, readings})
		}
	}
	return all
}

// networkScore pools the errors of one way of mapping.
type networkScore struct {
	// everywhere is of each transmitter's map, silent of its cells that were driven without hearing it,
	// and served of the best server's level.
	everywhere, silent, served score.Tally
	best                       score.Reliability
	// Of the cells where a transmitter's map promises coverage, so many have none.
	promised, broken int
}

// run adds a world to the scores.
func (s silence) run(ctx context.Context, seed uint64, scores map[evidence]*networkScore) error {
	place, err := s.layout.Place(s.site(seed), seed)
	if err != nil {
		return err
	}
	w, err := world.NewNetwork(place, seed)
	if err != nil {
		return err
	}
	truths, err := w.TraceTruth(ctx, func(string, int, int) {})
	if err != nil {
		return err
	}
	scans, serving, err := s.drive(w, seed)
	if err != nil {
		return err
	}
	for _, e := range allEvidence() {
		told, parts := place, scans
		told.Network = &site.Network{}
		for _, listing := range place.Network.Listed {
			listing.Power = nil
			if s.withoutAntennas {
				listing.Antenna = nil
			}
			if e.positions {
				told.Network.Listed = append(told.Network.Listed, listing)
			}
		}
		if e.readings == servingOnly || e.readings == servingBare {
			parts = serving
		}
		n := network.New(told, parts)
		driven := n.Visited()
		if e.readings == heardOnly || e.readings == servingBare {
			clear(n.Scans)
		}
		if scores[e] == nil {
			scores[e] = &networkScore{}
		}
		if err := s.score(ctx, scores[e], n, driven, w, truths); err != nil {
			return err
		}
	}
	return nil
}

// drive gives the cells of a scanner, and those of a logger beside it that reports only the serving cell.
func (s silence) drive(w *world.Network, seed uint64) (scans, serving []survey.SourceCells, err error) {
	navigator := route.Navigator{Grid: w.Site.Grid, Buildings: w.Buildings}
	way, err := navigator.Lawnmower(s.spacingM)
	if err != nil {
		return nil, nil, err
	}
	options := trip.DefaultOptions()
	options.Seed, options.ReadingsPerS = seed, 10
	drive, err := trip.SimulateNetwork(w, route.NewVehicle(navigator, way), options, &s.scanner)
	if err != nil {
		return nil, nil, err
	}
	scanner := survey.NewNetworkGridder(w.Site, survey.Rules{}, survey.DefaultLimits())
	logger := survey.NewNetworkGridder(w.Site, survey.Rules{}, survey.DefaultLimits())
	for scan := uint64(1); ; scan++ {
		event, err := drive.Next()
		if errors.Is(err, io.EOF) {
			scanner.EndScan()
			logger.EndScan()
			return scanner.Cells(), logger.Cells(), nil
		}
		if err != nil {
			return nil, nil, err
		}
		if event.Kind != instrument.Sensor {
			continue
		}
		for i, signal := range event.State.Network.Signals {
			sample := survey.Sample{
				Position: event.State.Position, Power: signal.Power, OnTrack: true, Scan: scan,
				Source: survey.Source{Transmitter: signal.ID + "@" + signal.Channel, Channel: signal.Channel, Frequency: signal.FrequencyHz},
			}
			if i == 0 {
				logger.Add(sample)
			}
			scanner.Add(sample)
		}
	}
}

func (s silence) score(ctx context.Context, total *networkScore, n *network.Survey, driven []radiomap.Observation, w *world.Network, truths [][]units.DBm) error {
	grid, indices := n.Site.Grid, map[string]int{}
	for i, t := range w.Transmitters {
		indices[t.ID] = i
	}
	ranking := network.NewRanking(grid.Len())
	for _, t := range n.Transmitters {
		estimator, err := estimate.New("", t.Site, estimate.Options{})
		if err != nil {
			return err
		}
		m, err := estimator.Fit(ctx, n.Observations(&t))
		if err != nil {
			return err
		}
		ranking.Add(indices[t.ID], t.Carrier, m.PowerDBm, m.SigmaDB)
		silent := map[int]bool{}
		for _, o := range driven {
			silent[grid.Index(o.Cell)] = true
		}
		for _, c := range t.Cells {
			delete(silent, grid.Index(c.Cell))
		}
		for cell, truth := range truths[indices[t.ID]] {
			if !math.IsNaN(float64(truth)) && m.Has(cell) {
				s.scoreCell(total, truth, units.DBm(m.PowerDBm[cell]), units.DB(m.SigmaDB[cell]), silent[cell])
			}
		}
	}
	servers, levels := world.BestServers(truths)
	for cell, server := range servers {
		if said, found := ranking.At(cell); found && server >= 0 {
			total.best.Add(said.Probability, said.Server == int(server))
			total.served.Add(units.DBm(levels[cell]), units.DBm(said.PowerDBm), units.DB(said.SigmaDB))
		}
	}
	return nil
}

func (s silence) scoreCell(total *networkScore, truth, said units.DBm, sigma units.DB, silent bool) {
	total.everywhere.Add(truth, said, sigma)
	if silent {
		total.silent.Add(truth, said, sigma)
	}
	if said >= s.covered {
		total.promised++
		if truth < s.covered {
			total.broken++
		}
	}
}

func writeSilenceTable(w io.Writer, scores map[evidence]*networkScore) {
	fmt.Fprintln(w, "| Positions | Readings | RMSE, dB | In 90 % | Bias where silent, dB | False coverage | Best server right | Stated | RMSE of its level, dB |")
	for _, e := range allEvidence() {
		s := scores[e]
		all, best := s.everywhere.Errors(), s.best.Overall()
		fmt.Fprintf(w, "| %s | %s | %.1f | %.2f | %+.1f | %.0f %% | %.0f %% | %.0f %% | %.1f |\n",
			map[bool]string{true: "listed", false: "unknown"}[e.positions], e.readings, all.RMSE, all.Coverage, s.silent.Errors().Bias,
			100*float64(s.broken)/float64(max(s.promised, 1)), 100*best.Right, 100*best.Stated, s.served.Errors().RMSE)
	}
}

func TestBoundsLowerTheMapsWhereATransmitterWasNotHeard(t *testing.T) {
	study := silence{
		site: func(seed uint64) site.Site {
			s := world.PaperSite(seed)
			s.Grid.CellM, s.Grid.Cols, s.Grid.Rows, s.Footprints = 20, 15, 15, nil
			return s
		},
		layout: world.Layout{Sites: 2, Sectors: 2}, scanner: trip.Scanner{Sensitivity: -120, DynamicRangeDB: 10}, spacingM: 100, covered: -85,
		withoutAntennas: true, // in an open field, a map that knows the beam is already within the bounds' slack
	}
	scores := map[evidence]*networkScore{}
	if err := study.run(t.Context(), 1, scores); err != nil {
		t.Fatal(err)
	}
	for _, positions := range []bool{true, false} {
		with, without := scores[evidence{positions, withBounds}].silent.Errors(), scores[evidence{positions, heardOnly}].silent.Errors()
		if with.Cells == 0 || with.RMSE > without.RMSE-0.5 {
			t.Errorf("with positions %v: %+v with the bounds, and %+v without", positions, with, without)
		}
	}
}

func BenchmarkSilence(b *testing.B) {
	const worlds = 3
	study := silence{
		site: func(seed uint64) site.Site {
			s := world.PaperSite(seed)
			s.Grid.CellM, s.Grid.Cols, s.Grid.Rows = 10, 30, 30
			return s
		},
		layout: world.Layout{Sites: 3, Sectors: 3}, scanner: trip.DefaultScanner(), spacingM: 75, covered: -85,
	}
	for b.Loop() {
		scores := map[evidence]*networkScore{}
		for seed := range uint64(worlds) {
			if err := study.run(b.Context(), 1+seed, scores); err != nil {
				b.Fatal(err)
			}
		}
		writeSilenceTable(os.Stdout, scores)
	}
}
