package offsets

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// scene is path loss with 6 dB of shadowing over 40 × 40 cells.
type scene struct {
	site   site.Site
	waves  [60][3]float64
	random *rand.Rand
}

func newScene(tb testing.TB, seed uint64) *scene {
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 200, 200, 5, []float64{2})
	if err != nil {
		tb.Fatal(err)
	}
	tx := &site.Transmitter{Position: grid.Frame.LatLon(geo.Point{X: 20, Y: 30}), HeightM: 10}
	s := &scene{site: site.Site{Grid: grid, Transmitter: tx}, random: rand.New(rand.NewPCG(seed, 0))}
	for i := range s.waves {
		scaleM := 40 * math.Abs(s.random.NormFloat64())
		s.waves[i] = [3]float64{s.random.NormFloat64() / scaleM, s.random.NormFloat64() / scaleM, 2 * math.Pi * s.random.Float64()}
	}
	return s
}

// rig measures the cells that pass the test, with 1 dB of noise.
func (s *scene) rig(offsetDB float64, measures func(geo.Cell) bool) Rig {
	r := Rig{Calibrated: true}
	grid := s.site.Grid
	for i := range grid.Len() {
		if cell := grid.Cell(i); measures(cell) {
			p := grid.Centre(cell)
			power := offsetDB - 30 - 30*math.Log10(p.Distance(s.site.Transmitter.In(grid.Frame))) + s.random.NormFloat64()
			for _, w := range s.waves {
				power += 6 * math.Sqrt(2.0/float64(len(s.waves))) * math.Cos(w[0]*p.X+w[1]*p.Y+w[2])
			}
			stats := survey.Stats{Samples: 20, Looks: 20, WeightM: 5, Mean: units.DBm(power).MilliWatt()}
			r.Cells = append(r.Cells, survey.CellStats{Cell: cell, Stats: stats})
		}
	}
	return r
}

func (s *scene) estimate(tb testing.TB, rigs ...Rig) []Offset {
	offsets, err := Estimate(tb.Context(), s.site, rigs)
	if err != nil {
		tb.Fatal(err)
	}
	return offsets
}

func TestOffsetsAreRecoveredWithHonestErrors(t *testing.T) {
	if testing.Short() {
		t.Skip("statistics over many scenes")
	}
	truth := []float64{0, 6, -4}
	for name, c := range map[string]struct {
		measures func(rig int, c geo.Cell) bool
		maxRMSE  float64
	}{
		"crossing lanes":  {func(rig int, c geo.Cell) bool { return [3]int{c.Row, c.Col, c.Row + c.Col}[rig]%8 == 3 }, 0.4},
		"no cell shared":  {func(rig int, c geo.Cell) bool { return c.Row%6 == 2*rig }, 1},
		"a district each": {func(rig int, c geo.Cell) bool { return c.Col/14 == rig && c.Row%3 == 0 }, 2},
	} {
		var squares, normalised, n float64
		for seed := range uint64(8) {
			s := newScene(t, seed)
			var rigs []Rig
			for i, offsetDB := range truth {
				rigs = append(rigs, s.rig(offsetDB, func(cell geo.Cell) bool { return c.measures(i, cell) }))
			}
			for i, got := range s.estimate(t, rigs...)[1:] {
				miss := float64(got.Value) - truth[i+1]
				squares, normalised, n = squares+miss*miss, normalised+math.Pow(miss/float64(got.Sigma), 2), n+1
			}
		}
		rmse, ratio := math.Sqrt(squares/n), math.Sqrt(normalised/n)
		t.Logf("%s: %.2f dB, %.2f of the stated error", name, rmse, ratio)
		if !(rmse < c.maxRMSE && ratio > 0.5 && ratio < 2) {
			t.Fail()
		}
	}
}

// The rigs cross in one cell, and a fourth has heard only one of the many transmitters.
func TestManyTransmittersSettleAnOffsetBetterThanOne(t *testing.T) {
	truth := []float64{0, 6, -4}
	crossing := func(rig int) func(geo.Cell) bool {
		return func(c geo.Cell) bool { return [3]int{c.Row, c.Col, c.Row - c.Col + 20}[rig] == 20 }
	}
	rigs := slices.Repeat([]Rig{{Calibrated: true}}, 4)
	rigs[0].Reference = true
	var signals []Signal
	for seed := range uint64(40) {
		s := newScene(t, seed)
		signal, powerDB := Signal{Site: s.site, Cells: map[int][]survey.CellStats{}}, -float64(seed)
		for i, offsetDB := range truth {
			signal.Cells[i] = s.rig(powerDB+offsetDB, crossing(i)).Cells
		}
		if seed == 39 {
			signal.Cells[3] = s.rig(powerDB+10, crossing(0)).Cells
		}
		signals = append(signals, signal)
	}
	one, _ := EstimateAcross(t.Context(), signals[:1], rigs)
	all, err := EstimateAcross(t.Context(), signals, rigs)
	t.Logf("from one transmitter %.2f, from all %.2f", one, all)
	for i, want := range append(truth, 10) {
		if err != nil || math.Abs(float64(all[i].Value)-want) > 0.7 {
			t.Errorf("rig %d is not at %g dB: %v", i, want, err)
		}
	}
	if all[1].Sigma > one[1].Sigma/2 {
		t.Error("more transmitters did not halve the error")
	}
}

