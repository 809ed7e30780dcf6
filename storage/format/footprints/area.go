package footprints

import (
	"cgmap/model/geo"
	"cgmap/model/site"
)

const (
	// marginM reaches the buildings just outside a grid, which still shade and reflect into it.
	marginM = 200
	// maxReachM bounds how far the area stretches towards a distant transmitter.
	maxReachM = 2000
)

// Area is a rectangle on the ground.
type Area struct {
	frame    geo.Frame
	min, max geo.Point
}

// Around is the area whose buildings matter to a site: its grid and the way to its transmitter,
// or to the nearby ones of its network, with a margin.
func Around(s site.Site) *Area {
	a := Area{frame: s.Grid.Frame, max: geo.Point{X: s.Grid.WidthM(), Y: s.Grid.LengthM()}}
	if s.Transmitter != nil {
		p, reach := s.Transmitter.In(a.frame), a.grown(maxReachM)
		a.include(geo.Point{X: min(max(p.X, reach.min.X), reach.max.X), Y: min(max(p.Y, reach.min.Y), reach.max.Y)})
	}
	if s.Network != nil {
		reach := a.grown(maxReachM)
		for _, listed := range s.Network.Listed {
			if listed.Position != nil && reach.touches(*listed.Position) {
				a.include(a.frame.Local(*listed.Position, 0))
			}
		}
	}
	return a.grown(marginM)
}

func (a *Area) include(p geo.Point) {
	a.min = geo.Point{X: min(a.min.X, p.X), Y: min(a.min.Y, p.Y)}
	a.max = geo.Point{X: max(a.max.X, p.X), Y: max(a.max.Y, p.Y)}
}

func (a *Area) grown(byM float64) *Area {
	if a == nil {
		return nil
	}
	by := geo.Point{X: byM, Y: byM}
	return &Area{frame: a.frame, min: a.min.Sub(by), max: a.max.Add(by)}
}

// touches reports whether the box around the corners meets the area. A nil area is everywhere.
func (a *Area) touches(corners ...geo.LatLon) bool {
	if a == nil {
		return true
	}
	var west, east, south, north bool // whether a corner is on the inner side of that edge
	for _, corner := range corners {
		p := a.frame.Local(corner, 0)
		west, east = west || p.X >= a.min.X, east || p.X <= a.max.X
		south, north = south || p.Y >= a.min.Y, north || p.Y <= a.max.Y
	}
	return west && east && south && north
}
