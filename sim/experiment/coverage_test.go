package experiment

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"text/tabwriter"

	covered "cgmap/internal/coverage"
	"cgmap/model/buildings"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/world"
)

// coverageSurvey is a kind of small survey, whose covered share is judged against the truth.
type coverageSurvey struct {
	name      string
	site      func(seed uint64) site.Site
	landscape world.Landscape
	layout    world.Layout // zero for the site's one transmitter
	unplaced  bool         // the estimator is not told where the transmitters are
}

func town(seed uint64) site.Site { return world.PaperSite(seed) }

// cropped is a site's south-western 35 × 35 cells, with their buildings, which are far quicker to trace.
func cropped(s site.Site) site.Site {
	s.Grid.Cols, s.Grid.Rows = min(s.Grid.Cols, 35), min(s.Grid.Rows, 35)
	s.Footprints = slices.DeleteFunc(s.Footprints, func(f buildings.Footprint) bool {
		_, inside := s.Grid.Locate(s.Grid.Frame.Local(f.Rings[0][0], 0))
		return !inside
	})
	return s
}

func coarseCountryside(seed uint64) site.Site {
	s := countryside(seed)
	s.Grid.CellM, s.Grid.Cols, s.Grid.Rows = 80, 25, 25
	return s
}

func coverageSurveys() []coverageSurvey {
	return []coverageSurvey{
		{name: "town", site: town},
		{name: "hills and woods", site: coarseCountryside, landscape: world.Landscape{HillsM: 100, Trees: 0.3}},
		{name: "town, position unknown", site: town, unplaced: true},
		{name: "town, two masts of two sectors", site: town, layout: world.Layout{Sites: 2, Sectors: 2}},
	}
}

// coverageTrial is the true share, and what was stated of it.
type coverageTrial struct {
	truth, counted, median, low, high float64
	// naiveLow and naiveHigh are the interval if the cells' errors were independent.
	naiveLow, naiveHigh float64
}

// worlds are the survey's transmitters, each alone.
func (c coverageSurvey) worlds(seed uint64) (site.Site, []*world.World, error) {
	s, err := c.landscape.Place(c.site(seed), seed)
	if err != nil {
		return s, nil, err
	}
	if c.layout.Sites == 0 {
		s = cropped(s)
		w, err := world.New(s, seed)
		return s, []*world.World{w}, err
	}
	if s, err = c.layout.Place(s, seed); err != nil {
		return s, nil, err
	}
	s = cropped(s)
	n, err := world.NewNetwork(s, seed)
	if err != nil {
		return s, nil, err
	}
	var worlds []*world.World
	for _, t := range n.Transmitters {
		worlds = append(worlds, t.World)
	}
	return s, worlds, nil
}

// visited are, by turns, 40 or 150 cells at random, or those of five straight runs across the area.
func visited(grid geo.Grid, seed uint64, random *rand.Rand) []int {
	if seed%3 < 2 {
		return random.Perm(grid.Len())[:[]int{40, 150}[seed%3]]
	}
	var cells []int
	for run := range 5 {
		line := random.IntN(grid.Rows)
		for along := range grid.Cols {
			cells = append(cells, []int{line*grid.Cols + along, along*grid.Cols + line}[run%2])
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(cells)))
}

