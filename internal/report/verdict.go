package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"cgmap/internal/coverage"
	"cgmap/model/radiomap"
)

// sure is the probability beyond which a verdict is given: the 90 % interval then lies wholly on one side.
const sure = 0.95

// sureSigmas above or below a threshold, a cell is on that side with 90 % probability.
const sureSigmas = 1.2816

type verdict struct {
	Outcome, Class      string
	Required, Threshold string
	IsDefault           bool
	Share, Low, High    string
	Chance              string
	// BeyondMap is the share of the polygon that is not judged, if any.
	BeyondMap string
	// Contradicted is the share of the measured cells that the map is far from, if there are too many for a verdict.
	Contradicted string
	// MapShare counts the cells by their estimate, and MeasuredShare the measured ones by their measurement.
	MapShare, MeasuredShare string
	Visited, ExpectedError  string
	Gauge                   gauge
}

// gauge holds positions along a bar, in percent of its length.
type gauge struct {
	Low, Width, Median, Required float64
	Ticks                        []tick
}

func (r *Report) verdict() verdict {
	required := r.request.Percent / 100
	low, high := r.shares.Interval()
	chance := r.shares.Chance(required)
	v := verdict{
		Outcome: "Not decided", Class: "undecided", Required: number(r.request.Percent) + nbsp + "%", Threshold: number(r.threshold) + nbsp + r.unit(),
		IsDefault: r.request.Threshold == nil && r.request.Percent == DefaultPercent,
		Share:     percent(r.shares.Median()), Low: percent(low), High: percent(high), Chance: probability(chance),
		MapShare: percent(r.share(func(i int) bool { return coverage.Reaches(r.level[i], r.threshold) })),
	}
	switch {
	case chance >= sure:
		v.Outcome, v.Class = "Requirement met", "met"
	case chance <= 1-sure:
		v.Outcome, v.Class = "Requirement not met", "failed"
	}
	if r.partial() {
		v.Outcome, v.BeyondMap = v.Outcome+" in the mapped part", percent(r.area.BeyondGrid)
	}
	if share, tooMany := r.contradicted(); tooMany {
		v.Outcome, v.Class, v.Contradicted = "No verdict", "undecided", percent(share)
	}
	measured := r.measuredInArea()
	v.Visited, v.MeasuredShare = percent(float64(len(measured))/float64(len(r.mapped))), none
	if len(measured) > 0 {
		short := func(o radiomap.Observation) bool {
			return o.UpperBound || !coverage.Reaches(float32(o.Power), r.threshold)
		}
		v.MeasuredShare = percent(float64(len(slices.DeleteFunc(slices.Clone(measured), short))) / float64(len(measured)))
	}
	variance := 0.0
	for _, i := range r.mapped {
		variance += float64(r.sigma[i] * r.sigma[i])
	}
	v.ExpectedError = decibels(math.Sqrt(variance / float64(len(r.mapped))))

	scale := newAxis(max(0, 100*min(low, required)-5), 100, 0, 100, 6)
	v.Gauge = gauge{
		Low: scale.at(100 * low), Width: scale.at(100*high) - scale.at(100*low), Median: scale.at(100 * r.shares.Median()),
		Required: scale.at(100 * required), Ticks: scale.ticks(),
	}
	return v
}

// contradicted is the share of the measured cells whose strongest measurement is over 10 dB and two sigmas
// from the map. Fading and late handovers explain a few. More show a map that cannot be trusted, as when
// a transmitter that was logged only while it served is carried on at that level into the others' areas.
func (r *Report) contradicted() (share float64, tooMany bool) {
	const farDB, farSigmas, mostShare, leastCells = 10, 2, 0.15, 5
	measured, far := r.measuredInArea(), 0
	for _, o := range measured {
		i := r.area.Grid.Index(o.Cell)
		excess, limit := float64(r.level[i])-float64(o.Power), max(farDB, farSigmas*float64(r.sigma[i]))
		if excess > limit || excess < -limit && !o.UpperBound {
			far++
		}
	}
	share = float64(far) / float64(max(len(measured), 1))
	return share, far >= leastCells && share > mostShare
}

func (r *Report) measuredInArea() []radiomap.Observation {
	return slices.DeleteFunc(slices.Clone(r.measured), func(o radiomap.Observation) bool {
		_, found := slices.BinarySearch(r.mapped, r.area.Grid.Index(o.Cell))
		return !found
	})
}

// mostHoles are listed.
const mostHoles = 8

type holeRow struct {
	Number, Position, Area, Share, Median, Weakest, Server, Measured string
	middle                                                           int
}

type holeTable struct {
	Rows []holeRow
	// Others is how many smaller ones there are, and OthersShare their share of the area together.
	Others      int
	OthersShare string
}

func (r *Report) holes() (table holeTable) {
	grid, measured, others := r.area.Grid, map[int]bool{}, 0
	for _, o := range r.measured {
		measured[grid.Index(o.Cell)] = true
	}
	for i, hole := range r.area.Holes(r.level, r.threshold) {
		if i >= mostHoles {
			table.Others, others = table.Others+1, others+len(hole.Cells)
			continue
		}
		levels, served, visited := sortedAt(r.level, hole.Cells), make([]int, len(r.served)), 0
		for _, cell := range hole.Cells {
			served[int(r.best[cell])]++
			if measured[cell] {
				visited++
			}
		}
		table.Rows = append(table.Rows, holeRow{
			Number: holeName(i), Position: position(grid.Frame.LatLon(grid.Centre(grid.Cell(hole.Middle)))), middle: hole.Middle,
			Area: r.extent(len(hole.Cells)), Share: percent(float64(len(hole.Cells)) / float64(len(r.mapped))),
			Median: fixed(quantile(levels, 0.5), 1), Weakest: fixed(levels[0], 1),
			Server: r.network.Transmitters[slices.Index(served, slices.Max(served))].ID, Measured: count(visited),
		})
	}
	table.OthersShare = percent(float64(others) / float64(len(r.mapped)))
	return table
}

func holeName(i int) string { return "H" + strconv.Itoa(i+1) }

// extent is the area of some cells.
func (r *Report) extent(cells int) string {
	const m2InKm2 = 1e6
	areaM2 := float64(cells) * r.area.Grid.CellM * r.area.Grid.CellM
	if areaM2 >= m2InKm2 {
		return fmt.Sprintf("%.2f%skm²", areaM2/m2InKm2, nbsp)
	}
	return count(int(math.Round(areaM2))) + nbsp + "m²"
}
