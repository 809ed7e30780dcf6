package score_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/score"
)

func testGrid(t *testing.T) geo.Grid {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 60, 40, 5, []float64{2, 30})
	if err != nil {
		t.Fatal(err)
	}
	return grid
}

func everyCell(grid geo.Grid) []radiomap.Observation {
	cells := make([]radiomap.Observation, grid.Len())
	for i := range cells {
		cells[i].Cell = grid.Cell(i)
	}
	return cells
}

func TestErrorsMatchAWorkedExample(t *testing.T) {
	m := radiomap.New(testGrid(t))
	copy(m.PowerDBm, []float32{10, 0, -50})
	copy(m.SigmaDB, []float32{6, 13, 1})
	got := score.Map(m, []radiomap.Observation{
		{Cell: geo.Cell{Col: 0}, Power: 0},                     // 10 dB high: just outside 1.645 × 6
		{Cell: geo.Cell{Col: 1}, Power: 20},                    // 20 dB low: just inside 1.645 × 13
		{Cell: geo.Cell{Col: 2}, Power: -40, UpperBound: true}, // no error
		{Cell: geo.Cell{Col: 3}},                               // not on the map
		{Cell: geo.Cell{Layer: 2}},                             // not on the grid
	})
	if got.Cells != 3 || got.Missing != 2 {
		t.Errorf("compared %d cells and missed %d, want 3 and 2", got.Cells, got.Missing)
	}
	for name, pair := range map[string][2]float64{
		"RMSE":     {float64(got.RMSE), math.Sqrt(500.0 / 3)},
		"bias":     {float64(got.Bias), -10.0 / 3},
		"NMSE":     {got.NMSE, (9*9 + 99*99) / 10001.0},
		"coverage": {got.Coverage, 2.0 / 3},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 1e-9) {
			t.Errorf("%s is %g, want %g", name, pair[0], pair[1])
		}
	}
	if empty := score.Map(m, nil); empty != (score.Errors{}) {
		t.Errorf("no cells give %+v", empty)
	}
}

func TestFoldsHoldEveryCellOutOnce(t *testing.T) {
	grid := testGrid(t)
	cells := everyCell(grid)
	for name, folds := range map[string][]score.Fold{
		"random": score.RandomFolds(cells, 5, 1),
		"blocks": score.BlockFolds(grid, cells, 20, 5, 1),
	} {
		held := map[geo.Cell]int{}
		for _, f := range folds {
			if len(f.Held) == 0 || len(f.Held)+len(f.Shown) != len(cells) {
				t.Errorf("%s: a fold holds %d and shows %d of %d cells", name, len(f.Held), len(f.Shown), len(cells))
			}
			for _, o := range f.Held {
				held[o.Cell]++
				if held[o.Cell] > 1 || slices.Contains(f.Shown, o) {
					t.Errorf("%s: %+v is held twice, or shown too", name, o.Cell)
				}
			}
		}
		if len(folds) != 5 || len(held) != len(cells) {
			t.Errorf("%s: %d folds hold %d of %d cells", name, len(folds), len(held), len(cells))
		}
	}
}

func TestBlocksAreHeldWholeThroughAllLayers(t *testing.T) {
	grid := testGrid(t)
	for _, f := range score.BlockFolds(grid, everyCell(grid), 20, 3, 7) {
		for _, held := range f.Held {
			for _, shown := range f.Shown {
				if held.Cell.Col/4 == shown.Cell.Col/4 && held.Cell.Row/4 == shown.Cell.Row/4 {
					t.Fatalf("%+v is held, but %+v is shown", held.Cell, shown.Cell)
				}
			}
		}
	}
}

func TestFoldsFollowTheSeedAndNotTheOrder(t *testing.T) {
	cells := everyCell(testGrid(t))
	first := score.RandomFolds(cells, 4, 1)[0].Held
	if reflect.DeepEqual(first, score.RandomFolds(cells, 4, 2)[0].Held) {
		t.Error("another seed gave the same fold")
	}
	slices.Reverse(cells)
	again := score.RandomFolds(cells, 4, 1)[0].Held
	slices.Reverse(again)
	if !reflect.DeepEqual(first, again) {
		t.Error("another order gave another fold")
	}
}

func TestTooFewCellsGiveFewerFolds(t *testing.T) {
	grid := testGrid(t)
	cells := everyCell(grid)
	got := []int{
		len(score.RandomFolds(cells[:1], 5, 1)),
		len(score.RandomFolds(cells[:3], 5, 1)),
		len(score.BlockFolds(grid, cells, 1000, 5, 1)),
	}
	if want := []int{0, 3, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v folds, want %v", got, want)
	}
}
