package picture

import (
	"image/color"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// estimateColour is in none of the palettes, and is not a stated transmitter's.
var estimateColour = color.RGBA{0xe6, 0x19, 0xc3, 0xff}

// location draws an estimated position with its 90 % circle and the outline of its region.
func (v view) location(l *radiomap.Location) {
	if l == nil {
		return
	}
	v.estimateLines(v.regionOutline(l.Region), 1)
	at := v.place(l.Position)
	v.estimateLines(dashedCircle(at, l.RadiusM*v.pixelsPerM), 1.8)
	if l.Facing() {
		azimuth := l.AzimuthDeg * math.Pi / 180
		tip := at.towards(azimuth, 34)
		v.estimateLines([][2]pixel{{at.towards(azimuth, 12), tip}, {at.towards(azimuth-0.17, 26), tip}, {at.towards(azimuth+0.17, 26), tip}}, 2.2)
	}
	v.estimateMark(at)
}

// regionOutline bounds, in squares of a few pixels, the densest patches that together hold 90 % of the probability.
func (v view) regionOutline(region []radiomap.Patch) (edges [][2]pixel) {
	const share, step = 0.9, 2
	cols, rows := v.Rect.Dx()/step+2, v.Rect.Dy()/step+2
	inside, held := make([]bool, cols*rows), 0.0
	square := func(p geo.Point) (col, row int) {
		at := v.place(p)
		return int(min(max(math.Round((at.x-float64(v.Rect.Min.X))/step), 0), float64(cols))),
			int(min(max(math.Round((at.y-float64(v.Rect.Min.Y))/step), 0), float64(rows)))
	}
	for _, p := range region {
		if held >= share {
			break
		}
		held += p.Probability
		toNorthWest := geo.Point{X: -p.SideM / 2, Y: p.SideM / 2}
		west, north := square(p.Centre.Add(toNorthWest))
		east, south := square(p.Centre.Sub(toNorthWest))
		for row := north; row < south; row++ {
			for col := west; col < east; col++ {
				inside[row*cols+col] = true
			}
		}
	}
	for i, in := range inside {
		corner := pixel{float64(v.Rect.Min.X + i%cols*step), float64(v.Rect.Min.Y + i/cols*step)}
		if i%cols > 0 && in != inside[i-1] {
			edges = append(edges, [2]pixel{corner, {corner.x, corner.y + step}})
		}
		if i >= cols && in != inside[i-cols] {
			edges = append(edges, [2]pixel{corner, {corner.x + step, corner.y}})
		}
	}
	return edges
}

func dashedCircle(centre pixel, radius float64) (dashes [][2]pixel) {
	const period, fewest, most = 13, 6, 2000
	count := math.Round(min(max(2*math.Pi*radius/period, fewest), most))
	for i := range int(count) {
		angle := 2 * math.Pi * float64(i) / count
		dashes = append(dashes, [2]pixel{centre.towards(angle, radius), centre.towards(angle+1.2*math.Pi/count, radius)})
	}
	return dashes
}

// estimateLines draws in the estimate's colour, with a white rim.
func (c canvas) estimateLines(lines [][2]pixel, width float64) {
	var rims, cores [][]pixel
	for _, l := range lines {
		rims, cores = append(rims, stroke(l[0], l[1], 2.2*width)), append(cores, stroke(l[0], l[1], width))
	}
	c.fill(white, rims...)
	c.fill(estimateColour, cores...)
}

func (c canvas) estimateMark(at pixel) {
	const arm = 5.5
	c.estimateLines([][2]pixel{{{at.x - arm, at.y - arm}, {at.x + arm, at.y + arm}}, {{at.x - arm, at.y + arm}, {at.x + arm, at.y - arm}}}, 2.4)
}

// indicativeMark is hollow: it stands for a scatterer that was not fitted.
func (c canvas) indicativeMark(at pixel) {
	ring := func(outer, inner float64) [][]pixel {
		hole := regular(at, inner, 4)
		return [][]pixel{regular(at, outer, 4), {hole[3], hole[2], hole[1], hole[0]}}
	}
	c.fill(white, ring(6, 2.2)...)
	c.fill(ink, ring(4.9, 3.3)...)
}

func (f Figure) anyScatterer(fitted bool) bool {
	return f.anyPanel(func(p Panel) bool {
		return slices.ContainsFunc(p.Scatterers, func(s radiomap.Scatterer) bool { return s.Fitted == fitted })
	})
}