func TestWhichRigReadsZero(t *testing.T) {
	s := newScene(t, 1)
	lanes := func(c geo.Cell) bool { return c.Row%8 == 0 }
	low, high, sdr := s.rig(0, lanes), s.rig(6, lanes), s.rig(70, lanes)
	sdr.Calibrated = false
	reference, bounds := high, s.rig(20, lanes)
	reference.Reference = true
	for i := range bounds.Cells {
		bounds.Cells[i].FloorShare = 1
	}
	for name, c := range map[string]struct {
		rigs []Rig
		want []units.DB
	}{
		"alone":             {[]Rig{high}, []units.DB{0}},
		"two meet halfway":  {[]Rig{low, high}, []units.DB{-3, 3}},
		"a reference":       {[]Rig{low, reference}, []units.DB{-6, 0}},
		"calibrated first":  {[]Rig{sdr, low, sdr}, []units.DB{70, 0, 70}},
		"nothing to go on":  {[]Rig{low, bounds, {}}, []units.DB{0, 0, 0}},
		"identical and few": {[]Rig{{Cells: low.Cells[:1]}, {Cells: low.Cells[:1]}}, []units.DB{0, 0}},
	} {
		got := s.estimate(t, c.rigs...)
		if !slices.EqualFunc(got, c.want, func(o Offset, want units.DB) bool { return math.Abs(float64(o.Value-want)) < 0.4 }) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestTheOrderOfCellsDoesNotMatter(t *testing.T) {
	s := newScene(t, 2)
	rigs := []Rig{s.rig(0, func(c geo.Cell) bool { return c.Row%5 == 0 }), s.rig(3, func(c geo.Cell) bool { return c.Col%5 == 0 })}
	before := s.estimate(t, rigs...)
	slices.Reverse(rigs[0].Cells)
	if after := s.estimate(t, rigs...); !reflect.DeepEqual(before, after) {
		t.Errorf("%+v, then %+v", before, after)
	}
}

// With no more points than neighbours, the approximation is exact.
func TestWhiteningAgreesWithTheDenseInverse(t *testing.T) {
	s := newScene(t, 3)
	few := func(c geo.Cell) bool { return c.Row == 4 && c.Col < 5 }
	points := choosePoints(Signal{Site: s.site, Cells: map[int][]survey.CellStats{0: s.rig(0, few).Cells, 1: s.rig(3, few).Cells}}, 2, 1)
	k, n := kernel{rangeM: 20, nugget: 0.03}, len(points)
	correlation, x, y := mat.NewDense(n, n, nil), mat.NewDense(n, 4, nil), mat.NewVecDense(n, nil)
	for i, p := range points {
		for j := range points {
			correlation.Set(i, j, k.between(&points[i], &points[j]))
		}
		x.SetRow(i, []float64{float64(1 - p.rig), float64(p.rig), 1, p.trend[1]})
		y.SetVec(i, p.powerDB)
	}
	var inverse, normal, right mat.Dense
	if err := inverse.Inverse(correlation); err != nil {
		t.Fatal(err)
	}
	normal.Product(x.T(), &inverse, x)
	right.Product(x.T(), &inverse, y)
	equations, logDet := k.whiten(points, nearestEarlier(points), 2)
	gotNormal, gotRight := normalEquations(equations, slices.Repeat([]float64{1}, n), make([]Rig, 2), 4)
	const prior = 2.0 / (relativeSigmaDB * relativeSigmaDB)
	if !mat.EqualApprox(gotNormal, &normal, prior) || !mat.EqualApprox(gotRight, &right, 1e-9) ||
		math.Abs(logDet-math.Log(mat.Det(correlation))) > 1e-9 {
		t.Errorf("got\n%v\nwant\n%v", mat.Formatted(gotNormal), mat.Formatted(&normal))
	}
}

func BenchmarkTenRigs(b *testing.B) {
	s := newScene(b, 1)
	var rigs []Rig
	for i := range 10 {
		rigs = append(rigs, s.rig(float64(i), func(geo.Cell) bool { return s.random.IntN(4) == 0 }))
	}
	for b.Loop() {
		s.estimate(b, rigs...)
	}
}
