package locate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// openField has 60 cells around a mast, with 1 dB of noise.
func openField(t *testing.T, mast geo.Point, antenna *site.Antenna) (site.Site, []radiomap.Observation) {
	t.Helper()
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 400, 400, 10, []float64{2})
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	var cells []radiomap.Observation
	for i := 0; i < grid.Len(); i += 27 {
		offset := grid.Centre(grid.Cell(i)).Sub(mast)
		power := -30 - 21*math.Log10(offset.Norm()) + float64(illumination.Pattern(antenna, offset)) + random.NormFloat64()
		cells = append(cells, radiomap.Observation{Cell: grid.Cell(i), Power: units.DBm(power), Looks: 1})
	}
	return site.Site{Grid: grid}, cells
}

func TestTheLikelihoodsOfTheAzimuthsMatchADenseCalculation(t *testing.T) {
	mast := geo.Point{X: 150, Y: 220, Z: 20}
	s, cells := openField(t, mast, UsualSector(100))
	r, err := newRegression(t.Context(), s, cells, mast)
	if err != nil {
		t.Fatal(err)
	}
	r.setBearings(mast, 5)
	r.setDistances(mast, 5)
	n := len(cells)
	dense := func(azimuth int) float64 {
		residual, covariance := mat.VecDenseCopyOf(mat.NewVecDense(n, r.values)), mat.NewSymDense(n, nil)
		for i := range n {
			covariance.SetSym(i, i, 1)
		}
		add := func(column mat.Vector, mean, deviation float64) {
			residual.AddScaledVec(residual, -mean, column)
			covariance.SymRankOne(covariance, deviation*deviation, column)
		}
		sector := mat.NewVecDense(n, nil)
		for k, values := range r.columns {
			add(mat.NewVecDense(n, values), columnMeans[k], columnDeviations[k])
			if k >= east && azimuth < azimuths {
				sector.AddScaledVec(sector, sectorColumns[azimuth][k-east], mat.NewVecDense(n, values))
			}
		}
		add(sector, sectorDB, sectorDeviationDB)
		var solved mat.VecDense
		if err := solved.SolveVec(covariance, residual); err != nil {
			t.Fatal(err)
		}
		logDet, _ := mat.LogDet(covariance)
		return -(logDet + float64(n+sizeCells)*math.Log(sizeCells+mat.Dot(residual, &solved))) / 2
	}
	quick := r.likelihoods()
	for azimuth := range azimuths {
		if got, want := quick[azimuth]-quick[azimuths], dense(azimuth)-dense(azimuths); math.Abs(got-want) > 1e-6 {
			t.Errorf("step %d gains %g on an antenna without a sector, not %g", azimuth, got, want)
		}
	}
}

func TestTheLinesOfSightTellASectorAndItsAzimuth(t *testing.T) {
	mast := geo.Point{X: 150, Y: 220, Z: 16}
	for _, antenna := range []*site.Antenna{nil, UsualSector(37), UsualSector(352)} {
		s, cells := openField(t, mast, antenna)
		sight, patch := NewSightlines(s, cells, len(cells)), Patch{At: mast}
		sight.MayBeSector = true
		sight.evaluate(&patch)
		if antenna == nil && patch.Sector > 0.05 || antenna != nil && (patch.Sector < 0.95 || patch.Facing.Distance(Boresight(antenna.AzimuthDeg)) > 3*math.Pi/180) {
			t.Errorf("the antenna %+v gives %+v", antenna, patch)
		}
	}
}
