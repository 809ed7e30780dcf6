package locations

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/storage/format/picture"
)

// figure has a probability map for each of the best measured transmitters.
func (s Survey) figure() picture.Figure {
	const mostPanels = 24
	shown := slices.DeleteFunc(slices.Clone(s.Transmitters), func(t Transmitter) bool { return t.Location == nil })
	f := picture.Figure{Title: "Estimated position", Subtitle: "From the measurements alone. The dashed circle holds the transmitter with 90 % probability."}
	if slices.ContainsFunc(shown, func(t Transmitter) bool { return t.Stated != nil }) {
		f.Subtitle += " Red is what the settings state."
	}
	if s.Name != "" && s.Name != "default" {
		f.Title += ": " + s.Name
	}
	if len(shown) > mostPanels {
		slices.SortStableFunc(shown, func(a, b Transmitter) int { return len(b.Heard) - len(a.Heard) })
		f.Subtitle += fmt.Sprintf(" Shown: the %d best measured of %d. Choose others with --transmitter.", mostPanels, len(shown))
		shown = shown[:mostPanels]
	}
	grid := s.gridAround(shown)
	f.Site = site.Site{Grid: grid, Footprints: s.Site.Footprints, Network: s.Site.Network}
	group := picture.Group{Label: "Probability density, % of its peak", Scale: picture.Scale{Palette: picture.Uncertainty, Max: 100}}
	for _, t := range shown {
		group.Panels = append(group.Panels, s.panel(t, grid))
		for _, finding := range t.Findings {
			f.Notes = append(f.Notes, "Finding: "+finding.String()+".")
		}
	}
	if len(shown) == 1 && shown[0].Caveat != "" {
		f.Notes = append(f.Notes, "Caveat: "+shown[0].Caveat+".")
	}
	f.Groups = []picture.Group{group}
	return f
}

// gridAround takes in the cells and the circles, which may lie outside the survey's area. Its
// layer is above every roof, so that the buildings are drawn as outlines and hide nothing.
func (s Survey) gridAround(shown []Transmitter) geo.Grid {
	const cellsAcross, margin, leastM, aboveRoofsM = 320, 0.04, 30, 1e4
	own := s.Site.Grid
	low, high := geo.Point{X: math.Inf(1), Y: math.Inf(1)}, geo.Point{X: math.Inf(-1), Y: math.Inf(-1)}
	include := func(p geo.Point, reachM float64) {
		low.X, low.Y, high.X, high.Y = min(low.X, p.X-reachM), min(low.Y, p.Y-reachM), max(high.X, p.X+reachM), max(high.Y, p.Y+reachM)
	}
	for _, t := range shown {
		include(t.Location.Position, max(t.Location.RadiusM, leastM))
		for _, p := range t.Heard {
			include(p, 0)
		}
	}
	if len(shown) == 0 {
		return own
	}
	marginM := margin * max(high.X-low.X, high.Y-low.Y)
	include(low, marginM)
	include(high, marginM)
	size := high.Sub(low)
	cellM := math.Ceil(10*max(size.X, size.Y)/cellsAcross) / 10
	return geo.Grid{
		Frame: geo.NewFrame(own.Frame.LatLon(low)), CellM: cellM, Cols: int(math.Ceil(size.X / cellM)), Rows: int(math.Ceil(size.Y / cellM)),
		HeightsM: []float64{aboveRoofsM},
	}
}

func (s Survey) panel(t Transmitter, grid geo.Grid) picture.Panel {
	moved := func(p geo.Point) geo.Point { return grid.Frame.Local(s.Site.Grid.Frame.LatLon(p), p.Z) }
	mark := *t.Location
	mark.Position, mark.Region = moved(mark.Position), nil
	p := picture.Panel{Title: fmt.Sprintf("%s: within %.0f m", cmp.Or(t.ID, "Transmitter"), math.Ceil(mark.RadiusM)), Location: &mark, Values: make([]float32, grid.Len())}
	if t.Stated != nil {
		p.Sectors = []picture.Sector{{Transmitter: t.Stated}}
		p.Title += fmt.Sprintf(", %.0f m from the stated", t.Stated.In(grid.Frame).Sub(mark.Position).GroundNorm())
	}
	for _, at := range t.Heard {
		if cell, inside := grid.Locate(moved(at)); inside {
			p.Measured = append(p.Measured, radiomap.Observation{Cell: cell})
		}
	}
	for _, patch := range t.Location.Region {
		patch.Centre = moved(patch.Centre)
		spread(patch, grid, p.Values)
	}
	peak := max(slices.Max(p.Values), math.SmallestNonzeroFloat32)
	for i := range p.Values {
		p.Values[i] = p.Values[i] / peak * 100
	}
	return p
}

// spread adds to each cell the part of a patch's probability that lies on it.
func spread(p radiomap.Patch, grid geo.Grid, values []float32) {
	half := p.SideM / 2
	span := func(centre float64, cells int) (first, end int) {
		return int(max((centre-half)/grid.CellM, 0)), int(min(math.Ceil((centre+half)/grid.CellM), float64(cells)))
	}
	share := func(centre float64, i int) float64 {
		return (min(centre+half, float64(i+1)*grid.CellM) - max(centre-half, float64(i)*grid.CellM)) / p.SideM
	}
	west, east := span(p.Centre.X, grid.Cols)
	south, north := span(p.Centre.Y, grid.Rows)
	for row := south; row < north; row++ {
		for col := west; col < east; col++ {
			values[row*grid.Cols+col] += float32(p.Probability * share(p.Centre.X, col) * share(p.Centre.Y, row))
		}
	}
}
