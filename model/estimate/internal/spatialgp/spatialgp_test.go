package spatialgp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// testHypothesis uses every term, and has one feature beside the level.
func testHypothesis() Hypothesis {
	h := Hypothesis{Trend: []Normal{{}, {Mean: 2, Deviation: 0.5}}}
	for t := range h.Sizes {
		h.Sizes[t] = Size{MedianDB: 1.5, Width: 0.7}
	}
	h.Describe = func(_ int, p *Point) {
		offset := p.At.Sub(geo.Point{X: 70, Y: 90, Z: 20})
		p.Features[1] = -10 * math.Log10(offset.Norm())
		p.Bearing = offset.Scale(1 / offset.Norm())
		p.Departure, p.Shadow, p.Edge = p.Bearing, p.At.X/200, p.At.Y/200
		p.Feeds[1] = Feed{Scatterer: 1, Share: p.At.Y / 300, Direction: p.Bearing}
	}
	return h
}

func testEstimator(t *testing.T) (*Estimator, geo.Grid) {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{}, 215, 180, 5, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	return New(grid, func(int) bool { return true }, []Hypothesis{testHypothesis()}, 0, work.Pool{}), grid
}

func truth(p geo.Point) float64 {
	return -30 - 23*math.Log10(p.Distance(geo.Point{X: 70, Y: 90, Z: 20})) + 5*math.Sin(p.X/17)*math.Cos(p.Y/23)
}

// survey measures count cells. A longer survey has all the cells of a shorter one.
func survey(grid geo.Grid, count int) []radiomap.Observation {
	rng := rand.New(rand.NewPCG(5, 5))
	var cells []radiomap.Observation
	for _, i := range rng.Perm(grid.Len())[:count] {
		cell, looks := grid.Cell(i), float64(1+rng.IntN(9))
		power := truth(grid.Centre(cell)) + 2*rng.NormFloat64()/math.Sqrt(looks)
		cells = append(cells, radiomap.Observation{Cell: cell, Power: units.DBm(power), Looks: looks})
	}
	slices.SortFunc(cells, func(a, b radiomap.Observation) int { return grid.Index(a.Cell) - grid.Index(b.Cell) })
	return cells
}

func mustFit(t *testing.T, e *Estimator, cells []radiomap.Observation) (*radiomap.Map, bool) {
	t.Helper()
	m, refitted, err := e.Fit(t.Context(), cells)
	if err != nil {
		t.Fatal(err)
	}
	return m, refitted
}

func rmse(m *radiomap.Map) float64 {
	sum := 0.0
	for i, power := range m.PowerDBm {
		sum += math.Pow(float64(power)-truth(m.Grid.Centre(m.Grid.Cell(i))), 2)
	}
	return math.Sqrt(sum / float64(len(m.PowerDBm)))
}

// textbook is the fitted process solved as one dense system, with the trend inside the covariance.
type textbook struct {
	p        *posterior
	points   []Point
	inverse  mat.Dense
	residual *mat.VecDense
}

func newTextbook(t *testing.T, f *fit) *textbook {
	t.Helper()
	n := len(f.tree.data)
	b := &textbook{p: f.posteriors[0], points: make([]Point, n), residual: mat.NewVecDense(n, nil)}
	k := mat.NewSymDense(n, nil)
	for i, d := range f.tree.data {
		b.p.describe(d.cell, &b.points[i])
		b.residual.SetVec(i, float64(d.Power)-b.points[i].mean)
		for j := range i + 1 {
			k.SetSym(i, j, b.prior(&b.points[i], &b.points[j]))
		}
		k.SetSym(i, i, k.At(i, i)+b.p.variances[Reading]/d.Looks+noiseFloor)
	}
	if err := b.inverse.Inverse(k); err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *textbook) prior(p, q *Point) float64 {
	return b.p.variances.covariance(p, q) + p.Features[0]*q.Features[0] + p.Features[1]*q.Features[1]
}

func (b *textbook) cross(cell int) (*Point, *mat.VecDense) {
	p, k := &Point{}, mat.NewVecDense(len(b.points), nil)
	b.p.describe(cell, p)
	for i := range b.points {
		k.SetVec(i, b.prior(p, &b.points[i]))
		if b.points[i].cell == cell { // another pass takes its own path through the cell
			k.SetVec(i, k.AtVec(i)-pathShare*(b.p.variances[Nugget]+b.p.variances[Edge]*p.Edge*p.Edge))
		}
	}
	return p, k
}

func (b *textbook) mean(cell int) float64 {
	p, k := b.cross(cell)
	return p.mean + mat.Inner(k, &b.inverse, b.residual)
}

