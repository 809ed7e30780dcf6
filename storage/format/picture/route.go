package picture

import (
	"image/color"
	"math"
	"slices"

	"golang.org/x/image/font"

	"cgmap/model/geo"
)

var (
	routeColour     = color.RGBA{0x00, 0x62, 0xd6, 0xff}
	elsewhereColour = color.NRGBA{0x00, 0x62, 0xd6, 0x70}
	keepOutColour   = color.NRGBA{0x00, 0x9e, 0x73, 0x90}
)

// Route is a planned way. A panel shows the part of it that is in its own layer, and the rest faintly.
type Route struct {
	Points []RoutePoint
	// Dashed means that the lines give only the order of the points.
	Dashed bool
	// KeepOut holds polygons: an outline, then any holes.
	KeepOut [][][]geo.LatLon
}

// RoutePoint is a corner of a route, which gets a mark if it has a label.
type RoutePoint struct {
	At    geo.Point
	Label string
}

func (v view) route(r *Route, heightM float64) {
	for _, zone := range r.KeepOut {
		for i, corners := range zone {
			ring := make([]pixel, len(corners))
			for j, corner := range corners {
				ring[j] = v.place(v.site.Grid.Frame.Local(corner, 0))
			}
			if i == 0 {
				v.fill(keepOutColour, ring)
			}
			for j := range ring {
				v.fill(ink, stroke(ring[j], ring[(j+1)%len(ring)], 1.5))
			}
		}
	}
	for i := 1; i < len(r.Points); i++ {
		if from, to := r.Points[i-1].At, r.Points[i].At; from.Z != heightM && to.Z == from.Z {
			v.fill(elsewhereColour, stroke(v.place(from), v.place(to), 2))
		}
	}
	for i := 1; i < len(r.Points); i++ {
		if from, to := r.Points[i-1].At, r.Points[i].At; from.Z == heightM && to.Z == heightM {
			v.leg(v.place(from), v.place(to), r.Dashed)
		}
	}
	v.stops(r.Points, heightM)
}

// stops draws as a dot each stop whose label would cover an earlier one.
func (v view) stops(points []RoutePoint, heightM float64) {
	const apartPixels = 20
	var labelled []RoutePoint
	for _, p := range points {
		covers := func(other RoutePoint) bool { return other.At.Distance(p.At)*v.pixelsPerM < apartPixels }
		switch {
		case p.Label == "" || p.At.Z != heightM:
		case slices.ContainsFunc(labelled, covers):
			v.fill(white, regular(v.place(p.At), 4.5, 16))
			v.fill(routeColour, regular(v.place(p.At), 3.2, 16))
		default:
			labelled = append(labelled, p)
		}
	}
	for _, p := range labelled {
		v.stopMark(v.place(p.At), p.Label)
	}
}

func (r *Route) changesHeight() bool {
	return slices.ContainsFunc(r.Points, func(p RoutePoint) bool { return p.At.Z != r.Points[0].At.Z })
}

func (c canvas) leg(from, to pixel, dashed bool) {
	const dashPixels, mostDashes = 12, 500
	dashes, inked := 1.0, 1.0
	if dashed {
		dashes, inked = min(math.Ceil(math.Hypot(to.x-from.x, to.y-from.y)/dashPixels), mostDashes), 0.6
	}
	at := func(share float64) pixel { return pixel{from.x + share*(to.x-from.x), from.y + share*(to.y-from.y)} }
	for i := 0.0; i < dashes; i++ {
		c.fill(white, stroke(at(i/dashes), at((i+inked)/dashes), 4.5))
		c.fill(routeColour, stroke(at(i/dashes), at((i+inked)/dashes), 2.2))
	}
}

func (c canvas) stopMark(at pixel, label string) {
	width := font.MeasureString(c.body, label).Ceil()
	radius := max(10, float64(width)/2+3)
	// A mark at the map's edge moves in, to stay legible.
	at.x = max(min(at.x, float64(c.Rect.Max.X)-radius), float64(c.Rect.Min.X)+radius)
	at.y = max(min(at.y, float64(c.Rect.Max.Y)-radius), float64(c.Rect.Min.Y)+radius)
	c.fill(routeColour, regular(at, radius+1.5, 24))
	c.fill(white, regular(at, radius, 24))
	c.text(c.body, label, int(math.Round(at.x-float64(width)/2)), int(at.y)+5)
}
