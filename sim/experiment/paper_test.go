package experiment

import (
	"context"
	"errors"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/sim/world"
)

// smallSite is the paper's scene with a third of its buildings and cells of 15 m, which is quick to trace.
func smallSite(seed uint64) site.Site {
	s := world.PaperSite(seed)
	s.Footprints = s.Footprints[:10]
	s.Grid.CellM, s.Grid.Cols, s.Grid.Rows = 15, 20, 20
	return s
}

func checkPictures(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		file, err := os.Open(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		if size, err := png.DecodeConfig(file); err != nil || size.Width < 400 {
			t.Errorf("%s: %d pixels wide, error %v", name, size.Width, err)
		}
		file.Close()
	}
}

func TestPaperExperimentScoresEveryConditionAndWritesItsFigures(t *testing.T) {
	setup := Paper{
		Worlds:  Worlds{FirstSeed: 3, Count: 2, Site: smallSite},
		Methods: []estimate.Method{estimate.Paper, estimate.Kriging}, Cells: []int{10, 20},
	}
	r, err := setup.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, trial := range r.trials {
		free := trial.fits[condition{atRandom, estimate.Paper, 10}].Cells + 10
		for c, fit := range trial.fits {
			if fit.Missing > 0 || fit.Cells != free-c.cells || fit.model.Cells != c.cells || !(fit.RMSE > 0.5 && fit.RMSE < 25) {
				t.Errorf("world %d, %+v: %+v", trial.seed, c, fit.Errors)
			}
		}
	}
	objective := r.convergence(condition{atRandom, estimate.Paper, 20}).points
	if len(objective) < 3 || !(objective[len(objective)-1].Y < objective[0].Y) {
		t.Errorf("the convergence curve is %v", objective)
	}

	dir := t.TempDir()
	var tables strings.Builder
	if err := errors.Join(r.WriteTables(&tables), r.WriteFiles(dir)); err != nil {
		t.Fatal(err)
	}
	if got := strings.Count(tables.String(), "| Type II   | kriging |"); got != 4 {
		t.Errorf("%d of the four tables have their last row:\n%s", got, tables.String())
	}
	if fits, err := os.ReadFile(filepath.Join(dir, "fits.csv")); err != nil || strings.Count(string(fits), "\n") != 1+2*2*2*2 {
		t.Errorf("fits.csv (error %v):\n%s", err, fits)
	}
	checkPictures(t, dir, "errors.png", "convergence.png", "maps-type-1.png", "maps-type-2.png")
}

func TestSelectionRules(t *testing.T) {
	bed, err := newTestbed(smallSite(1), 1)
	if err != nil {
		t.Fatal(err)
	}
	grid, free := bed.Site.Grid, bed.freeCells()
	tx, _ := grid.Locate(bed.Site.Transmitter.In(grid.Frame))
	if len(free) == len(bed.cells) || slices.ContainsFunc(free, func(o radiomap.Observation) bool { return o.Cell == tx || bed.PartlyIndoors(o.Cell) }) {
		t.Error("an occupied cell counts as free")
	}
	fromBuildingM := map[selection]float64{}
	for _, rule := range selections {
		const count = 20
		cells, seen := rule.order(bed, free, count), map[geo.Cell]bool{}
		for _, o := range cells {
			seen[o.Cell] = true
		}
		if len(seen) != len(free) {
			t.Errorf("%s keeps %d of %d cells", rule, len(seen), len(free))
		}
		for _, o := range cells[:count] {
			nearest := math.Inf(1)
			for _, b := range bed.Buildings.Buildings {
				nearest = min(nearest, grid.Centre(o.Cell).Sub(b.Centre).GroundNorm())
			}
			fromBuildingM[rule] += nearest / count
		}
	}
	if near, random := fromBuildingM[nearScatterers], fromBuildingM[atRandom]; near > 30 || random < 1.3*near {
		t.Errorf("mean distance from a building: %v", fromBuildingM)
	}
}

func TestExperimentRefusesWhatItCannotRun(t *testing.T) {
	setup := Paper{Worlds: Worlds{Count: 1, Site: smallSite}, Methods: []estimate.Method{estimate.Kriging}, Cells: []int{400}}
	if _, err := setup.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "none to score") {
		t.Errorf("measuring every cell: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := setup.Run(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}
