package picture

import (
	"image"
	"image/color"
	"image/draw"
	"math"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
)

const (
	titleSize   = 22
	headingSize = 17
	bodySize    = 14
	smallSize   = 12
	lineHeight  = 22
)

var (
	white = color.RGBA{0xff, 0xff, 0xff, 0xff}
	ink   = color.RGBA{0x20, 0x24, 0x28, 0xff}
)

// pixel is a position on the canvas, with y downwards.
type pixel struct{ x, y float64 }

// towards moves p by a distance, at an angle in radians clockwise from up.
func (p pixel) towards(angle, distance float64) pixel {
	sin, cos := math.Sincos(angle)
	return pixel{p.x + distance*sin, p.y - distance*cos}
}

// canvas draws smooth shapes and text, clipped to its bounds.
type canvas struct {
	*image.RGBA
	title, heading, body, small font.Face
	rasterizer                  *vector.Rasterizer
}

func newCanvas(size image.Point) (canvas, error) {
	c := canvas{RGBA: image.NewRGBA(image.Rectangle{Max: size}), rasterizer: new(vector.Rasterizer)}
	c.box(c.Rect, white)
	typeface, err := opentype.Parse(goregular.TTF)
	if err != nil {
		return c, err
	}
	for face, size := range map[*font.Face]float64{&c.title: titleSize, &c.heading: headingSize, &c.body: bodySize, &c.small: smallSize} {
		if *face, err = opentype.NewFace(typeface, &opentype.FaceOptions{Size: size, DPI: 72}); err != nil {
			return c, err
		}
	}
	return c, nil
}

func (c canvas) within(r image.Rectangle) canvas {
	c.RGBA = c.SubImage(r).(*image.RGBA)
	return c
}

func (c canvas) box(r image.Rectangle, colour color.Color) {
	draw.Draw(c.RGBA, r, image.NewUniform(colour), image.Point{}, draw.Over)
}

func (c canvas) border(r image.Rectangle) {
	c.box(image.Rect(r.Min.X, r.Min.Y, r.Max.X, r.Min.Y+1), ink)
	c.box(image.Rect(r.Min.X, r.Max.Y-1, r.Max.X, r.Max.Y), ink)
	c.box(image.Rect(r.Min.X, r.Min.Y, r.Min.X+1, r.Max.Y), ink)
	c.box(image.Rect(r.Max.X-1, r.Min.Y, r.Max.X, r.Max.Y), ink)
}

// fill paints a shape. A ring wound against the first is a hole.
func (c canvas) fill(colour color.Color, rings ...[]pixel) {
	// The rasterizer walks every row that an edge spans, even off the canvas.
	const reach = 1 << 15
	near := func(v float64) float64 { return min(max(v, -reach), reach) }
	var bounds image.Rectangle
	for _, ring := range rings {
		for _, p := range ring {
			x, y := int(math.Floor(near(p.x))), int(math.Floor(near(p.y)))
			bounds = bounds.Union(image.Rect(x, y, x+1, y+1))
		}
	}
	if bounds = bounds.Intersect(c.Rect); bounds.Empty() {
		return
	}
	c.rasterizer.Reset(bounds.Dx(), bounds.Dy())
	for _, ring := range rings {
		for i, p := range ring {
			x, y := float32(near(p.x)-float64(bounds.Min.X)), float32(near(p.y)-float64(bounds.Min.Y))
			if i == 0 {
				c.rasterizer.MoveTo(x, y)
			} else {
				c.rasterizer.LineTo(x, y)
			}
		}
		c.rasterizer.ClosePath()
	}
	c.rasterizer.Draw(c.RGBA, bounds, image.NewUniform(colour), image.Point{})
}

// stroke is the shape of a straight line.
func stroke(from, to pixel, width float64) []pixel {
	across := math.Atan2(to.x-from.x, from.y-to.y) + math.Pi/2
	return []pixel{
		from.towards(across, width/2), to.towards(across, width/2), to.towards(across, -width/2), from.towards(across, -width/2),
	}
}

// regular is a polygon with a corner at the top.
func regular(centre pixel, radius float64, corners int) []pixel {
	ring := make([]pixel, corners)
	for i := range ring {
		ring[i] = centre.towards(2*math.Pi*float64(i)/float64(corners), radius)
	}
	return ring
}

// text writes on the baseline y, and returns the x where it ends.
func (c canvas) text(face font.Face, s string, x, y int) int { return c.textIn(ink, face, s, x, y) }

func (c canvas) textIn(colour color.RGBA, face font.Face, s string, x, y int) int {
	d := font.Drawer{Dst: c.RGBA, Src: image.NewUniform(colour), Face: face, Dot: fixed.P(x, y)}
	d.DrawString(shortened(face, s, c.Rect.Max.X-x))
	return d.Dot.X.Ceil()
}

// upright writes text that reads upwards, centred on a point.
func (c canvas) upright(face font.Face, s string, centre image.Point) {
	width := font.MeasureString(face, s).Ceil()
	flat := c
	flat.RGBA = image.NewRGBA(image.Rect(0, 0, width+1, lineHeight))
	flat.box(flat.Rect, white)
	flat.text(face, s, 0, bodySize+2)
	for y := range lineHeight {
		for x := range width {
			c.SetRGBA(centre.X-lineHeight/2+y, centre.Y+width/2-x, flat.RGBAAt(x, y))
		}
	}
}

func shortened(face font.Face, s string, width int) string {
	const longest = 400
	if font.MeasureString(face, s).Ceil() <= width {
		return s
	}
	runes := []rune(s)
	runes = runes[:min(len(runes), longest)]
	for len(runes) > 0 && font.MeasureString(face, string(runes)+"…").Ceil() > width {
		runes = runes[:len(runes)-1]
	}
	return string(runes) + "…"
}