func (b *textbook) covariance(i, j int) float64 {
	p, kp := b.cross(i)
	q, kq := b.cross(j)
	return b.prior(p, q) - mat.Inner(kp, &b.inverse, kq)
}

func TestTilesAgreeWithTheDenseSolutionAndLeaveNoSeams(t *testing.T) {
	for _, c := range []struct {
		cells       int
		toleranceDB float64
	}{{30, 0.03}, {300, 0.2}} {
		e, grid := testEstimator(t)
		m, _ := mustFit(t, e, survey(grid, c.cells))
		dense, noise := newTextbook(t, e.fit), e.fit.posteriors[0].variances[Reading]*e.fit.typicalNoise
		var off []float64
		var squares, steps [tileCells]float64
		for cell := range grid.Len() {
			off = append(off, float64(m.PowerDBm[cell])-dense.mean(cell))
			if col := grid.Cell(cell).Col; col > 0 && col <= 4*tileCells {
				squares[col%tileCells] += off[cell] * off[cell] / float64(4*grid.Rows)
				step := off[cell] - off[cell-1]
				steps[col%tileCells] += step * step / float64(4*grid.Rows)
			}
			if cell%13 != 0 {
				continue
			}
			if want := math.Sqrt(dense.covariance(cell, cell) + noise); math.Abs(float64(m.SigmaDB[cell])/want-1) > 0.05 {
				t.Errorf("%d cells: sigma at %d is %.3f, want %.3f", c.cells, cell, m.SigmaDB[cell], want)
			}
		}
		if worst := math.Sqrt(slices.Max(squares[:])); worst > c.toleranceDB {
			t.Errorf("%d cells: some columns are %.3f dB from the dense solution", c.cells, worst)
		}
		if worst := math.Sqrt(slices.Max(steps[:])); worst > c.toleranceDB/2 {
			t.Errorf("%d cells: the error steps by %.3f dB between columns", c.cells, worst)
		}
	}
}

func TestCovarianceAgreesWithTheDenseSolution(t *testing.T) {
	e, grid := testEstimator(t)
	mustFit(t, e, survey(grid, 30))
	chosen := []geo.Cell{{Col: 3, Row: 4}, {Col: 4, Row: 4}, {Col: 9, Row: 11}, {Col: 40, Row: 30}}
	got, _, err := e.Covariance(t.Context(), chosen)
	if err != nil {
		t.Fatal(err)
	}
	dense := newTextbook(t, e.fit)
	for i, a := range chosen {
		for j, b := range chosen {
			if want := dense.covariance(grid.Index(a), grid.Index(b)); math.Abs(got.At(i, j)-want) > 0.03*got.At(i, i) {
				t.Errorf("between %+v and %+v: got %g, want %g", a, b, got.At(i, j), want)
			}
		}
	}
}

func testSystem(t *testing.T, count, blockSize int) (*system, *posterior) {
	t.Helper()
	e, grid := testEstimator(t)
	mustFit(t, e, survey(grid, count))
	p := e.fit.posteriors[0]
	s := newSystem(&p.prior, e.fit.tree.data, p.readings, e.fit.tree.blocks(blockSize))
	if err := s.factor(&p.variances); err != nil {
		t.Fatal(err)
	}
	return s, p
}

func TestGradientAgreesWithFiniteDifferences(t *testing.T) {
	s, p := testSystem(t, 60, 25)
	l, at := newLearner(s, &p.Sizes, func() error { return nil }), p.Sizes.medians()
	value := func(term Term, step float64) float64 {
		v := at
		v[term] *= math.Exp(2 * step)
		sum, err := l.logPosterior(&v)
		if err != nil {
			t.Fatal(err)
		}
		return sum
	}
	at[Near] *= 3
	value(Nugget, 0)
	gradient, _ := l.derivatives(&at)
	for k, term := range l.used {
		if want := (value(term, 1e-5) - value(term, -1e-5)) / 2e-5; math.Abs(gradient[k]-want) > 1e-4 {
			t.Errorf("term %d: gradient %g, want %g", term, gradient[k], want)
		}
	}
}

func TestLeaveOneOutAgreesWithLeavingOneOut(t *testing.T) {
	s, p := testSystem(t, 25, blockCells)
	got := s.leaveOneOut()
	for i := range s.points {
		s.extraVariance[i] = 1e12
		if err := s.factor(&p.variances); err != nil {
			t.Fatal(err)
		}
		want, dense := s.points[i].mean, textbook{p: p}
		for j, weight := range s.precision(s.residual) {
			want += weight * dense.prior(&s.points[i], &s.points[j])
		}
		if s.extraVariance[i] = 0; math.Abs(got[i].mean-want) > 1e-4 {
			t.Errorf("cell %d: got %g, want %g", i, got[i].mean, want)
		}
	}
}

