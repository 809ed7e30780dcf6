package spatialgp

import (
	"math"
	"math/rand/v2"
	"testing"

	"cgmap/model/radiomap"
	"cgmap/model/units"
)

func TestAFloorsMomentsAgreeWithSampling(t *testing.T) {
	f, random := floor{kneeDB: -95, stretch: 4}, rand.New(rand.NewPCG(1, 1))
	for _, b := range []gaussian{{-130, 64}, {-100, 64}, {-70, 4}} {
		const draws = 200_000
		var mean, square float64
		for range draws {
			level := f.level(b.mean + math.Sqrt(b.variance)*random.NormFloat64())
			mean, square = mean+level/draws, square+level*level/draws
		}
		got := f.measured(b)
		if math.Abs(got.mean-mean) > 0.1 || math.Abs(math.Sqrt(got.variance/(square-mean*mean))-1) > 0.05 || math.Abs(f.value(f.level(b.mean))-b.mean) > 1e-9 {
			t.Errorf("%+v gives %+v, want %.2f and %.2f", b, got, mean, square-mean*mean)
		}
	}
}

func TestANoiseFloorThatNobodyConfiguredIsFound(t *testing.T) {
	const noiseDBm = -72
	heard := func(signalDBm float64) float64 {
		return float64((units.DBm(signalDBm).MilliWatt() + units.DBm(noiseDBm).MilliWatt()).DBm())
	}
	miss := func(mayHaveFloor bool) (rmse float64) {
		e, grid := testEstimator(t)
		e.hypotheses[0].MayHaveFloor = mayHaveFloor
		// Twice the test's contrast, so that half of the area is in the noise.
		signal := func(cell int) float64 { return 2*truth(grid.Centre(grid.Cell(cell))) + 72 }
		var cells []radiomap.Observation
		for _, o := range survey(grid, 80) {
			if o.Cell.Col > grid.Cols*2/3 {
				continue
			}
			cells = append(cells, radiomap.Observation{Cell: o.Cell, Power: units.DBm(heard(signal(grid.Index(o.Cell)))), Looks: 100})
		}
		m, _ := mustFit(t, e, cells)
		for cell, power := range m.PowerDBm {
			if grid.Cell(cell).Col > grid.Cols*2/3 { // where the trend alone would sink below the noise
				rmse += math.Pow(float64(power)-heard(signal(cell)), 2) / float64(len(m.PowerDBm)/3)
			}
		}
		return math.Sqrt(rmse)
	}
	if with, without := miss(true), miss(false); with > 0.9*without {
		t.Errorf("the RMSE is %.2f dB with a floor and %.2f dB without", with, without)
	}
}
