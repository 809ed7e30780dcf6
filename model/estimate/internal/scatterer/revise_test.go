package scatterer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

func finding(m radiomap.Model, subject radiomap.Subject) (radiomap.Finding, bool) {
	i := slices.IndexFunc(m.Findings, func(f radiomap.Finding) bool { return f.Subject == subject })
	if i < 0 {
		return radiomap.Finding{}, false
	}
	return m.Findings[i], true
}

func TestRefinementMendsAWrongSiteAndLeavesARightOne(t *testing.T) {
	skipIfShort(t)
	shown, held := town().draw(100, 2)
	right := town().fitter(t, Omissions{})(shown)
	if len(right.Model.Findings) > 0 {
		t.Errorf("a right site has the findings %+v", right.Model.Findings)
	}
	for name, subject := range map[string]radiomap.Subject{"transmitter 10 m off": radiomap.TransmitterPosition, "footprints shifted 5 m": radiomap.FootprintShift} {
		s := faults[slices.IndexFunc(faults, func(f fault) bool { return f.name == name })].spoilSite(town())
		without, with := rmse(s.fitter(t, Omissions{Refinement: true})(shown), held), s.fitter(t, Omissions{})(shown)
		if without-rmse(with, held) < (without-rmse(right, held))/2 {
			t.Errorf("%s: RMSE %.2f dB without refinement, %.2f with it, and %.2f on the right site", name, without, rmse(with, held), rmse(right, held))
		}
		f, found := finding(with.Model, subject)
		if want := map[radiomap.Subject]float64{radiomap.TransmitterPosition: 10, radiomap.FootprintShift: 5}[subject]; !found || math.Abs(f.Found-want) > f.Error {
			t.Errorf("%s: the findings are %+v", name, with.Model.Findings)
		}
	}
}

func TestAnotherSurveyInheritsNoCorrections(t *testing.T) {
	skipIfShort(t)
	s := countryside(geo.Point{X: 300, Y: 700, Z: 20}, nil)
	wrong := countryside(geo.Point{X: 900, Y: 300, Z: 20}, nil)
	e := New(s.site, work.Pool{})
	shown, _ := wrong.draw(200, 1)
	if m := must(e.Fit(t.Context(), s.ordered(shown))); m.Model.Location == nil {
		t.Fatal("the stated position stands")
	}
	shown, _ = s.draw(60, 2)
	if m := must(e.Fit(t.Context(), s.ordered(shown))); m.Model.Location != nil || len(m.Model.Findings) > 0 {
		t.Errorf("the findings are %+v", m.Model.Findings)
	}
}

// countryside is 1.2 km square, with smooth shadowing that depends only on the place.
func countryside(mast geo.Point, antenna *site.Antenna) scene {
	grid, random := must(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 1200, 1200, 30, []float64{2})), rand.New(rand.NewPCG(1, uint64(mast.X)))
	s := scene{site: site.Site{Grid: grid, Member: true, Transmitter: &site.Transmitter{Position: grid.Frame.LatLon(mast), HeightM: mast.Z, Frequency: 2e9, Antenna: antenna}}}
	for i := range grid.Len() {
		at := grid.Centre(grid.Cell(i))
		power := -32*math.Log10(at.Distance(mast)) + 4*math.Sin(at.X/70)*math.Cos(at.Y/90) + 2*random.NormFloat64()
		if antenna != nil {
			power -= min(12*math.Pow(degreesApart(at.Sub(mast).Azimuth()*180/math.Pi, antenna.AzimuthDeg)/65, 2), 18)
		}
		s.truth = append(s.truth, radiomap.Observation{Cell: grid.Cell(i), Power: units.DBm(power), Looks: 1})
	}
	return s
}

func TestAPositionFarFromTheTruthIsGivenUp(t *testing.T) {
	mast := geo.Point{X: 800, Y: 400, Z: 20}
	s, stated := countryside(mast, nil), countryside(geo.Point{X: 450, Y: 600, Z: 20}, nil)
	shown, held := s.draw(150, 1)
	m := stated.fitter(t, Omissions{})(shown)
	if f, found := finding(m.Model, radiomap.TransmitterPosition); !found || f.At.Sub(mast).GroundNorm() > f.Error || m.Model.Location == nil {
		t.Errorf("the findings are %+v", m.Model.Findings)
	}
	if right := s.fitter(t, Omissions{})(shown); len(right.Model.Findings) > 0 || rmse(m, held) > 1.25*rmse(right, held) {
		t.Errorf("RMSE %.2f dB, and %.2f with the right position, which has the findings %+v", rmse(m, held), rmse(right, held), right.Model.Findings)
	}
}

