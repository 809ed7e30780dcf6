package watch

import (
	"maps"

	"cgmap/agent/wire"
	"cgmap/model/network"
	"cgmap/model/survey"
)

// Network is what has arrived of a network: each transmitter's cells and map, the scans, and who serves where.
type Network struct {
	*network.Survey
	Best map[survey.Tile]wire.Best
}

func (a *Assembler) network() (_ *Network, err error) {
	var parts []survey.SourceCells
	for _, s := range a.members {
		parts = append(parts, survey.SourceCells{Source: s.source, Cells: s.allCells()})
	}
	n := &Network{Survey: network.New(*a.site, parts), Best: maps.Clone(a.best)}
	for i := 0; err == nil && i < len(n.Transmitters); i++ {
		t := &n.Transmitters[i]
		t.Map, err = a.members[t.Source.Key()].wholeMap(a.site.Grid)
	}
	return n, err
}
