package picture

import (
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"slices"

	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// Plate is one map for a page of a document, which gives it its heading. All plates of a site have the
// same size and scale. The colours are those of Legend if it is set, or else of Servers, or else of Scale.
type Plate struct {
	Site    site.Site
	Basemap *basemap.Map
	// Panel's Values index the Legend or the Servers, where there are such.
	Panel  Panel
	Legend []Class
	// Servers, with Probability, are as in a ServerFigure.
	Servers     []Server
	Probability []float32
	Label       string // of the colour bar
	Scale       Scale
	// Outlines are rings that mark out an area, and Tags name places in it.
	Outlines [][]geo.LatLon
	Tags     []Tag
}

// Class is an entry in a legend.
type Class struct {
	Label  string
	Colour color.RGBA
}

// Tag is a short text at a place on the map.
type Tag struct {
	Text string
	At   geo.Point
}

// WritePNG draws the plate.
func (p Plate) WritePNG(w io.Writer) error {
	const widest, tallest, leastHeight, top = 800, 660, 220, 6
	grid, layer := p.Site.Grid, p.Panel.Layer
	figure := Figure{Site: p.Site, Groups: []Group{{Panels: []Panel{p.Panel}}}}
	if err := figure.validate(); err != nil {
		return err
	}
	if p.Servers != nil && len(p.Probability) != grid.Len() {
		return errors.New("the map of servers does not fit the site's grid")
	}
	l := layout{pixelsPerM: min(widest/grid.WidthM(), tallest/grid.LengthM()), backdrop: newBackdrop(p.Basemap, p.Site)}
	frame := image.Rect(0, 0, max(1, int(grid.WidthM()*l.pixelsPerM+0.5)), max(1, int(grid.LengthM()*l.pixelsPerM+0.5))).Add(image.Pt(pageMargin, top))
	side := image.Rect(0, 0, legendWidth, max(frame.Dy(), leastHeight)).Add(image.Pt(frame.Max.X+14, top))
	l.keyTop = side.Max.Y + 4
	c, err := newCanvas(image.Pt(pageMargin+widest+14+legendWidth+2, l.keyTop+keyHeight+lineHeight))
	if err != nil {
		return err
	}
	v, footprints := view{c.within(frame), p.Site, l.pixelsPerM, l.backdrop}, p.Site.Buildings()
	values := underWalls(grid, p.Panel, footprints)
	switch {
	case p.Legend != nil:
		v.classes(values, func(cell, _, _ int) color.RGBA {
			return p.Legend[min(max(int(values[cell]), 0), len(p.Legend)-1)].Colour
		})
		c.classLegend(side, p.Legend)
	case p.Servers != nil:
		v.servers(values, Panel{Values: p.Probability, Layer: layer}.layer(grid))
		c.legend(side, p.Servers)
	default:
		scale := p.Scale.Fitted(p.Panel.layer(grid))
		v.cells(values, scale)
		c.colourBar(image.Rect(side.Min.X, top+6, side.Min.X+barWidth, side.Max.Y-6), p.Label, scale)
	}
	v.basemap()
	v.buildings(footprints, layer)
	v.outlines(p.Outlines)
	marked := p.Panel
	if p.Servers != nil {
		marked.Sectors = sectorsOf(p.Servers)
	}
	taken := v.marks(marked)
	taken = v.tags(p.Tags, taken)
	if p.Servers != nil {
		taken = v.areaLabels(p.Servers, p.Panel.layer(grid), taken)
	}
	v.contourLabels(taken)
	c.degrees(v)
	c.key(figure, l)
	return png.Encode(w, c.RGBA)
}

// tags marks each place with a ring, and writes beside it, so that a small place is not hidden by its own name.
func (v view) tags(tags []Tag, taken []image.Rectangle) []image.Rectangle {
	const radius = 5
	for _, tag := range tags {
		ring, hole := regular(v.place(tag.At), radius, 16), regular(v.place(tag.At), radius-2, 16)
		slices.Reverse(hole)
		v.fill(ink, ring, hole)
		taken = append(taken, boundsOf(ring))
	}
	for _, tag := range tags {
		taken = v.labelNear(tag.Text, v.place(tag.At), 0, radius+12, tagged, taken)
	}
	return taken
}

func (v view) outlines(rings [][]geo.LatLon) {
	var halo, line [][]pixel
	for _, corners := range rings {
		ring := v.local(corners)
		ring = append(ring, ring[:min(len(ring), 1)]...)
		halo, line = v.appendLine(halo, ring, 5), v.appendLine(line, ring, 2.2)
	}
	v.fill(white, halo...)
	v.fill(ink, line...)
}

// classes paints each pixel by the cell under its middle, since colours of classes do not mix.
func (v view) classes(values []float32, colourOf func(cell, x, y int) color.RGBA) {
	grid := v.site.Grid
	for y := range v.Rect.Dy() {
		row := (2*(v.Rect.Dy()-y) - 1) * grid.Rows / (2 * v.Rect.Dy())
		for x := range v.Rect.Dx() {
			cell, colour := row*grid.Cols+(2*x+1)*grid.Cols/(2*v.Rect.Dx()), noValueColour
			if !math.IsNaN(float64(values[cell])) {
				colour = colourOf(cell, x, y)
			}
			v.SetRGBA(v.Rect.Min.X+x, v.Rect.Min.Y+y, colour)
		}
	}
}

func (c canvas) classLegend(area image.Rectangle, classes []Class) {
	const swatch = 15
	for i, class := range classes {
		mark := image.Rect(0, 0, swatch, swatch).Add(area.Min).Add(image.Pt(0, i*legendRow))
		c.box(mark, class.Colour)
		c.border(mark)
		c.text(c.body, class.Label, mark.Max.X+7, mark.Max.Y-2)
	}
}
