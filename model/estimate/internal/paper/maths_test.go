package paper

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"cgmap/model/estimate/internal/lasthop"
	"cgmap/model/geo"
)

func converge(f *fit) {
	for range 20000 {
		f.sweep()
	}
}

// The finite differences solve for every SRC anew at each position, as the paper's (P3) does.
func TestGradientMatchesFiniteDifferences(t *testing.T) {
	f := townFit(t, 30)
	checked := 0
	for _, s := range f.sources[1:] {
		// Off the centre, where cells on a diagonal lie on the very edge of a sector.
		start := s.position.Add(geo.Point{X: 0.37, Y: -0.61, Z: 0.2})
		objectiveAt := func(x []float64) float64 {
			f.withdraw(&s.placement)
			f.place(&s.placement, s.origin, geo.Point{X: x[0], Y: x[1], Z: x[2]})
			converge(f)
			return f.objective() * float64(len(f.cells))
		}
		x := []float64{start.X, start.Y, start.Z}
		want := fd.Gradient(nil, objectiveAt, x, &fd.Settings{Formula: fd.Central, Step: 1e-3})
		objectiveAt(x)
		f.withdraw(&s.placement)
		g := f.gradient(&s.placement)
		f.deposit(&s.placement)
		if got := []float64{g.X, g.Y, g.Z}; floats.Distance(got, want, 2) > 1e-3*floats.Norm(want, 2) {
			t.Errorf("scatterer %d: gradient %v, finite differences %v", s.origin, got, want)
		}
		if g.Norm() > 1e-5 {
			checked++
		}
	}
	if checked < 3 {
		t.Errorf("only %d gradients were other than zero", checked)
	}
}

// A convex problem's minimum is where the positive unknowns solve the normal equations and
// raising any other would not help.
func TestSweepsReachTheNonNegativeLeastSquaresSolution(t *testing.T) {
	f := townFit(t, 60)
	converge(f)
	var columns [][]float64
	var x, ridge []float64
	for _, s := range f.sources {
		first := len(columns)
		x, ridge = append(x, s.shared), append(ridge, sharedRidge)
		columns = append(columns, make([]float64, len(f.cells)))
		for _, l := range s.lobes {
			x, ridge = append(x, l.own), append(ridge, ownRidge)
			columns = append(columns, make([]float64, len(f.cells)))
		}
		for _, l := range s.links {
			columns[first][l.cell], columns[first+1+int(l.lobe)][l.cell] = l.weight, l.weight
		}
	}
	var free []int
	residual := slices.Repeat([]float64{1}, len(f.cells))
	for j, column := range columns {
		floats.AddScaled(residual, -x[j], column)
	}
	for j, column := range columns {
		if x[j] > 0 {
			free = append(free, j)
		} else if pull := floats.Dot(column, residual); x[j] < 0 || pull > 1e-8 {
			t.Errorf("unknown %d is %g with a pull of %g", j, x[j], pull)
		}
	}
	if len(free) == 0 || len(free) == len(x) || !floats.EqualApprox(residual, f.residual, 1e-9) {
		t.Fatalf("%d of %d unknowns are positive, or the kept residuals have drifted", len(free), len(x))
	}
	a, b := mat.NewDense(len(f.cells)+len(free), len(free), nil), mat.NewVecDense(len(f.cells)+len(free), nil)
	for k, j := range free {
		for i, v := range columns[j] {
			a.Set(i, k, v)
			b.SetVec(i, 1)
		}
		a.Set(len(f.cells)+k, k, math.Sqrt(ridge[j]))
	}
	var want mat.VecDense
	if err := want.SolveVec(a, b); err != nil {
		t.Fatal(err)
	}
	for k, j := range free {
		if math.Abs(x[j]-want.AtVec(k)) > 1e-6 {
			t.Errorf("unknown %d is %g, but %g by QR", j, x[j], want.AtVec(k))
		}
	}
}

