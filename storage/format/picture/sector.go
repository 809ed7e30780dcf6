package picture

import (
	"image"
	"image/color"
	"math"
	"slices"

	"golang.org/x/image/font"

	"cgmap/model/site"
)

// Sector marks one of a network's transmitters: a wedge as wide as its beam, or a disc if it has no direction.
type Sector struct {
	Transmitter *site.Transmitter
	Label       string     // may be empty
	Colour      color.RGBA // the zero value is that of a lone transmitter
}

// ServerColour tells transmitters apart. The first twenty differ the most, and the first few do so for
// colour-blind readers too.
func ServerColour(i int) color.RGBA {
	distinct := [...]uint32{
		0x0072b2, 0xe69f00, 0x009e73, 0xd7301f, 0x56b4e9, 0xf0e442, 0xcc79a7, 0x6a3d9a, 0x8fd14f, 0x8c510a,
		0x00d5c8, 0xf032e6, 0x14306b, 0xffb59e, 0x7a7f00, 0x800026, 0xc5b0f5, 0x1b5e20, 0xb3f0cf, 0x4d6d7a,
	}
	if i >= 0 && i < len(distinct) {
		return color.RGBA{R: uint8(distinct[i] >> 16), G: uint8(distinct[i] >> 8), B: uint8(distinct[i]), A: 0xff}
	}
	const goldenAngle, chroma = 2.39996, 48
	sin, cos := math.Sincos(goldenAngle * float64(i))
	r, g, b := color.YCbCrToRGB(uint8(110+35*(uint(i)%3)), uint8(128+chroma*cos), uint8(128+chroma*sin))
	return color.RGBA{R: r, G: g, B: b, A: 0xff}
}

// sectors draws those on the map, and returns the room that their marks and labels take.
func (v view) sectors(all []Sector) (taken []image.Rectangle) {
	const crowd = 40
	radius := max(float64(max(v.Rect.Dx(), v.Rect.Dy()))/26, 13)
	if len(all) > crowd {
		radius /= 2
	}
	shown := slices.DeleteFunc(slices.Clone(all), func(s Sector) bool {
		return !v.place(s.Transmitter.In(v.site.Grid.Frame)).point().In(v.Rect.Inset(-1))
	})
	for _, s := range slices.Backward(shown) {
		at := v.place(s.Transmitter.In(v.site.Grid.Frame))
		v.sectorMark(at, radius, s.Transmitter.Antenna, s.Colour)
		taken = append(taken, boundsOf(sectorOutline(at, radius, s.Transmitter.Antenna)).Inset(-2))
	}
	for _, s := range shown[:min(len(shown), crowd)] {
		bearing, distance := 0.0, radius/3+14
		if antenna := s.Transmitter.Antenna; antenna != nil {
			bearing, distance = antenna.AzimuthDeg*math.Pi/180, radius+16
		}
		taken = v.labelNear(s.Label, v.place(s.Transmitter.In(v.site.Grid.Frame)), bearing, distance, framed, taken)
	}
	return taken
}

func boundsOf(ring []pixel) (bounds image.Rectangle) {
	for _, p := range ring {
		bounds = bounds.Union(image.Rect(0, 0, 1, 1).Add(p.point()))
	}
	return bounds
}

func sectorOutline(at pixel, radius float64, antenna *site.Antenna) []pixel {
	outline := regular(at, radius/3, 20)
	if antenna != nil {
		const steps, narrowestDeg = 16, 20
		outline = []pixel{at}
		for i := range steps + 1 {
			offsetDeg := min(max(antenna.BeamwidthDeg, narrowestDeg), 360) * (float64(i)/steps - 0.5)
			outline = append(outline, at.towards((antenna.AzimuthDeg+offsetDeg)*math.Pi/180, radius))
		}
	}
	return outline
}

func (c canvas) sectorMark(at pixel, radius float64, antenna *site.Antenna, colour color.RGBA) {
	if colour.A == 0 {
		colour = transmitterColour
	}
	outline := sectorOutline(at, radius, antenna)
	edge := func(colour color.RGBA, width float64) {
		for i, from := range outline {
			c.fill(colour, stroke(from, outline[(i+1)%len(outline)], width))
		}
	}
	edge(white, 5)
	c.fill(colour, outline)
	edge(ink, 1.6)
}

type labelStyle int

const (
	plain  labelStyle = iota // on a translucent ground
	framed                   // on white
	tagged                   // white on ink
)

// labelNear writes a label at a bearing and distance from a point or, if that place is taken, a little aside or farther out.
func (c canvas) labelNear(text string, from pixel, bearing, distance float64, style labelStyle, taken []image.Rectangle) []image.Rectangle {
	for _, turn := range [...]float64{0, 0.5, -0.5, 1, -1, 1.6, -1.6, math.Pi} {
		for _, farther := range [...]float64{0, 12, 26, 44} {
			if grown := c.label(text, from.towards(bearing+turn, distance+farther), style, taken); len(grown) > len(taken) {
				return grown
			}
		}
	}
	return taken
}

// label writes a tag centred on a point, unless it would cover what is taken, and adds the room that it takes.
func (c canvas) label(text string, at pixel, style labelStyle, taken []image.Rectangle) []image.Rectangle {
	const widest, height = 140, 18
	text = shortened(c.body, text, widest)
	width := font.MeasureString(c.body, text).Ceil() + 8
	corner := at.point().Sub(image.Pt(width/2, height/2))
	corner.X = max(min(corner.X, c.Rect.Max.X-width-2), c.Rect.Min.X+2)
	corner.Y = max(min(corner.Y, c.Rect.Max.Y-height-2), c.Rect.Min.Y+2)
	tag := image.Rect(0, 0, width, height).Add(corner)
	if text == "" || slices.ContainsFunc(taken, tag.Overlaps) {
		return taken
	}
	letters := ink
	switch style {
	case plain:
		c.box(tag, color.NRGBA{0xff, 0xff, 0xff, 0xb8})
	case framed:
		c.box(tag, white)
		c.border(tag)
	case tagged:
		c.box(tag, ink)
		letters = white
	}
	c.textIn(letters, c.body, text, tag.Min.X+4, tag.Max.Y-4)
	return append(taken, tag)
}

func (p pixel) point() image.Point {
	const reach = 1 << 20
	return image.Pt(int(min(max(p.x, -reach), reach)), int(min(max(p.y, -reach), reach)))
}
