// Package basemap holds what tells a reader where a map is: streets, water, contours and a grid of
// latitude and longitude. It is only drawn, and no estimator sees it.
package basemap

import (
	"fmt"
	"math"
	"strings"

	"cgmap/model/geo"
)

// Kind is what a line stands for.
type Kind string

// The kinds of line.
const (
	MainRoad Kind = "main_road"
	Street   Kind = "street"
	Path     Kind = "path"
	Railway  Kind = "railway"
	Waterway Kind = "waterway" // or a shore
)

// Line is a stretch of street or water.
type Line struct {
	Kind    Kind
	Corners []geo.LatLon
}

// Map is the streets and water around a site. The zero value has none.
type Map struct {
	Lines []Line
	// Water has for each body an outline, then its islands.
	Water [][][]geo.LatLon
	// OpenStreetMap says that these, or the site's buildings or woods, are its data.
	OpenStreetMap bool
	// TerrainSource names the file that the site's terrain came from, if that is known.
	TerrainSource string
}

// Credit names the sources of the map, and of contours at an interval that is zero if none is drawn.
func (m *Map) Credit(intervalM float64) string {
	var parts []string
	if m.OpenStreetMap {
		parts = append(parts, "Map data © OpenStreetMap contributors, ODbL.")
	}
	switch {
	case intervalM > 0 && m.TerrainSource != "":
		parts = append(parts, fmt.Sprintf("Contours every %g m, from %s.", intervalM, m.TerrainSource))
	case intervalM > 0:
		parts = append(parts, fmt.Sprintf("Contours every %g m.", intervalM))
	}
	return strings.Join(parts, " ")
}

// Local places a line's corners in a frame.
func Local(frame geo.Frame, corners []geo.LatLon) []geo.Point {
	points := make([]geo.Point, len(corners))
	for i, corner := range corners {
		points[i] = frame.Local(corner, 0)
	}
	return points
}

// GridLine is a parallel or a meridian.
type GridLine struct {
	AtM   float64 // north or east of the grid's corner
	Label string
}

// Graticule gives the parallels and meridians at round degrees that cross a grid, at least gapM apart.
func Graticule(grid geo.Grid, gapM float64) (parallels, meridians []GridLine) {
	corner, metre := grid.Frame.Origin(), grid.Frame.LatLon(geo.Point{X: 1, Y: 1})
	return gridLines(corner.Lat, metre.Lat-corner.Lat, grid.LengthM(), gapM, "N", "S"),
		gridLines(corner.Lon, math.Remainder(metre.Lon-corner.Lon, 360), grid.WidthM(), gapM, "E", "W")
}

func gridLines(fromDeg, degPerM, lengthM, gapM float64, positive, negative string) (lines []GridLine) {
	step := roundUp(gapM * degPerM)
	decimals := max(0, int(math.Ceil(-math.Log10(step)-1e-9)))
	for i := math.Ceil(fromDeg / step); i*step <= fromDeg+lengthM*degPerM; i++ {
		deg, side := math.Remainder(i*step, 360), positive
		if deg < 0 {
			side = negative
		}
		lines = append(lines, GridLine{(i*step - fromDeg) / degPerM, fmt.Sprintf("%.*f° %s", decimals, math.Abs(deg), side)})
	}
	return lines
}

// roundUp is the least of 1, 2 and 5 times a power of ten that is no less than v.
func roundUp(v float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(v)))
	for _, k := range []float64{1, 2, 5} {
		if k*decade >= v {
			return k * decade
		}
	}
	return 10 * decade
}