func TestLearnsTheNoiseOfOneLook(t *testing.T) {
	e, grid := testEstimator(t)
	for term := range e.hypotheses[0].Sizes {
		e.hypotheses[0].Sizes[term].Width = 3 // let the data decide
	}
	mustFit(t, e, survey(grid, 1500))
	if got := math.Sqrt(e.fit.posteriors[0].variances[Reading]); math.Abs(got-2) > 0.4 {
		t.Errorf("a look's noise is %.2f dB, want 2", got)
	}
}

func TestRunningMapKeepsUpWithAColdFit(t *testing.T) {
	running, grid := testEstimator(t)
	refits := 0
	for count := 40; count <= 130; count += 2 {
		m, refitted := mustFit(t, running, survey(grid, count))
		if refitted {
			refits++
		}
		if count%18 == 0 {
			fresh, _ := testEstimator(t)
			if cold, _ := mustFit(t, fresh, survey(grid, count)); rmse(m) > rmse(cold)+0.3 {
				t.Errorf("%d cells: the running map's error is %.2f dB, a cold fit's %.2f", count, rmse(m), rmse(cold))
			}
		}
	}
	if refits < 3 || refits > 7 {
		t.Errorf("refitted %d times while the survey tripled", refits)
	}
	if _, refitted := mustFit(t, running, survey(grid, 129)); !refitted {
		t.Error("a cell was taken away, and the map was only updated")
	}
}

func TestOutlierStaysInItsCell(t *testing.T) {
	for _, running := range []bool{false, true} {
		e, grid := testEstimator(t)
		cells := survey(grid, 150)
		if running {
			mustFit(t, e, slices.Delete(slices.Clone(cells), 70, 71))
		}
		cells[70].Power += 35
		m, _ := mustFit(t, e, cells)
		at := grid.Index(cells[70].Cell)
		spill := float64(m.PowerDBm[at+1]) - truth(grid.Centre(grid.Cell(at+1)))
		if math.Abs(float64(m.PowerDBm[at])-float64(cells[70].Power)) > 1 || math.Abs(spill) > 4 {
			t.Errorf("running %t: the cell shows %.1f for %.1f, and its neighbour is %.1f dB off", running, m.PowerDBm[at], cells[70].Power, spill)
		}
	}
}

func TestNoiseFloorIsABoundNotAValue(t *testing.T) {
	const floor = -75
	errors := map[bool]float64{}
	for _, flagged := range []bool{false, true} {
		e, grid := testEstimator(t)
		cells := survey(grid, 200)
		for i := range cells {
			if cells[i].Power < floor {
				cells[i].Power, cells[i].UpperBound = floor, flagged
			}
		}
		m, _ := mustFit(t, e, cells)
		errors[flagged] = rmse(m)
	}
	if errors[true] > 0.8*errors[false] {
		t.Errorf("the error is %.2f dB with bounds and %.2f dB taking them as values", errors[true], errors[false])
	}
}

func TestFindsTheDirectionOfThePasses(t *testing.T) {
	along, across := geo.Point{X: 0.5, Y: math.Sqrt(0.75)}, geo.Point{X: math.Sqrt(0.75), Y: -0.5}
	var data []datum
	for i := range 600 {
		data = append(data, datum{at: along.Scale(5 * float64(i%100)).Add(across.Scale(60 * float64(i/100)))})
	}
	if got := passDirection(data); got.Distance(along) > 0.03 {
		t.Errorf("got %+v, want %+v", got, along)
	}
}

func TestCovarianceIsTheSumOfTheShapes(t *testing.T) {
	_, grid := testEstimator(t)
	h := prior{Hypothesis: new(testHypothesis()), grid: grid, passes: geo.Point{X: 0.6, Y: 0.8}}
	var v, shape variances
	for term := range v {
		v[term] = float64(term + 1)
	}
	var a, b Point
	h.describe(700, &a)
	for cell := range grid.Len() {
		h.describe(cell, &b)
		shapes(&a, &b, &v, &shape)
		if got, want := v.covariance(&a, &b), floats.Dot(v[:], shape[:]); math.Abs(got-want) > 1e-12 {
			t.Fatalf("cell %d: got %g, want %g", cell, got, want)
		}
	}
}
