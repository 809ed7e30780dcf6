package picture

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"

	"golang.org/x/image/font"

	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Doubtful is the probability below which a best server is hatched.
const Doubtful = 0.5

// Server is an entry in the legend of a ServerFigure.
type Server struct {
	Label string
	// Share is the part of the map, from 0 to 1, where it is the best.
	Share       float64
	Transmitter *site.Transmitter // nil if its position is unknown
}

// ServerFigure is a large map of who serves where, with small maps of other quantities around it.
type ServerFigure struct {
	Title, Subtitle string
	Site            site.Site
	// Servers get the colours of ServerColour, in this order.
	Servers []Server
	// Best indexes Servers, and is NaN for a cell that has none. Both slices are indexed by Grid.Index.
	Best, Probability []float32
	Layers            []int
	// Details are up to five groups, each of one panel, which is drawn for every layer.
	Details []Group
	Basemap *basemap.Map // as in a Figure
}

// Sizes in pixels.
const (
	serversSide = 880
	detailSide  = 430
	legendWidth = 200
	legendRow   = 21
)

// WritePNG draws the figure.
func (f ServerFigure) WritePNG(w io.Writer) error {
	grid, details := f.Site.Grid, Figure{Site: f.Site, Groups: f.Details}
	places := [...]image.Point{{2, 0}, {2, 1}, {0, 2}, {1, 2}, {2, 2}}
	if len(f.Best) != grid.Len() || len(f.Probability) != grid.Len() || len(f.Details) > len(places) || len(f.Layers) == 0 {
		return errors.New("the map of servers does not fit the site's grid")
	}
	if err := details.validate(); err != nil {
		return err
	}
	longestM := max(grid.WidthM(), grid.LengthM())
	sizeAt := func(side float64) image.Point {
		return image.Pt(max(1, int(grid.WidthM()*side/longestM+0.5)), max(1, int(grid.LengthM()*side/longestM+0.5)))
	}
	large, small := sizeAt(serversSide), sizeAt(detailSide)
	step := image.Pt(max(small.X, detailSide/2)+barSpace+panelGap, max(small.Y, minBarHeight)+headingSpace+10)
	top := pageMargin + headingSpace + titleSize + lineHeight + 8
	layerHeight := 2 * step.Y
	if len(f.Details) > 2 { // the others go beneath the large map
		layerHeight += step.Y
	}
	l := layout{pixelsPerM: serversSide / longestM, keyTop: top + layerHeight*len(f.Layers) - headingSpace - 10}
	l.backdrop = newBackdrop(f.Basemap, f.Site)
	c, err := newCanvas(image.Pt(pageMargin+3*step.X, l.keyTop+keyHeight+pageMargin))
	if err != nil {
		return err
	}
	c.headline(f.Title, f.Subtitle)
	footprints := f.Site.Buildings()
	for i, layer := range f.Layers {
		origin := image.Pt(pageMargin, top+layerHeight*i)
		frame := image.Rectangle{Max: large}.Add(origin)
		c.text(c.heading, fmt.Sprintf("Best server at %g m", grid.HeightsM[layer]), frame.Min.X, frame.Min.Y-9)
		v, best := view{c.within(frame), f.Site, l.pixelsPerM, l.backdrop}, Panel{Values: f.Best, Layer: layer}
		v.servers(underWalls(grid, best, footprints), Panel{Values: f.Probability, Layer: layer}.layer(grid))
		v.basemap()
		v.buildings(footprints, layer)
		v.border(frame)
		v.contourLabels(v.areaLabels(f.Servers, best.layer(grid), v.sectors(sectorsOf(f.Servers))))
		c.degrees(v)
		c.legend(image.Rect(0, 0, legendWidth, 2*step.Y-headingSpace).Add(image.Pt(frame.Max.X+14, frame.Min.Y)), f.Servers)

		for j, g := range f.Details {
			frame := image.Rectangle{Max: small}.Add(origin).Add(image.Pt(places[j].X*step.X, places[j].Y*step.Y))
			p := g.Panels[0]
			p.Layer = layer
			scale := g.Scale.Fitted(p.Values)
			c.text(c.heading, shortened(c.heading, p.Title, step.X-panelGap), frame.Min.X, frame.Min.Y-9)
			view{c.within(frame), f.Site, detailSide / longestM, l.backdrop}.draw(p, scale, footprints)
			c.colourBar(image.Rect(0, 0, barWidth, max(small.Y, minBarHeight)).Add(image.Pt(frame.Max.X+14, frame.Min.Y)), g.Label, scale)
		}
	}
	l.scaleNote = " in the large map"
	c.key(details, l)
	return png.Encode(w, c.RGBA)
}

