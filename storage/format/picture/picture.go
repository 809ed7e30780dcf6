// Package picture draws maps as PNG images that a person can read.
package picture

import (
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"

	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Figure is one or more maps of a site, with their buildings, transmitter, scale bar, north arrow and key.
type Figure struct {
	Title, Subtitle string
	Notes           []string // lines under the key
	Site            site.Site
	Groups          []Group
	// Basemap, if set, is drawn over each map, with the site's contours and a grid of latitude and longitude.
	Basemap *basemap.Map
}

// Group is maps side by side on one colour scale.
type Group struct {
	Label  string // of the colour bar, with the unit
	Scale  Scale
	Panels []Panel
}

// Panel is one layer of one map.
type Panel struct {
	Title string
	// Values is indexed by Grid.Index, and holds NaN where there is none.
	Values     []float32
	Layer      int
	Measured   []radiomap.Observation // those in Layer are marked
	Scatterers []radiomap.Scatterer
	Route      *Route
	Sectors    []Sector
	Location   *radiomap.Location // an estimate of the transmitter's position
}

// PowerLabel is the label for a colour bar of received power.
func PowerLabel(level units.Level) string {
	if level == units.Relative {
		return "Power, dB (relative)"
	}
	return "Power, dBm"
}

// WritePNG draws the figure.
func (f Figure) WritePNG(w io.Writer) error {
	if err := f.validate(); err != nil {
		return err
	}
	l := arrange(f)
	c, err := newCanvas(l.size)
	if err != nil {
		return err
	}
	c.headline(f.Title, f.Subtitle)
	footprints := f.Site.Buildings()
	for i, g := range f.Groups {
		scale := g.Scale.Fitted(g.layers(f.Site.Grid)...)
		for j, p := range g.Panels {
			frame := l.groups[i].panels[j]
			c.text(c.heading, shortened(c.heading, p.Title, frame.Dx()+panelGap/2), frame.Min.X, frame.Min.Y-9)
			v := view{c.within(frame), f.Site, l.pixelsPerM, l.backdrop}
			v.draw(p, scale, footprints)
			if j == 0 {
				c.degrees(v)
			}
		}
		c.colourBar(l.groups[i].bar, g.Label, scale)
	}
	c.key(f, l)
	for i, note := range f.notes() {
		c.text(c.body, note, pageMargin, l.keyTop+keyHeight+pageMargin+(i+1)*lineHeight-bodySize/2)
	}
	return png.Encode(w, c.RGBA)
}

func (c canvas) headline(title, subtitle string) {
	c.text(c.title, title, pageMargin, pageMargin+titleSize)
	c.text(c.body, subtitle, pageMargin, pageMargin+titleSize+lineHeight+2)
}

func (f Figure) notes() []string {
	const most = 8
	if len(f.Notes) <= most {
		return f.Notes
	}
	return append(f.Notes[:most-1:most-1], fmt.Sprintf("And %d more.", len(f.Notes)-most+1))
}

func (f Figure) validate() error {
	if len(f.Groups) == 0 {
		return errors.New("the figure has no map")
	}
	grid := f.Site.Grid
	for _, g := range f.Groups {
		if len(g.Panels) == 0 {
			return fmt.Errorf("%q has no map", g.Label)
		}
		for _, p := range g.Panels {
			if len(p.Values) != grid.Len() || !grid.Contains(geo.Cell{Layer: p.Layer}) {
				return fmt.Errorf("map %q does not fit the site's grid", p.Title)
			}
		}
	}
	return nil
}

func (g Group) layers(grid geo.Grid) [][]float32 {
	layers := make([][]float32, len(g.Panels))
	for i, p := range g.Panels {
		layers[i] = p.layer(grid)
	}
	return layers
}

func (p Panel) layer(grid geo.Grid) []float32 {
	return p.Values[grid.Index(geo.Cell{Layer: p.Layer}):][:grid.Cols*grid.Rows]
}

// crowded reports whether full-sized marks on the measured cells would hide the map.
func (p Panel) crowded() bool { return len(p.Measured) > 200 }

// Sizes in pixels.
const (
	pageMargin   = 28
	minPageWidth = 820
	panelGap     = 24
	headingSpace = 34
	barSpace     = 104
	barWidth     = 18
	keyHeight    = 78
	minBarHeight = 180
)

type layout struct {
	size       image.Point
	pixelsPerM float64
	groups     []groupLayout
	keyTop     int
	scaleNote  string // says which map the scale bar belongs to, if they differ
	backdrop   backdrop
}

type groupLayout struct {
	panels []image.Rectangle
	bar    image.Rectangle
}

// arrange puts up to three panels in one row, whatever their groups, and otherwise gives each group rows of its own.
func arrange(f Figure) layout {
	panels, most := 0, 0
	for _, g := range f.Groups {
		panels, most = panels+len(g.Panels), max(most, len(g.Panels))
	}
	columns, side := most, 640.0
	switch {
	case most > 12 && f.Site.Network != nil:
		columns, side = 5+most/21, 350
	case most > 12:
		columns, side = 8, 240
	case most > 4:
		columns, side = min((most+1)/2, 4), 460
	case panels > 2:
		side = 480
	}
	grid := f.Site.Grid
	l := layout{pixelsPerM: side / max(grid.WidthM(), grid.LengthM()), backdrop: newBackdrop(f.Basemap, f.Site)}
	panel := image.Pt(max(1, int(grid.WidthM()*l.pixelsPerM+0.5)), max(1, int(grid.LengthM()*l.pixelsPerM+0.5)))
	step := image.Pt(max(panel.X, int(side/3))+panelGap, panel.Y+headingSpace+10)

	at := image.Pt(pageMargin, pageMargin+headingSpace)
	if f.Title != "" || f.Subtitle != "" {
		at.Y += titleSize + lineHeight + 8
	}
	for _, g := range f.Groups {
		var placed groupLayout
		for i := range g.Panels {
			corner := at.Add(image.Pt(i%columns*step.X, i/columns*step.Y))
			placed.panels = append(placed.panels, image.Rectangle{corner, corner.Add(panel)})
		}
		barLeft := at.X + min(columns, len(g.Panels))*step.X - panelGap/3
		placed.bar = image.Rect(barLeft, at.Y, barLeft+barWidth, at.Y+max(panel.Y, minBarHeight))
		l.groups = append(l.groups, placed)

		bottom := max(placed.panels[len(g.Panels)-1].Max.Y, placed.bar.Max.Y)
		l.size.X, l.keyTop = max(l.size.X, barLeft+barSpace, minPageWidth), max(l.keyTop, bottom)
		if panels <= 3 {
			at.X = barLeft + barSpace + panelGap/2
		} else {
			at.Y = bottom + headingSpace + panelGap
		}
	}
	l.size.Y = l.keyTop + keyHeight + pageMargin + len(f.notes())*lineHeight
	return l
}
