package export

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/network"
	"cgmap/storage/format/picture"
)

// loneID names the transmitter of a survey that has only one, and no id for it.
const loneID = "transmitter"

// service is who serves where. Its slices are indexed by Grid.Index, and hold NaN where there is no value.
type service struct {
	// servers are those that were ranked, the one that serves the most cells first.
	servers                                               []picture.Server
	best                                                  []float32 // indexes servers
	powerDBm, sigmaDB, probability, marginDB, sirDB, near []float32
}

// bestTable has a row for each cell. Its samples are those of the cell's best server.
func (s Survey) bestTable() (*table, error) {
	if s.Network == nil {
		s.Network = &network.Survey{Transmitters: []network.Transmitter{{ID: cmp.Or(s.ID, loneID), Site: s.Site, Cells: s.Cells, Map: s.Map}}}
	}
	grid, ranking := s.Site.Grid, s.Ranking
	if ranking == nil {
		ranking = network.NewRanking(grid.Len())
		for i, tx := range s.Network.Transmitters {
			if tx.Map != nil && tx.Map.Grid.Equal(grid) {
				ranking.Add(i, tx.Carrier, tx.Map.PowerDBm, tx.Map.SigmaDB)
			}
		}
	}
	if len(ranking.Servers()) == 0 {
		return nil, errors.New("there is no map of this site yet")
	}
	v := newService(ranking, s.Network.Transmitters, grid.Len())
	t := &table{Survey: s, what: Best, grid: grid, service: v, id: func(i int) string { return v.servers[int(v.best[i])].Label }}
	samples := map[int]int64{}
	for _, tx := range s.Network.Transmitters {
		for _, c := range tx.Cells {
			if i := grid.Index(c.Cell); grid.Contains(c.Cell) && t.has(i) && t.id(i) == tx.ID {
				samples[i] = c.Samples
			}
		}
	}
	of := func(values []float32) func(int) float64 { return func(i int) float64 { return float64(values[i]) } }
	t.fields = []field{
		{"power_dbm", t.powerUnit(), 2, t.power}, {"sigma_db", "dB", 2, of(v.sigmaDB)},
		{"probability", "", 2, of(v.probability)}, {"margin_db", "dB", 2, of(v.marginDB)}, {"sir_db", "dB", 2, of(v.sirDB)},
		{"servers", "", 0, of(v.near)}, {"samples", "", 0, func(i int) float64 { return float64(samples[i]) }},
	}
	return t, nil
}

func newService(ranking *network.Ranking, transmitters []network.Transmitter, cells int) *service {
	v := &service{}
	for _, values := range []*[]float32{&v.best, &v.powerDBm, &v.sigmaDB, &v.probability, &v.marginDB, &v.sirDB, &v.near} {
		*values = slices.Repeat([]float32{float32(math.NaN())}, cells)
	}
	served, total := make([]int, len(transmitters)), 0
	for i := range cells {
		if at, found := ranking.At(i); found {
			v.best[i], v.powerDBm[i], v.sigmaDB[i] = float32(at.Server), float32(at.PowerDBm), float32(at.SigmaDB)
			v.probability[i], v.marginDB[i], v.sirDB[i], v.near[i] = float32(at.Probability), float32(at.MarginDB), float32(at.SIRDB), float32(at.Servers)
			served[at.Server]++
			total++
		}
	}
	order, place := ranking.Servers(), make([]float32, len(transmitters))
	slices.SortStableFunc(order, func(a, b int) int { return served[b] - served[a] })
	for i, server := range order {
		tx := &transmitters[server]
		place[server] = float32(i)
		v.servers = append(v.servers, picture.Server{Label: tx.ID, Share: float64(served[server]) / float64(max(total, 1)), Transmitter: tx.Site.Transmitter})
	}
	for i, server := range v.best {
		if server >= 0 {
			v.best[i] = place[int(server)]
		}
	}
	return v
}

// quantity is a number by cell that pictures show.
type quantity struct {
	title, label string
	scale        picture.Scale
	values       []float32
}

func (t *table) quantities() []quantity {
	v := t.service
	return []quantity{
		{"Level of the best server", picture.PowerLabel(t.level()), picture.Scale{}, v.powerDBm},
		{"Probability that it is the best", "Probability", picture.Scale{Max: 1}, v.probability},
		{"Margin over the second", "Margin, dB", picture.Scale{Max: 20}, v.marginDB},
		{"Ratio to the others on its channel", "Signal to interference, dB", picture.Scale{Min: -10, Max: 20}, v.sirDB},
		{fmt.Sprintf("Servers within %d dB of the best", network.OverlapDB), "Servers", picture.Scale{Palette: picture.Uncertainty, Min: 1, Max: 6}, v.near},
	}
}

func (t *table) serverFigure() picture.ServerFigure {
	const mostLayers = 4
	f := picture.ServerFigure{
		Title: t.titled("Best server"), Site: t.Site, Servers: t.service.servers, Best: t.service.best, Probability: t.service.probability,
	}
	f.Site.Transmitter = nil // it is drawn as a sector
	measured := t.Network.Visited()
	f.Subtitle = fmt.Sprintf("%s, %d mapped. Measured cells: %d.", t.Network.DescribeHeard(), len(f.Servers), len(measured))
	layers := len(t.grid.HeightsM)
	for i := range min(layers, mostLayers) {
		f.Layers = append(f.Layers, i*(layers-1)/max(min(layers, mostLayers)-1, 1))
	}
	if layers > mostLayers {
		f.Subtitle += fmt.Sprintf(" Of %d layers, %d are shown.", layers, mostLayers)
	}
	for _, q := range t.quantities() {
		f.Details = append(f.Details, picture.Group{Label: q.label, Scale: q.scale, Panels: []picture.Panel{{Title: q.title, Values: q.values}}})
	}
	f.Details[1].Panels[0].Measured = measured
	return f
}
