package picture

import (
	"fmt"
	"image"
	"image/png"
	"io"
	"math"
	"slices"
	"strings"

	"cgmap/model/site"
)

// WriteColourBar draws a colour bar alone, as a PNG.
func WriteColourBar(w io.Writer, label string, scale Scale) error {
	const margin, height = 14, 260
	c, err := newCanvas(image.Pt(barSpace, height+2*margin))
	if err != nil {
		return err
	}
	c.colourBar(image.Rect(margin, margin, margin+barWidth, margin+height), label, scale)
	return png.Encode(w, c.RGBA)
}

func (c canvas) colourBar(bar image.Rectangle, label string, scale Scale) {
	span := scale.Max - scale.Min
	for y := range bar.Dy() {
		value := scale.Max - span*(float64(y)+0.5)/float64(bar.Dy())
		c.box(image.Rect(bar.Min.X, bar.Min.Y+y, bar.Max.X, bar.Min.Y+y+1), scale.Colour(value))
	}
	c.border(bar)
	const leastTickGap = 70
	step := roundStep(span / max(3, float64(bar.Dy()/leastTickGap)))
	for i := math.Ceil(scale.Min/step - 1e-9); i*step <= scale.Max+step*1e-9; i++ {
		y := bar.Max.Y - 1 - int(math.Round((i*step-scale.Min)/span*float64(bar.Dy()-1)))
		c.box(image.Rect(bar.Max.X, y, bar.Max.X+4, y+1), ink)
		tick := strings.Replace(fmt.Sprintf("%.6g", i*step+0), "-", "−", 1) // adding zero drops the sign of −0
		c.text(c.body, tick, bar.Max.X+7, y+5)
	}
	c.upright(c.body, label, image.Pt(bar.Max.X+58, (bar.Min.Y+bar.Max.Y)/2))
}

// key draws the north arrow, the scale bar and the marks in use, and says where the grid is.
func (c canvas) key(f Figure, l layout) {
	middle := l.keyTop + 34
	baseline := middle + 5
	at := func(x int) pixel { return pixel{float64(x), float64(middle)} }

	arrow := at(pageMargin + 7)
	c.fill(ink, []pixel{{arrow.x, arrow.y - 13}, {arrow.x + 7, arrow.y + 10}, {arrow.x, arrow.y + 5}, {arrow.x - 7, arrow.y + 10}})
	x := c.text(c.body, "N", pageMargin+17, baseline) + 22

	lengthM := roundStep(130 / l.pixelsPerM)
	bar := image.Rect(x, middle-3, x+int(math.Round(lengthM*l.pixelsPerM)), middle+4)
	c.border(bar)
	c.box(image.Rect(bar.Min.X, bar.Min.Y, (bar.Min.X+bar.Max.X)/2, bar.Max.Y), ink)
	x = c.text(c.body, fmt.Sprintf("%.6g m", lengthM)+l.scaleNote, bar.Max.X+7, baseline)

	entry := func(label string, mark func(pixel)) {
		mark(at(x + 30))
		x = c.text(c.body, label, x+44, baseline)
	}
	if f.Site.Transmitter != nil {
		entry(transmitterLabel(f.Site), c.transmitterMark)
	}
	if f.anyPanel(func(p Panel) bool { return len(p.Sectors) > 0 }) {
		colour := transmitterColour
		if f.anyPanel(func(p Panel) bool { return len(p.Sectors) > 0 && p.Sectors[0].Colour.A > 0 }) {
			colour = white
		}
		entry("transmitter", func(p pixel) {
			c.sectorMark(pixel{p.x - 8, p.y}, 16, &site.Antenna{AzimuthDeg: 90, BeamwidthDeg: 60}, colour)
		})
	}
	measured := f.anyPanel(func(p Panel) bool { return len(p.Measured) > 0 })
	if f.anyPanel(Panel.crowded) || measured && f.Site.Network != nil {
		entry("measured cell", func(p pixel) { c.dot(p, 2) })
	} else if measured {
		entry("measured cell", c.measuredMark)
	}
	if f.anyPanel(func(p Panel) bool { return p.Location != nil }) {
		entry("estimated position, 90 %", c.estimateMark)
	}
	if f.anyScatterer(true) {
		entry("fitted scatterer", c.scattererMark)
	}
	if f.anyScatterer(false) {
		entry("indicative scatterer", c.indicativeMark)
	}
	if f.anyPanel(func(p Panel) bool { return p.Route != nil && len(p.Route.KeepOut) > 0 }) {
		entry("keep out", func(p pixel) { c.box(image.Rect(-7, -7, 7, 7).Add(image.Pt(int(p.x), int(p.y))), keepOutColour) })
	}
	if f.anyPanel(func(p Panel) bool { return p.Route != nil && p.Route.changesHeight() }) {
		entry("at another height", func(p pixel) { c.fill(elsewhereColour, stroke(pixel{p.x - 9, p.y}, pixel{p.x + 9, p.y}, 2)) })
	}
	if len(f.Site.Footprints) > 0 {
		entry("building", func(p pixel) {
			square := image.Rect(-7, -7, 7, 7).Add(image.Pt(int(p.x), int(p.y)))
			c.box(square, buildingColour)
			c.border(square)
		})
	}

	grid := f.Site.Grid
	corner := grid.Frame.Origin()
	c.text(c.body, fmt.Sprintf("%.6g m × %.6g m in cells of %.6g m. South-west corner %.6f, %.6f (WGS 84). Heights are above ground.",
		grid.WidthM(), grid.LengthM(), grid.CellM, corner.Lat, corner.Lon), pageMargin, l.keyTop+keyHeight)
	c.text(c.small, l.backdrop.credit(), pageMargin, l.keyTop+keyHeight+smallSize+5)
}

func transmitterLabel(s site.Site) string {
	p := s.Transmitter.In(s.Grid.Frame)
	beyondM := math.Hypot(max(0, -p.X, p.X-s.Grid.WidthM()), max(0, -p.Y, p.Y-s.Grid.LengthM()))
	if beyondM >= 1 {
		return fmt.Sprintf("transmitter, %.0f m off the map", beyondM)
	}
	return "transmitter"
}

func (f Figure) anyPanel(has func(Panel) bool) bool {
	return slices.ContainsFunc(f.Groups, func(g Group) bool { return slices.ContainsFunc(g.Panels, has) })
}
