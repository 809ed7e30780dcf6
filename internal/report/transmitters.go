package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/storage/format/picture"
)

// More would bury the reader, and pass 10 MB.
const mostRows, mostCharts, mostDots = 300, 48, 1500

type transmitterRow struct {
	ID, Colour, Position, Antenna, Megahertz string
	Cells, Served, Strongest, ExpectedError  string
	Exponent, Spread                         string
	// Radius is that of a position that is only estimated.
	Radius string
	Chart  *chart
}

type transmitterTable struct {
	Rows, Charted []transmitterRow
	// Omitted were heard but have no row, Unplaced have no good position, and Uncharted found no room.
	Omitted, Unplaced, Uncharted int
}

func (r *Report) transmitters() (table transmitterTable) {
	order := slices.Clone(r.servers)
	for i, t := range r.network.Transmitters {
		if _, mapped := r.models[t.ID]; !mapped {
			order = append(order, i)
		}
	}
	table.Omitted = max(len(order)-mostRows, 0)
	var profiles []profile
	for place, i := range order[:len(order)-table.Omitted] {
		t := r.network.Transmitters[i]
		row, p := r.transmitterRow(t), r.profile(t)
		if place < len(r.servers) {
			c := picture.ServerColour(place)
			row.Colour, row.Served = fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B), percent(float64(r.served[i])/float64(len(r.mapped)))
		}
		if p.fitted {
			row.Exponent, row.Spread = fixed(p.exponent, 1), fixed(p.spreadDB, 1)
		}
		switch table.Rows = append(table.Rows, row); {
		case len(p.levels) == 0 && t.Site.Transmitter == nil:
			table.Unplaced++
		case len(p.levels) == 0:
		case len(profiles) == mostCharts:
			table.Uncharted++
		default:
			table.Charted, profiles = append(table.Charted, row), append(profiles, p)
		}
	}
	for i, c := range r.profileCharts(profiles) {
		table.Charted[i].Chart = &c
	}
	return table
}

func (r *Report) transmitterRow(t network.Transmitter) transmitterRow {
	row := transmitterRow{ID: t.ID, Position: none, Antenna: none, Megahertz: none, Served: "no map", Strongest: none, ExpectedError: none, Exponent: none, Spread: none}
	if tx := t.Site.Transmitter; tx != nil {
		if row.Position = position(tx.Position); tx.Antenna != nil {
			row.Antenna = number(tx.Antenna.AzimuthDeg) + "°"
		}
	} else if at := r.models[t.ID].Location; at != nil {
		row.Position, row.Radius = position(r.area.Grid.Frame.LatLon(at.Position)), radius(at)
	}
	// A network's transmitter has a default frequency where none is known, but never a default channel.
	if hertz := t.Site.Channel; hertz > 0 {
		row.Megahertz = number(float64(hertz) / 1e6)
	}
	cells, strongest := 0, math.Inf(-1)
	for _, c := range t.Cells {
		if c.Cell.Layer == r.area.Layer {
			cells, strongest = cells+1, max(strongest, float64(c.Power()))
			row.Strongest = fixed(strongest, 1)
		}
	}
	if model, mapped := r.models[t.ID]; mapped {
		row.ExpectedError = fixed(float64(model.ExpectedRMSE), 1)
	}
	row.Cells = count(cells)
	return row
}

// profile is a transmitter's measured level against distance, with the least-squares line
// level = interceptDBm − 10·exponent·log10(d / 1 m), and the residuals' standard deviation.
type profile struct {
	decades, levels                  []float64 // decades is log10(d / 1 m)
	fitted                           bool
	interceptDBm, exponent, spreadDB float64
}

