package network

import (
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
)

// Observations is what a transmitter's map is fitted to, in index order: its measured cells, and an
// upper bound in each cell where its channel was scanned and it was never heard.
func Observations(heard, scanned []survey.CellStats) []radiomap.Observation {
	measured := make(map[geo.Cell]bool, len(heard))
	for _, c := range heard {
		measured[c.Cell] = true
	}
	cells := slices.Clone(heard)
	for _, c := range scanned {
		if !measured[c.Cell] {
			cells = append(cells, c)
		}
	}
	survey.SortCells(cells)
	return survey.Observations(cells)
}

// Observations is what the transmitter's map is fitted to.
func (n *Survey) Observations(t *Transmitter) []radiomap.Observation {
	return Observations(t.Cells, n.Scans[t.Source.Channel])
}