// trial measures each visited cell with the fading that 20 looks leave. The threshold is one that 50 to 95 %
// of the map reaches, so it owes nothing to the truth.
func (c coverageSurvey) trial(ctx context.Context, seed uint64) (t coverageTrial, err error) {
	const looks = 20
	s, worlds, err := c.worlds(seed)
	if err != nil {
		return t, err
	}
	random := rand.New(rand.NewPCG(seed, 7))
	route, ranking := visited(s.Grid, seed, random), network.NewRanking(s.Grid.Len())
	var truths [][]units.DBm
	var add []func(*covered.Simulation) error
	for i, w := range worlds {
		truth, told := w.Truth(), w.Site
		if told.Transmitter = new(*w.Site.Transmitter); c.unplaced {
			told.Transmitter = nil
		} else {
			told.Transmitter.Power = nil
		}
		var cells []radiomap.Observation
		for _, index := range route {
			fading := 0.0
			for range looks {
				fading += random.ExpFloat64() / looks
			}
			if power := truth[index] + units.DBm(10*math.Log10(fading)); !math.IsNaN(float64(power)) {
				cells = append(cells, radiomap.Observation{Cell: s.Grid.Cell(index), Power: power, Samples: looks, Looks: looks})
			}
		}
		e, err := estimate.New("", told, estimate.Options{})
		if err != nil {
			return t, err
		}
		m, err := e.Fit(ctx, cells)
		if err != nil {
			return t, err
		}
		ranking.Add(i, "", m.PowerDBm, m.SigmaDB)
		truths, add = append(truths, truth), append(add, func(sim *covered.Simulation) error { return sim.Add(ctx, fmt.Sprint(i), told.Transmitter, m, e) })
	}
	_, trueLevels := world.BestServers(truths)
	var best []network.Service
	var levels []float64
	for i := range s.Grid.Len() {
		if at, found := ranking.At(i); found {
			best, levels = append(best, at), append(levels, at.PowerDBm)
		}
	}
	slices.Sort(levels)
	below := int((0.05 + 0.45*random.Float64()) * float64(len(levels)))
	threshold, cells := levels[below], float64(len(levels))
	sim, err := covered.NewSimulation(s, covered.NewArea(s.Grid, 0, nil), threshold)
	for i := 0; err == nil && i < len(add); i++ {
		err = add[i](sim)
	}
	if err != nil {
		return t, err
	}
	shares, variance := sim.Shares(), 0.0
	t.counted, t.median = 1-float64(below)/cells, shares.Median()
	t.low, t.high = shares.Interval()
	for _, level := range trueLevels {
		if float64(level) >= threshold {
			t.truth += 1 / cells
		}
	}
	for _, at := range best {
		p := math.Erfc((threshold-at.PowerDBm)/at.SigmaDB/math.Sqrt2) / 2
		variance += p * (1 - p) / cells / cells
	}
	t.naiveLow, t.naiveHigh = t.median-1.645*math.Sqrt(variance), t.median+1.645*math.Sqrt(variance)
	return t, nil
}

// coverageTally sums trials.
type coverageTally struct {
	trials, held, above, heldNaively int
	width, missed, missedByCounting  float64
}

func (y *coverageTally) add(t coverageTrial) {
	y.trials++
	if t.truth > t.high {
		y.above++
	} else if t.truth >= t.low {
		y.held++
	}
	if t.truth >= t.naiveLow && t.truth <= t.naiveHigh {
		y.heldNaively++
	}
	y.width, y.missed, y.missedByCounting = y.width+t.high-t.low, y.missed+math.Abs(t.median-t.truth), y.missedByCounting+math.Abs(t.counted-t.truth)
}

func (y coverageTally) String() string {
	per := 100 / float64(y.trials)
	return fmt.Sprintf("%d\t%.0f %%\t%d, %d\t%.0f %%\t%.1f\t%.1f\t%.1f", y.trials, per*float64(y.held), y.trials-y.held-y.above, y.above,
		per*float64(y.heldNaively), per*y.width, per*y.missed, per*y.missedByCounting)
}

func TestTheCoveredSharesIntervalHoldsTheTruthAndIsNotVague(t *testing.T) {
	if testing.Short() {
		t.Skip("it traces six worlds")
	}
	t.Parallel()
	var tally coverageTally
	for seed := range uint64(6) {
		trial, err := coverageSurveys()[0].trial(t.Context(), 1+seed)
		if err != nil {
			t.Fatal(err)
		}
		tally.add(trial)
	}
	// A true 90 % interval misses three or more of six once in 60 times.
	if tally.held < 4 || tally.width/6 > 0.2 {
		t.Errorf("it held the truth %d times in 6, and is %.2f wide", tally.held, tally.width/6)
	}
}

// BenchmarkCoveredShare is a study of how often the 90 % interval of the covered share holds the true share.
func BenchmarkCoveredShare(b *testing.B) {
	const surveysOfEachKind, firstSeed = 45, 11000 // the interval's widening was chosen on seeds below 5,000
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nsurvey\tsurveys\theld\ttruth below, above\theld if cells were independent\twidth, points\terror of the median\terror of counting")
	var all coverageTally
	for kind, survey := range coverageSurveys() {
		var tally coverageTally
		for i := range surveysOfEachKind {
			trial, err := survey.trial(b.Context(), uint64(firstSeed+1000*kind+i))
			if err != nil {
				b.Fatal(err)
			}
			tally.add(trial)
			all.add(trial)
		}
		fmt.Fprintf(table, "%s\t%v\n", survey.name, tally)
	}
	fmt.Fprintf(table, "all\t%v\n", all)
	if err := table.Flush(); err != nil {
		b.Fatal(err)
	}
	if held := float64(all.held) / float64(all.trials); held < 0.8 || held > 0.97 {
		b.Errorf("the interval held the truth in %.0f %% of the surveys, want 80 to 97 %%", 100*held)
	}
}
