package scatterer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/field"
	"cgmap/model/geo"
)

var homes = []geo.Point{{}, {X: 40, Y: 50, Z: 6}, {X: 90, Y: 40, Z: 9}, {X: 60, Y: 90, Z: 4}}

// drawn is data from the model itself, with a little independent noise.
func drawn(truth *refinement) field.Residuals {
	const noiseDB = 0.1
	rng := rand.New(rand.NewPCG(1, 1))
	data := field.Residuals{Precision: func(v []float64) []float64 {
		return floats.ScaleTo(make([]float64, len(v)), 1/(noiseDB*noiseDB), v)
	}}
	for range 300 {
		p := field.Point{At: geo.Point{X: 120 * rng.Float64(), Y: 120 * rng.Float64(), Z: 1.5}}
		for i := range p.Feeds {
			p.Feeds[i] = field.Feed{Scatterer: int32(i + 1), Share: rng.Float64() / 3}
		}
		data.Points, data.Values = append(data.Points, p), append(data.Values, truth.Shift(&p)+noiseDB*rng.NormFloat64())
	}
	return data
}

func TestJacobianAgreesWithFiniteDifferences(t *testing.T) {
	r := &refinement{freed: []freed{{1, homes[1], [4]float64{0.5, -1, 0.3, 0.2}}, {3, homes[3], [4]float64{-1, 0.4, 2, -0.3}}}}
	data := drawn(r)
	for k, column := range r.jacobian(data) {
		const step = 1e-6
		moved := refinement{freed: slices.Clone(r.freed)}
		moved.freed[k/4].parameters[k%4] += step
		for i, got := range column {
			if want := (moved.Shift(&data.Points[i]) - r.Shift(&data.Points[i])) / step; math.Abs(got-want) > 1e-4 {
				t.Fatalf("parameter %d, cell %d: got %g, want %g", k, i, got, want)
			}
		}
	}
}

func TestRecoversADisplacedScattererAndFreesNoOther(t *testing.T) {
	truth := freed{2, homes[2], [4]float64{1.5, 1.3, -1, 0}}
	r := refine(homes, drawn(&refinement{freed: []freed{truth}}))
	if len(r.freed) != 1 || r.freed[0].scatterer != truth.scatterer {
		t.Fatalf("freed %+v, want only scatterer %d", r.freed, truth.scatterer)
	}
	if got := r.freed[0]; got.position().Distance(truth.position()) > 0.5 || math.Abs(got.parameters[0]-truth.parameters[0]) > 0.05 {
		t.Errorf("got %+v, want %+v", got, truth)
	}
}

func TestObjectiveNeverRises(t *testing.T) {
	truth := &refinement{}
	for n := int32(1); n < 4; n++ {
		truth.freed = append(truth.freed, freed{n, homes[n], [4]float64{float64(n) - 2.5, 1, 0, 0}})
	}
	r := refine(homes, drawn(truth))
	if len(r.freed) != 3 || !slices.IsSortedFunc(r.objective, func(a, b float64) int { return int(math.Copysign(1, b-a)) }) {
		t.Errorf("freed %d of 3 scatterers, with the objective going %v", len(r.freed), r.objective)
	}
	if r := refine(homes, drawn(&refinement{})); len(r.freed) != 0 {
		t.Errorf("noise alone freed %+v", r.freed)
	}
}
