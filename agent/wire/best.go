package wire

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/network"
)

// noServer marks a cell that is on no transmitter's map.
const noServer = -1

// Best is a tile of who serves where. Its lists but Transmitters run row by row from the south-west,
// and hold the fields of network.Service.
type Best struct {
	TileHeader
	// Transmitters are the ids, as heard, of those that serve in this tile.
	Transmitters []string `json:"transmitters"`
	// Server is an index into Transmitters, or −1.
	Server      []int  `json:"server"`
	PowerDBm    Levels `json:"power_dbm"`
	SigmaDB     Levels `json:"sigma_db"`
	Probability Levels `json:"probability"`
	MarginDB    Levels `json:"margin_db"`
	SIRDB       Levels `json:"sir_db"`
	Servers     []int  `json:"servers"`
}

// NewBest describes the ranking of a tile's cells, whose servers were added under their indices in transmitters.
func NewBest(h TileHeader, ranking *network.Ranking, transmitters []network.Transmitter) Best {
	p, nan := Best{TileHeader: h, Transmitters: []string{}}, math.NaN()
	for cell := range h.Cols * h.Rows {
		server := noServer
		s, served := ranking.At(cell)
		if served {
			id := transmitters[s.Server].Source.Transmitter
			server = slices.Index(p.Transmitters, id)
			if server < 0 {
				server, p.Transmitters = len(p.Transmitters), append(p.Transmitters, id)
			}
		} else {
			s = network.Service{PowerDBm: nan, SigmaDB: nan, Probability: nan, MarginDB: nan, SIRDB: nan}
		}
		p.Server, p.Servers = append(p.Server, server), append(p.Servers, s.Servers)
		p.PowerDBm, p.SigmaDB = append(p.PowerDBm, float32(s.PowerDBm)), append(p.SigmaDB, float32(s.SigmaDB))
		p.MarginDB, p.SIRDB = append(p.MarginDB, float32(s.MarginDB)), append(p.SIRDB, float32(s.SIRDB))
		p.Probability = append(p.Probability, float32(s.Probability))
	}
	return p
}

func (p Best) check() error {
	if err := (Map{TileHeader: p.TileHeader, PowerDBm: p.PowerDBm, SigmaDB: p.SigmaDB}).check(); err != nil {
		return err
	}
	n := len(p.PowerDBm)
	if len(p.Server) != n || len(p.Probability) != n || len(p.MarginDB) != n || len(p.SIRDB) != n || len(p.Servers) != n {
		return errors.New("server, probability, margin_db, sir_db and servers must have cols × rows items")
	}
	if slices.ContainsFunc(p.Transmitters, func(id string) bool { return id == "" || Source{Transmitter: id}.check() != nil }) {
		return errors.New("transmitters holds an impossible id")
	}
	for i, server := range p.Server {
		served := !math.IsNaN(float64(p.PowerDBm[i]))
		sound := server >= 0 && server < len(p.Transmitters) && p.Probability[i] >= 0 && p.Probability[i] <= 1 && p.Servers[i] >= 1
		if served && !sound || !served && server != noServer || p.MarginDB[i] < 0 {
			return fmt.Errorf("the cell with index %d has an impossible server, probability, margin or count of servers", i)
		}
	}
	return nil
}
