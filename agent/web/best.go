package web

import (
	"errors"
	"maps"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// server is a network's transmitter, as far as its tiles are compared with the others'.
type server struct {
	*store.Survey
	carrier string
}

// bestEvent is a tile of the best-server map. Its levels are the best server's.
type bestEvent struct {
	mapEvent
	// Servers are the numbers of the transmitters that are the best somewhere in the tile.
	Servers []uint32 `json:"servers"`
	// Service holds seven bytes for each cell: the margin and the ratio to interference, packed as
	// levels are; the index in Servers; the probability in percent; and the count of servers.
	Service []byte `json:"service"`
}

// rankMaps finds the best server in each cell of a tile. An earlier server wins a tie.
func rankMaps(grid geo.Grid, tile survey.Tile, servers []server) (bestEvent, error) {
	cols, rows := tile.Size(grid)
	ranking := network.NewRanking(cols * rows)
	for i, s := range servers {
		values, _, err := s.MapTile(tile)
		if errors.Is(err, store.ErrNoMap) {
			continue
		}
		if err != nil {
			return bestEvent{}, err
		}
		ranking.Add(i, s.carrier, values.PowerDBm, values.SigmaDB)
	}
	event, levels := bestEvent{Servers: []uint32{}}, store.MapValues{}
	for cell := range cols * rows {
		s, served := ranking.At(cell)
		index := 0
		if served {
			number := servers[s.Server].Number()
			if !slices.Contains(event.Servers, number) {
				event.Servers = append(event.Servers, number)
			}
			index = slices.Index(event.Servers, number)
		} else {
			s = network.Service{PowerDBm: math.NaN(), SigmaDB: math.NaN(), MarginDB: math.NaN(), SIRDB: math.NaN()}
		}
		levels.PowerDBm, levels.SigmaDB = append(levels.PowerDBm, float32(s.PowerDBm)), append(levels.SigmaDB, float32(s.SigmaDB))
		event.Service = appendLevel(appendLevel(event.Service, float32(s.MarginDB)), float32(s.SIRDB))
		event.Service = append(event.Service, byte(index), byte(math.Round(100*s.Probability)), byte(s.Servers))
	}
	event.mapEvent = newMapEvent(grid, tile, levels)
	return event, nil
}

// strongestMeasured finds the strongest measurement in each cell of a tile. A value outranks an upper bound.
func strongestMeasured(grid geo.Grid, tile survey.Tile, heard []*store.Survey) (cellsEvent, error) {
	strongest := map[int]measuredCell{}
	for _, member := range heard {
		cells, _, err := member.CellTile(tile)
		if err != nil {
			return cellsEvent{}, err
		}
		for _, c := range newCellsEvent(grid, cells).Cells {
			old, found := strongest[c.Index]
			if !found || old.UpperBound && !c.UpperBound || old.UpperBound == c.UpperBound && c.Power > old.Power {
				c.Transmitter = member.Number()
				strongest[c.Index] = c
			}
		}
	}
	return cellsEvent{slices.SortedFunc(maps.Values(strongest), func(a, b measuredCell) int { return a.Index - b.Index })}, nil
}
