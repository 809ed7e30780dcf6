package experiment

import (
	"context"
	"fmt"
	"os"
	"slices"
	"testing"
	"text/tabwriter"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
	"cgmap/sim/world"
)

// fitting is a method, and what it is told of the ground.
type fitting struct {
	name           string
	method         estimate.Method
	terrain, trees bool
}

// countryside is 2 km square without buildings, around a 900 MHz mast of 25 m.
func countryside(seed uint64) site.Site {
	const sideM, cellM = 2000, 50
	s := world.PaperSite(seed)
	s.Grid.CellM, s.Grid.Cols, s.Grid.Rows, s.Footprints = cellM, sideM/cellM, sideM/cellM, nil
	s.Transmitter.Position = s.Grid.Frame.LatLon(geo.Point{X: sideM / 2, Y: sideM / 2})
	s.Transmitter.HeightM, s.Transmitter.Frequency = 25, 900e6
	return s
}

// draws are 20 and 100 cells at random, and 100 from the western two fifths. Each is scored on the cells that
// it could not have had: the last on the rest of the area.
func (t *testbed) draws() []score.Fold {
	cells := atRandom.order(t, t.freeCells(), 0)
	side := score.SideFolds(cells)[0]
	side.Shown = side.Shown[:100]
	return []score.Fold{{Shown: cells[:20], Held: cells[20:]}, {Shown: cells[:100], Held: cells[100:]}, side}
}

func (f fitting) fit(ctx context.Context, s site.Site, cells []radiomap.Observation) (*radiomap.Map, error) {
	if !f.terrain {
		s.Terrain = nil
	}
	if !f.trees {
		s.Vegetation = nil
	}
	estimator, err := estimate.New(f.method, s, estimate.Options{})
	if err != nil {
		return nil, err
	}
	return estimator.Fit(ctx, cells)
}

// BenchmarkLandscape is a study of what the terrain and the trees each earn. The same cells of each hilly,
// wooded world are fitted with and without them.
func BenchmarkLandscape(b *testing.B) {
	const worlds, draws = 6, 3
	fittings := []fitting{
		{"kriging-trend", estimate.KrigingTrend, false, false},
		{"neither", estimate.Scatterer, false, false},
		{"terrain", estimate.Scatterer, true, false},
		{"trees", estimate.Scatterer, false, true},
		{"both", estimate.Scatterer, true, true},
	}
	trial := func(ctx context.Context, t *testbed) (all []score.Errors, err error) {
		folds := t.draws()
		for _, f := range fittings {
			for _, fold := range folds {
				m, err := f.fit(ctx, t.surveyorsSite(), fold.Shown)
				if err != nil {
					return nil, err
				}
				all = append(all, score.Map(m, fold.Held))
			}
		}
		return all, nil
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nMean RMSE in dB (expected; share in the 90 % interval)\nworld\tgiven\t20 cells\t100 cells\t100 from one side")
	for _, kind := range []struct {
		name      string
		site      func(seed uint64) site.Site
		landscape world.Landscape
	}{
		{"town", func(seed uint64) site.Site { return world.PaperSite(seed) }, world.Landscape{HillsM: 30, Trees: 0.3}},
		{"countryside", countryside, world.Landscape{HillsM: 100, Trees: 0.3}},
	} {
		hilly := func(seed uint64) site.Site {
			s, err := kind.landscape.Place(kind.site(seed), seed)
			if err != nil {
				b.Error(err)
			}
			return s
		}
		outcomes, err := inEach(b.Context(), Worlds{FirstSeed: 1, Count: worlds, Site: hilly}, trial)
		if err != nil {
			b.Fatal(err)
		}
		means := make([]score.Errors, len(fittings)*draws)
		for _, outcome := range outcomes {
			for i, e := range outcome {
				means[i].RMSE += e.RMSE / worlds
				means[i].Expected += e.Expected / worlds
				means[i].Coverage += e.Coverage / worlds
			}
		}
		for i, row := range slices.Collect(slices.Chunk(means, draws)) {
			fmt.Fprintf(table, "%s\t%s", kind.name, fittings[i].name)
			for _, e := range row {
				fmt.Fprintf(table, "\t%.1f (%.1f; %.2f)", e.RMSE, e.Expected, e.Coverage)
			}
			fmt.Fprintln(table)
		}
	}
	if err := table.Flush(); err != nil {
		b.Fatal(err)
	}
}