func TestObjectiveNeverRises(t *testing.T) {
	sc := traced(t, town(t, 1.5))
	for seed, count := range []int{10, 20, 30, 200} {
		cells := draw(sc, townSources(sc), 3, uint64(seed))[:count]
		cells[0].UpperBound = true
		f := newFit(sc, Proposed.sectors(count), cells)
		last, steps := f.objective(), 0
		f.step = func(int) error {
			now := f.objective()
			if !(now <= last*(1+1e-9)) {
				t.Fatalf("%d cells: the objective rose from %g to %g at step %d", count, last, now, steps)
			}
			last = now
			steps++
			return nil
		}
		first := last
		for range maxRounds {
			if err := errors.Join(f.addRound(), f.refine()); err != nil {
				t.Fatal(err)
			}
		}
		if steps < 50 || !(last < first) {
			t.Errorf("%d cells: %d steps took the objective from %g to %g", count, steps, first, last)
		}
		for _, s := range f.sources[1:] {
			if s.position != sc.origins[s.origin].confine(s.position) {
				t.Errorf("%d cells: a scatterer left its region for %v", count, s.position)
			}
		}
	}
}

func TestLearnsTheHyperparametersOfAGaussianProcess(t *testing.T) {
	want := kernel{variance: 4, widthRad: 0.6, noise: 0.1}
	sectors := lasthop.Sectors{Azimuths: 24, Elevations: 5}
	var r response
	for sector := range sectors.Len() {
		r.towards = append(r.towards, sectors.Centre(sector))
	}
	source := rand.NewPCG(1, 2)
	process := func(k kernel) *distmv.Normal {
		n := len(r.towards)
		covariance := mat.NewSymDense(n, nil)
		for i := range n {
			for j := range i {
				covariance.SetSym(i, j, k.variance*lasthop.Correlation(r.towards[i], r.towards[j], k.widthRad))
			}
			covariance.SetSym(i, i, k.variance*(1+k.noise))
		}
		normal, ok := distmv.NewNormal(make([]float64, n), covariance, source)
		if !ok {
			t.Fatalf("%+v is not positive definite", k)
		}
		return normal
	}
	var variances, widths, noises []float64
	for range 8 {
		r.values = process(want).Rand(nil)
		k := r.learn()
		got, slow, truth := r.evidence(&k), process(k).LogProb(r.values), process(want).LogProb(r.values)
		if math.Abs(got-slow) > 1e-6 || got < truth-0.5 {
			t.Errorf("the evidence is %g, %g by gonum, and %g at the true values", got, slow, truth)
		}
		variances, widths, noises = append(variances, k.variance), append(widths, k.widthRad), append(noises, k.noise)
	}
	got := kernel{stat.GeometricMean(variances, nil), stat.GeometricMean(widths, nil), stat.GeometricMean(noises, nil)}
	if math.Abs(got.variance/want.variance-1) > 0.3 || math.Abs(got.widthRad/want.widthRad-1) > 0.15 || math.Abs(got.noise/want.noise-1) > 0.4 {
		t.Errorf("learned %+v, want %+v", got, want)
	}
}

func TestInfersUnmeasuredSectorsAcrossNorth(t *testing.T) {
	pattern := func(azimuth float64) float64 { return 2 + math.Cos(azimuth) }
	var r response
	for azimuth := 0.6; azimuth < 5.8; azimuth += 0.5 {
		r.towards, r.values = append(r.towards, lasthop.Angles(azimuth, 0)), append(r.values, pattern(azimuth))
	}
	got := make([]float64, 2)
	r.infer(got, []lasthop.Direction{lasthop.Angles(-0.1, 0), lasthop.Angles(0.1, 0)}, r.learn())
	if want := pattern(0.1); !floats.EqualApprox(got, []float64{want, want}, 0.05) {
		t.Errorf("either side of north: got %v, want %g", got, want)
	}
}