func TestCrossedFeedersAreFoundAndSoundSectorsAreNotAccused(t *testing.T) {
	mast, truths, stated := geo.Point{X: 600, Y: 600, Z: 25}, []float64{10, 130, 250}, []float64{130, 10, 250}
	var estimators []*Estimator
	var cells [][]radiomap.Observation
	var evidence []Evidence
	for i := range truths {
		s := countryside(mast, &site.Antenna{AzimuthDeg: truths[i]})
		s.site.Transmitter.Antenna = &site.Antenna{AzimuthDeg: stated[i]}
		shown, _ := s.draw(40, uint64(i))
		estimators, cells = append(estimators, New(s.site, work.Pool{})), append(cells, s.ordered(shown))
		evidence = append(evidence, must(estimators[i].Learn(t.Context(), cells[i])))
	}
	for i, e := range estimators {
		e.Share(slices.Delete(slices.Clone(evidence), i, i+1))
		f, found := finding(must(e.FitModel(t.Context(), cells[i])), radiomap.TransmitterAzimuth)
		if found != (truths[i] != stated[i]) || found && (degreesApart(f.Found, truths[i]) > f.Error || f.Error > 40) {
			t.Errorf("a sector at %g°, stated as %g°: %+v", truths[i], stated[i], f)
		}
	}
}

func TestBuildingsLocateATransmitterFromFewCells(t *testing.T) {
	skipIfShort(t)
	s := town()
	var misses []float64
	for seed := range uint64(3) {
		shown, _ := s.draw(25, seed)
		l := must(New(s.unplaced().site, work.Pool{}).FitModel(t.Context(), s.ordered(shown))).Location
		misses = append(misses, l.Position.Sub(s.site.Transmitter.In(s.site.Grid.Frame)).GroundNorm())
	}
	if slices.Sort(misses); misses[1] > 8 {
		t.Errorf("the misses are %.0f m", misses)
	}
}

func TestOneStraightRoadLeavesARegionOnBothSides(t *testing.T) {
	mast, roadY := geo.Point{X: 600, Y: 765, Z: 20}, 615.0
	s := countryside(mast, nil)
	road := slices.DeleteFunc(slices.Clone(s.truth), func(o radiomap.Observation) bool { return s.site.Grid.Centre(o.Cell).Y != roadY })
	l := must(New(s.unplaced().site, work.Pool{}).FitModel(t.Context(), road)).Location
	var north, total float64
	for _, p := range l.Region {
		total += p.Probability
		north += p.Probability * min(max((p.Centre.Y-roadY)/p.SideM+0.5, 0), 1)
	}
	if math.Abs(north/total-0.5) > 0.1 || total < 0.97 || l.Position.Sub(mast).GroundNorm() > l.RadiusM {
		t.Errorf("%.2f of the region's %.2f lies north of the road, and the estimate is %+v ± %.0f m", north, total, l.Position, l.RadiusM)
	}
}

func TestFlatLevelsOnAShortRoadPromiseNothingFarFromIt(t *testing.T) {
	s := countryside(geo.Point{}, nil).unplaced()
	s.site.Grid = must(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 6000, 300, 15, []float64{2}))
	var road []radiomap.Observation
	for col := range 40 {
		road = append(road, radiomap.Observation{Cell: geo.Cell{Col: col / 2, Row: 10 + col%2}, Power: units.DBm(-80 + max(col-32, 0)*2), Looks: 10})
	}
	m := s.fitter(t, Omissions{})(road)
	if far := s.site.Grid.Index(geo.Cell{Col: 399, Row: 10}); m.PowerDBm[far] > -100 || m.SigmaDB[far] < 10 {
		t.Errorf("%.0f ± %.0f dBm at 6 km from levels of −80 dBm", m.PowerDBm[far], m.SigmaDB[far])
	}
}