// profile leaves out the cells at the noise floor, whose level is only a bound. It is empty without a
// position, or if an estimate of it may be out by over half the cells' typical distance.
func (r *Report) profile(t network.Transmitter) (p profile) {
	const leastCells, leastDecades = 10, 0.3 // distances must span a factor of two for a slope to mean anything
	grid, terrain, estimated := r.area.Grid, r.survey.Site.Terrain.In(r.area.Grid.Frame), r.models[t.ID].Location
	var from geo.Point
	var radiusM float64
	switch {
	case t.Site.Transmitter != nil:
		from = terrain.Raise(t.Site.Transmitter.In(grid.Frame))
	case estimated != nil:
		from, radiusM = terrain.Raise(estimated.Position), estimated.RadiusM
	default:
		return p
	}
	for _, c := range t.Cells {
		if c.Cell.Layer == r.area.Layer && !c.UpperBound() {
			p.decades = append(p.decades, math.Log10(max(from.Distance(terrain.Raise(grid.Centre(c.Cell))), 1)))
			p.levels = append(p.levels, float64(c.Power()))
		}
	}
	if radiusM > 0 && !(2*radiusM < math.Pow(10, stat.Mean(p.decades, nil))) {
		return profile{}
	}
	if len(p.levels) < leastCells || slices.Max(p.decades)-slices.Min(p.decades) < leastDecades {
		return p
	}
	intercept, slope := stat.LinearRegression(p.decades, p.levels, nil, false)
	squares := 0.0
	for i, level := range p.levels {
		residual := level - intercept - slope*p.decades[i]
		squares += residual * residual
	}
	p.fitted, p.interceptDBm, p.exponent, p.spreadDB = true, intercept, -slope/10, math.Sqrt(squares/float64(len(p.levels)-2))
	return p
}

// profileCharts share their axes, so that they can be compared.
func (r *Report) profileCharts(profiles []profile) (charts []chart) {
	frame := newChart(330, 190, "Distance, m", "Level, "+r.unit())
	if len(profiles) == 1 {
		frame = newChart(680, 260, frame.XLabel, frame.YLabel)
	}
	var decades, levels []float64
	for _, p := range profiles {
		decades, levels = append(decades, slices.Min(p.decades), slices.Max(p.decades)), append(levels, slices.Min(p.levels), slices.Max(p.levels))
	}
	if len(profiles) == 0 {
		return nil
	}
	const marginDecades = 0.05
	x := axis{low: slices.Min(decades) - marginDecades, high: slices.Max(decades) + marginDecades, start: frame.Left, end: frame.Right}
	y := newAxis(min(slices.Min(levels), r.threshold), max(slices.Max(levels), r.threshold), frame.Bottom, frame.Top, 6)
	frame.XTicks, frame.YTicks = distanceTicks(x), y.ticks()
	for _, p := range profiles {
		c := frame
		var dots strings.Builder
		for i := range min(len(p.levels), mostDots) {
			at := i * len(p.levels) / min(len(p.levels), mostDots)
			fmt.Fprintf(&dots, "M%g %gh.1", x.at(p.decades[at]), y.at(p.levels[at]))
		}
		c.Paths = []path{{"dots", dots.String()}}
		c.line("requirement", c.Left, y.at(r.threshold), c.Right, y.at(r.threshold))
		if near, far := slices.Min(p.decades), slices.Max(p.decades); p.fitted {
			c.line("trend", x.at(near), y.at(p.interceptDBm-10*p.exponent*near), x.at(far), y.at(p.interceptDBm-10*p.exponent*far))
		}
		charts = append(charts, c)
	}
	return charts
}

// distanceTicks marks round distances on an axis of decades.
func distanceTicks(x axis) (ticks []tick) {
	multiples := []float64{1, 2, 5}
	switch span := x.high - x.low; {
	case span > 2.7:
		multiples = []float64{1}
	case span < 0.7:
		multiples = []float64{1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8}
	}
	for decade := math.Floor(x.low); decade <= x.high; decade++ {
		for _, k := range multiples {
			if v := decade + math.Log10(k); v >= x.low && v <= x.high {
				ticks = append(ticks, tick{x.at(v), number(math.Pow(10, v))})
			}
		}
	}
	return ticks
}
