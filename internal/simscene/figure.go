package simscene

import (
	"math"

	"cgmap/model/units"
	"cgmap/sim/world"
	"cgmap/storage/format/picture"
)

// ServerFigure draws who serves where. The servers index the network's Transmitters, which keep
// their colours from one figure to the next.
func ServerFigure(n *world.Network, servers, levels, probabilities []float32) picture.ServerFigure {
	f := picture.ServerFigure{
		Site: n.Site, Best: servers, Probability: probabilities,
		Details: []picture.Group{{Label: picture.PowerLabel(units.Calibrated), Panels: []picture.Panel{{Title: "Its level", Values: levels}}}},
	}
	for layer := range n.Site.Grid.HeightsM {
		f.Layers = append(f.Layers, layer)
	}
	cells, served := make([]float64, len(n.Transmitters)), 0.0
	for _, server := range servers {
		if !math.IsNaN(float64(server)) {
			cells[int(server)]++
			served++
		}
	}
	for i, t := range n.Transmitters {
		f.Servers = append(f.Servers, picture.Server{Label: t.ID, Share: cells[i] / max(served, 1), Transmitter: t.World.Site.Transmitter})
	}
	return f
}

// TruthFigure is the ServerFigure of a network's truths.
func TruthFigure(n *world.Network, truths [][]units.DBm) picture.ServerFigure {
	servers, levels := world.BestServers(truths)
	certain, margins := make([]float32, len(servers)), make([]float32, len(servers))
	for cell, server := range servers {
		certain[cell], margins[cell] = 1, float32(math.NaN())
		for i, truth := range truths {
			if lead := levels[cell] - float32(truth[cell]); float32(i) != server && !(margins[cell] < lead) {
				margins[cell] = lead
			}
		}
	}
	f := ServerFigure(n, servers, levels, certain)
	f.Title = "Simulated truth"
	f.Details = append(f.Details, picture.Group{Label: "Margin, dB", Panels: []picture.Panel{{Title: "Its lead over the second", Values: margins}}})
	return f
}
