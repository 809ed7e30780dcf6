package plan

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/buildings"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/site"
)

var frame = geo.NewFrame(geo.LatLon{Lat: -33.9, Lon: 151.2})

type fataler interface{ Fatal(...any) }

// field is a site of 120 m by 100 m with no transmitter.
func field(t fataler, cellM float64, heightsM []float64, footprints ...buildings.Footprint) site.Site {
	grid, err := geo.NewGrid(frame.Origin(), 120, 100, cellM, heightsM)
	if err != nil {
		t.Fatal(err)
	}
	return site.Site{Grid: grid, Footprints: footprints}
}

func place(x, y float64) *geo.LatLon { return new(frame.LatLon(geo.Point{X: x, Y: y})) }

func rectangle(west, south, east, north float64) Polygon {
	return Polygon{{*place(west, south), *place(east, south), *place(east, north), *place(west, north)}}
}

// building has an unknown height if heightM is zero.
func building(outline Polygon, heightM float64) buildings.Footprint {
	return buildings.Footprint{Rings: outline, HeightM: heightM, HeightKnown: heightM > 0}
}

func newPlanner(t *testing.T, s site.Site, rules Rules) *Planner {
	t.Helper()
	p, err := New(s, rules)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// patchy is an estimator whose errors have a given size at each place, and are alike over about 25 m.
type patchy struct {
	grid    geo.Grid
	sigmaDB func(geo.Point) float64
}

func (p patchy) Uncertainty(_ context.Context, cells []geo.Cell) (estimate.Uncertainty, error) {
	covariance := mat.NewSymDense(len(cells), nil)
	for i := range cells {
		for j := range i + 1 {
			a, b := p.grid.Centre(cells[i]), p.grid.Centre(cells[j])
			covariance.SetSym(j, i, p.sigmaDB(a)*p.sigmaDB(b)*math.Exp(-a.Distance(b)/25))
		}
	}
	return estimate.Uncertainty{Covariance: covariance, NoiseDB2: 0.5}, nil
}

func unsureInTheEast(p geo.Point) float64 {
	if p.X > 80 {
		return 8
	}
	return 1
}