func sectorsOf(servers []Server) (sectors []Sector) {
	for i, s := range servers {
		if s.Transmitter != nil {
			sectors = append(sectors, Sector{s.Transmitter, s.Label, ServerColour(i)})
		}
	}
	return sectors
}

// Hatched is a colour as it shows at a pixel of an area that is doubtful.
func Hatched(c color.RGBA, x, y int) color.RGBA {
	if (x+y)%6 < 2 {
		pale := func(v uint8) uint8 { return v/3 + 170 }
		return color.RGBA{R: pale(c.R), G: pale(c.G), B: pale(c.B), A: c.A}
	}
	return c
}

func (v view) servers(best, probability []float32) {
	v.classes(best, func(cell, x, y int) color.RGBA {
		if probability[cell] < Doubtful {
			return Hatched(ServerColour(int(best[cell])), x, y)
		}
		return ServerColour(int(best[cell]))
	})
}

// areaLabels names each server in the middle of the largest square that it serves whole, if that has room.
func (v view) areaLabels(servers []Server, best []float32, taken []image.Rectangle) []image.Rectangle {
	const leastPixels, mostLabels = 18, 60
	grid := v.site.Grid
	type square struct{ side, northEast int }
	largest, below, sides := make([]square, len(servers)), make([]int, grid.Cols), make([]int, grid.Cols)
	for cell, server := range best {
		col := cell % grid.Cols
		if col == 0 {
			below, sides = sides, below
		}
		sides[col] = 1
		if col > 0 && cell > grid.Cols && best[cell-1] == server && best[cell-grid.Cols] == server && best[cell-grid.Cols-1] == server {
			sides[col] += min(sides[col-1], below[col], below[col-1])
		}
		if server >= 0 && int(server) < len(servers) && sides[col] > largest[int(server)].side {
			largest[int(server)] = square{sides[col], cell}
		}
	}
	for i, s := range largest[:min(len(largest), mostLabels)] {
		if float64(s.side)*grid.CellM*v.pixelsPerM >= leastPixels {
			backM := float64(s.side-1) * grid.CellM / 2
			taken = v.label(servers[i].Label, v.place(grid.Centre(grid.Cell(s.northEast)).Sub(geo.Point{X: backM, Y: backM})), plain, taken)
		}
	}
	return taken
}

// WriteServerLegend draws the legend of a ServerFigure alone, as a PNG.
func WriteServerLegend(w io.Writer, servers []Server) error {
	const margin, mostServers = 10, 20
	area := image.Rect(0, 0, legendWidth, (min(len(servers), mostServers)+legendNotes)*legendRow).Add(image.Pt(margin, margin))
	c, err := newCanvas(area.Max.Add(image.Pt(margin, margin)))
	if err != nil {
		return err
	}
	c.legend(area, servers)
	return png.Encode(w, c.RGBA)
}

// legendNotes is how many of a legend's rows name no server.
const legendNotes = 5

// legend lists as many servers as it has room for.
func (c canvas) legend(area image.Rectangle, servers []Server) {
	const swatch, shareWidth = 15, 48
	left, y := area.Min.X+swatch+7, area.Min.Y
	row := func(label, share string) {
		c.text(c.body, shortened(c.body, label, area.Max.X-left-min(len(share), 1)*shareWidth), left, y+swatch-2)
		c.text(c.body, share, area.Max.X-font.MeasureString(c.body, share).Ceil(), y+swatch-2)
		y += legendRow
	}
	mark := func() image.Rectangle { return image.Rect(0, 0, swatch, swatch).Add(image.Pt(area.Min.X, y)) }
	percent := func(share float64) string { return fmt.Sprintf("%.1f %%", 100*share) }

	row("Transmitter", "Area")
	listed := min(len(servers), max(area.Dy()/legendRow-legendNotes, 0))
	for i, s := range servers[:listed] {
		c.box(mark(), ServerColour(i))
		c.border(mark())
		row(s.Label, percent(s.Share))
	}
	if rest := servers[listed:]; len(rest) > 0 {
		share := 0.0
		for _, s := range rest {
			share += s.Share
		}
		row(units.Count(len(rest), "other"), percent(share))
	}
	y += legendRow / 2
	for i := range swatch * swatch {
		at := mark().Min.Add(image.Pt(i%swatch, i/swatch))
		c.SetRGBA(at.X, at.Y, Hatched(wallColour, at.X, at.Y))
	}
	row(fmt.Sprintf("under %g %% likely", 100*Doubtful), "")
	if len(sectorsOf(servers)) > 0 {
		c.sectorMark(pixel{float64(area.Min.X), float64(y + swatch/2)}, swatch, &site.Antenna{AzimuthDeg: 90, BeamwidthDeg: 60}, white)
		row("transmitter, as listed", "")
	}
}
