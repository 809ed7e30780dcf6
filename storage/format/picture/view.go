package picture

import (
	"image"
	"image/color"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
)

var (
	noValueColour     = color.RGBA{0xe4, 0xe4, 0xe4, 0xff}
	buildingColour    = color.RGBA{0xb4, 0xb4, 0xb4, 0xff}
	wallColour        = color.RGBA{0x55, 0x55, 0x55, 0xff}
	transmitterColour = color.RGBA{0xe0, 0x20, 0x20, 0xff}
	scattererColour   = color.RGBA{0xff, 0x9f, 0x1c, 0xff}
)

// view is a canvas that covers exactly the site's grid.
type view struct {
	canvas
	site       site.Site
	pixelsPerM float64
	backdrop   backdrop
}

func (v view) place(p geo.Point) pixel {
	return pixel{float64(v.Rect.Min.X) + p.X*v.pixelsPerM, float64(v.Rect.Max.Y) - p.Y*v.pixelsPerM}
}

func (v view) draw(p Panel, scale Scale, footprints *buildings.Set) {
	v.cells(underWalls(v.site.Grid, p, footprints), scale)
	v.basemap()
	v.buildings(footprints, p.Layer)
	v.marks(p)
}

// marks draws the transmitters last, so that nothing hides them, and returns the room that they and their labels take.
func (v view) marks(p Panel) (taken []image.Rectangle) {
	grid := v.site.Grid
	for _, o := range p.Measured {
		switch {
		case o.Cell.Layer != p.Layer:
		case p.crowded() || v.site.Network != nil:
			v.dot(v.place(grid.Centre(o.Cell)), min(max(grid.CellM*v.pixelsPerM/5, 0.9), 2))
		default:
			v.measuredMark(v.place(grid.Centre(o.Cell)))
		}
	}
	for _, s := range p.Scatterers {
		if s.Fitted {
			v.scattererMark(v.place(s.Position))
		} else {
			v.indicativeMark(v.place(s.Position))
		}
	}
	if p.Route != nil {
		v.route(p.Route, grid.HeightsM[p.Layer])
	}
	v.border(v.Rect)
	taken = v.sectors(p.Sectors)
	v.location(p.Location)
	if t := v.site.Transmitter; t != nil {
		const inset = 9
		at := v.place(t.In(grid.Frame))
		at.x = max(min(at.x, float64(v.Rect.Max.X-inset)), float64(v.Rect.Min.X+inset))
		at.y = max(min(at.y, float64(v.Rect.Max.Y-inset)), float64(v.Rect.Min.Y+inset))
		if t.Antenna != nil {
			tip := at.towards(t.Antenna.AzimuthDeg*math.Pi/180, 30)
			v.fill(white, stroke(at, tip, 5))
			v.fill(transmitterColour, stroke(at, tip, 2.5))
			taken = append(taken, boundsOf(stroke(at, tip, 5)))
		}
		v.transmitterMark(at)
		taken = append(taken, boundsOf(regular(at, 13, 4)))
	}
	return taken
}

// underWalls is the panel's layer, run on by one cell under the buildings so that no gap shows along
// a slanting wall. A layer with gaps outdoors is left as it is, since there a gap means "not measured".
func underWalls(grid geo.Grid, p Panel, footprints *buildings.Set) []float32 {
	layer := p.layer(grid)
	filled := slices.Clone(layer)
	for i, value := range layer {
		if !math.IsNaN(float64(value)) {
			continue
		}
		c := grid.Cell(i)
		if !footprints.Indoors(grid.Centre(geo.Cell{Layer: p.Layer, Col: c.Col, Row: c.Row})) {
			return layer
		}
		for _, step := range [...][2]int{{1, 1}, {-1, 1}, {1, -1}, {-1, -1}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}} {
			next := geo.Cell{Col: c.Col + step[0], Row: c.Row + step[1]}
			if grid.Contains(next) && !math.IsNaN(float64(layer[grid.Index(next)])) {
				filled[i] = layer[grid.Index(next)]
			}
		}
	}
	return filled
}

// cells paints each pixel by the mean of the cells under it, so that none is lost where they are smaller.
func (v view) cells(values []float32, scale Scale) {
	grid := v.site.Grid
	span := func(pixel, pixels, cells int) (from, to int) {
		perPixel := float64(cells) / float64(pixels)
		from = int((float64(pixel) + 0.5) * perPixel)
		if perPixel <= 1 {
			return from, from + 1
		}
		return int(float64(pixel) * perPixel), min(int(float64(pixel+1)*perPixel+0.5), cells)
	}
	for y := range v.Rect.Dy() {
		south, north := span(y, v.Rect.Dy(), grid.Rows)
		for x := range v.Rect.Dx() {
			west, east := span(x, v.Rect.Dx(), grid.Cols)
			var sum, count float64
			for row := south; row < north; row++ {
				for _, value := range values[row*grid.Cols:][west:east] {
					if !math.IsNaN(float64(value)) {
						sum, count = sum+float64(value), count+1
					}
				}
			}
			colour := noValueColour
			if count > 0 {
				colour = scale.Colour(sum / count)
			}
			v.SetRGBA(v.Rect.Min.X+x, v.Rect.Max.Y-1-y, colour)
		}
	}
}

func (v view) buildings(footprints *buildings.Set, layer int) {
	for i := range footprints.Buildings {
		b := &footprints.Buildings[i]
		v.building(b, b.HeightM > v.site.Grid.HeightsM[layer])
	}
}

// building draws only the outline of one that the layer passes over.
func (v view) building(b *buildings.Building, solid bool) {
	var rings, walls [][]pixel
	for _, corners := range b.Rings {
		ring := make([]pixel, len(corners))
		for i, corner := range corners {
			ring[i] = v.place(corner)
			walls = append(walls, stroke(ring[i], v.place(corners[(i+1)%len(corners)]), min(1, 2*v.pixelsPerM)))
		}
		rings = append(rings, ring)
	}
	if solid {
		v.fill(buildingColour, rings...)
	}
	v.fill(wallColour, walls...)
}

func (c canvas) measuredMark(at pixel) {
	c.fill(ink, regular(at, 3.8, 16))
	c.fill(white, regular(at, 2.6, 16))
}

func (c canvas) scattererMark(at pixel) {
	c.fill(ink, regular(at, 6.5, 4))
	c.fill(scattererColour, regular(at, 4.7, 4))
}

func (c canvas) transmitterMark(at pixel) {
	c.fill(white, regular(at, 12.5, 3))
	c.fill(transmitterColour, regular(at, 9, 3))
}

// dot is light or dark, whichever shows on what is there.
func (c canvas) dot(at pixel, radius float64) {
	const dark = 100
	colour := ink
	if color.GrayModel.Convert(c.At(int(at.x), int(at.y))).(color.Gray).Y < dark {
		colour = white
	}
	c.fill(colour, regular(at, radius, 8))
}
