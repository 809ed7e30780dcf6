package picture

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	"golang.org/x/image/font"

	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// Lines are translucent, and water is hatched, so that the map's colours show through.
var (
	waterColour     = color.NRGBA{0x9c, 0xd3, 0xf5, 0xe0}
	contourColour   = color.NRGBA{0x3a, 0x22, 0x08, 0x60}
	graticuleColour = color.NRGBA{0x20, 0x24, 0x28, 0x48}
	casingColour    = color.NRGBA{0x20, 0x24, 0x28, 0x40}
)

// lineStyles are in the order of drawing.
var lineStyles = []struct {
	kind   basemap.Kind
	colour color.NRGBA
	width  float64
}{
	{basemap.Waterway, waterColour, 1.8},
	{basemap.Path, color.NRGBA{0xff, 0xff, 0xff, 0x70}, 0.7},
	{basemap.Railway, color.NRGBA{0x90, 0x90, 0x90, 0x90}, 0.9},
	{basemap.Street, color.NRGBA{0xff, 0xff, 0xff, 0xb0}, 1.4},
	{basemap.MainRoad, color.NRGBA{0xff, 0xff, 0xff, 0xd0}, 2.8},
}

// backdrop is a basemap with its contours, which all of a figure's maps share. The zero value draws nothing.
type backdrop struct {
	*basemap.Map
	contours  []basemap.Contour
	intervalM float64
}

func newBackdrop(m *basemap.Map, s site.Site) backdrop {
	b := backdrop{Map: m}
	if m != nil {
		b.contours, b.intervalM = basemap.Contours(s.Terrain, s.Grid)
	}
	return b
}

func (b backdrop) credit() string {
	if b.Map == nil {
		return ""
	}
	return b.Credit(b.intervalM)
}

// graticuleGap leaves room for a label, in pixels.
const graticuleGap = 110

func (v view) basemap() {
	if v.backdrop.Map == nil {
		return
	}
	const fullWidthsFrom = 700.0
	thinning := min(float64(max(v.Rect.Dx(), v.Rect.Dy()))/fullWidthsFrom, 1)
	v.water()
	var strokes [][]pixel
	for _, c := range v.backdrop.contours {
		strokes = v.appendLine(strokes, c.Corners, 0.9*thinning)
	}
	v.fill(contourColour, strokes...)
	for _, style := range lineStyles {
		if style.kind == basemap.Street || style.kind == basemap.MainRoad {
			v.fill(casingColour, v.lines(style.kind, (style.width+1.4)*thinning)...)
		}
		v.fill(style.colour, v.lines(style.kind, style.width*thinning)...)
	}
	parallels, meridians := basemap.Graticule(v.site.Grid, graticuleGap/v.pixelsPerM)
	for _, line := range parallels {
		y := v.place(geo.Point{Y: line.AtM}).point().Y
		v.box(image.Rect(v.Rect.Min.X, y, v.Rect.Max.X, y+1), graticuleColour)
	}
	for _, line := range meridians {
		x := v.place(geo.Point{X: line.AtM}).point().X
		v.box(image.Rect(x, v.Rect.Min.Y, x+1, v.Rect.Max.Y), graticuleColour)
	}
}

func (v view) local(corners []geo.LatLon) []geo.Point {
	return basemap.Local(v.site.Grid.Frame, corners)
}

func (v view) lines(kind basemap.Kind, width float64) (strokes [][]pixel) {
	for _, line := range v.backdrop.Lines {
		if line.Kind == kind {
			strokes = v.appendLine(strokes, v.local(line.Corners), width)
		}
	}
	return strokes
}

// appendLine adds the strokes of those of a line's segments that may show.
func (v view) appendLine(strokes [][]pixel, corners []geo.Point, width float64) [][]pixel {
	for i := 1; i < len(corners); i++ {
		from, to := v.place(corners[i-1]), v.place(corners[i])
		if (image.Rectangle{from.point(), to.point()}).Canon().Inset(-2).Overlaps(v.Rect) {
			strokes = append(strokes, stroke(from, to, width))
		}
	}
	return strokes
}

// water is ruled with level lines, inside its shore.
func (v view) water() {
	const ruleGap = 4
	var strokes [][]pixel
	for _, body := range v.backdrop.Water {
		crossings := map[int][]float64{} // of the shore, by row
		for _, corners := range body {
			ring := v.local(slices.Concat(corners, corners[:min(len(corners), 1)]))
			strokes = v.appendLine(strokes, ring, 1.4)
			for i := 1; i < len(ring); i++ {
				a, b := v.place(ring[i-1]), v.place(ring[i])
				top, bottom := max(min(a.y, b.y), float64(v.Rect.Min.Y)), min(max(a.y, b.y), float64(v.Rect.Max.Y))
				for y := math.Ceil(top/ruleGap) * ruleGap; y < bottom; y += ruleGap {
					crossings[int(y)] = append(crossings[int(y)], a.x+(b.x-a.x)*(y-a.y)/(b.y-a.y))
				}
			}
		}
		for y, xs := range crossings {
			slices.Sort(xs)
			for i := 1; i < len(xs); i += 2 {
				v.box(image.Rectangle{pixel{xs[i-1], float64(y)}.point(), pixel{xs[i], float64(y + 1)}.point()}, waterColour)
			}
		}
	}
	v.fill(waterColour, strokes...)
}

// contourLabels gives the altitude of some of the longer contours, well apart and where nothing else is written.
func (v view) contourLabels(taken []image.Rectangle) {
	const leastCorners, clearance = 60, 45
	var labelled []image.Rectangle
	for _, c := range v.backdrop.contours {
		if len(c.Corners) < leastCorners || int(math.Round(c.AltitudeM/v.backdrop.intervalM))%2 != 0 {
			continue
		}
		text := fmt.Sprintf("%g m", c.AltitudeM+0)
		width := font.MeasureString(v.small, text).Ceil()
		for i := leastCorners / 2; i < len(c.Corners); i += leastCorners / 4 {
			tag := image.Rect(-width/2-2, -7, width/2+3, 6).Add(v.place(c.Corners[i]).point())
			if tag.In(v.Rect.Inset(12)) && !slices.ContainsFunc(taken, tag.Inset(-6).Overlaps) && !slices.ContainsFunc(labelled, tag.Inset(-clearance).Overlaps) {
				v.box(tag, color.NRGBA{0xff, 0xff, 0xff, 0x90})
				v.text(v.small, text, tag.Min.X+2, tag.Max.Y-2)
				labelled = append(labelled, tag)
				break
			}
		}
	}
}

// degrees labels a view's graticule, outside its left and lower edges.
func (c canvas) degrees(v view) {
	if v.backdrop.Map == nil {
		return
	}
	parallels, meridians := basemap.Graticule(v.site.Grid, graticuleGap/v.pixelsPerM)
	for _, line := range parallels {
		y, half := v.place(geo.Point{Y: line.AtM}).point().Y, font.MeasureString(c.small, line.Label).Ceil()/2
		if y-half >= v.Rect.Min.Y-4 && y+half <= v.Rect.Max.Y+4 {
			c.upright(c.small, line.Label, image.Pt(v.Rect.Min.X-lineHeight/2-2, y))
		}
	}
	for _, line := range meridians {
		x, half := v.place(geo.Point{X: line.AtM}).point().X, font.MeasureString(c.small, line.Label).Ceil()/2
		if x-half >= v.Rect.Min.X-8 && x+half <= v.Rect.Max.X+8 {
			c.text(c.small, line.Label, x-half, v.Rect.Max.Y+smallSize+2)
		}
	}
}
