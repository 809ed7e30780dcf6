package coverage

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

func newGrid(sideM float64) geo.Grid {
	grid, _ := geo.NewGrid(geo.LatLon{Lat: 50, Lon: 8}, sideM, sideM, 10, []float64{2, 30})
	return grid
}

// errorsOf25dB2 are partly one offset of the whole map, and for the rest independent.
type errorsOf25dB2 struct{ offsetDB2 float64 }

func (e errorsOf25dB2) Uncertainty(_ context.Context, cells []geo.Cell) (estimate.Uncertainty, error) {
	n := len(cells)
	return estimate.Uncertainty{Covariance: mat.NewSymDense(n, slices.Repeat([]float64{e.offsetDB2}, n*n)), NoiseDB2: 25 - e.offsetDB2}, nil
}

// simulate judges maps that lie exactly at the threshold.
func simulate(t *testing.T, e Estimator, transmitters ...*site.Transmitter) Shares {
	grid := newGrid(300)
	m := &radiomap.Map{Grid: grid, PowerDBm: slices.Repeat([]float32{-100}, grid.Len()), SigmaDB: slices.Repeat([]float32{5}, grid.Len())}
	sim, err := NewSimulation(site.Site{Grid: grid}, NewArea(grid, 1, nil), -100)
	for i := 0; err == nil && i < len(transmitters); i++ {
		err = sim.Add(t.Context(), string(rune('a'+i)), transmitters[i], m, e)
	}
	if err != nil {
		t.Fatal(err)
	}
	return sim.drawn()
}

func TestTheIntervalWidensAsCellsErrTogether(t *testing.T) {
	// With half the variance in common the share is Φ(z), which is uniform. With none it is binomial, of 900 cells.
	for offsetDB2, halfWidth := range map[float64]float64{12.5: 0.45, 1e-6: 1.645 * 0.5 / 30} {
		shares := simulate(t, errorsOf25dB2{offsetDB2}, nil)
		low, high := shares.Interval()
		if math.Abs((high-low)/2/halfWidth-1) > 0.1 || math.Abs(shares.Median()-0.5) > 0.1*halfWidth || math.Abs(shares.Chance(low)-0.95) > 0.02 {
			t.Errorf("with %g dB² in common: %.3f from %.3f to %.3f, want 0.5 ± %.3f", offsetDB2, shares.Median(), low, high, halfWidth)
		}
	}
}

func TestWideningKeepsTheMedianAndTheBounds(t *testing.T) {
	got := Shares{0, 0.49, 0.5, 0.51, 1}.widened()
	for i, want := range []float64{0, 0.487, 0.5, 0.513, 1} {
		if math.Abs(got[i]-want) > 1e-4 {
			t.Fatalf("got %v", got)
		}
	}
}

func TestASecondMastHelpsMoreThanASecondSector(t *testing.T) {
	here, there := &site.Transmitter{}, &site.Transmitter{Position: geo.LatLon{Lat: 1}}
	// Two normal variables of correlation ρ are both negative with probability 1/4 + asin(ρ)/2π.
	for want, second := range map[float64]*site.Transmitter{0.5: here, 2.0 / 3: there} {
		if got := simulate(t, errorsOf25dB2{25}, here, second).Chance(0.5); math.Abs(got-want) > 0.05 {
			t.Errorf("covered with probability %.2f, want %.2f", got, want)
		}
	}
}

func TestAPolygonChoosesCellsAndOwnsUpToWhatIsOffTheMap(t *testing.T) {
	grid := newGrid(100)
	box := func(west, south, east, north float64) (ring []geo.LatLon) {
		for _, p := range []geo.Point{{X: west, Y: south}, {X: east, Y: south}, {X: east, Y: north}, {X: west, Y: north}} {
			ring = append(ring, grid.Frame.LatLon(p))
		}
		return ring
	}
	a := NewArea(grid, 1, [][][]geo.LatLon{{box(0, 0, 200, 50), box(10, 10, 30, 30)}})
	if len(a.Cells) != 46 || a.Cells[0] != 100 || math.Abs(a.BeyondGrid-5000.0/9600) > 0.01 {
		t.Errorf("%d cells from %d, and %.3f beyond the grid", len(a.Cells), a.Cells[0], a.BeyondGrid)
	}
	if _, err := NewSimulation(site.Site{Grid: grid}, NewArea(grid, 0, [][][]geo.LatLon{{box(200, 0, 300, 50)}}), -100); err == nil {
		t.Error("a polygon off the map is judged")
	}
}

func TestHolesComeLargestFirstWithTheirMiddles(t *testing.T) {
	grid := newGrid(60)
	var levels []float32
	for _, mark := range "x....x" + "..xxx." + "x.xxx." + "x.xxx#" + "......" + "=....." {
		levels = append(levels, map[rune]float32{'x': -101, '.': -90, '=': -100.004, '#': float32(math.NaN())}[mark])
	}
	holes := NewArea(grid, 0, nil).Holes(append(levels, make([]float32, 36)...), -100)
	var sizes []int
	for _, hole := range holes {
		sizes = append(sizes, len(hole.Cells))
	}
	if !slices.Equal(sizes, []int{9, 2, 1, 1}) || holes[0].Middle != 15 {
		t.Errorf("got %v", holes)
	}
}
