package demo

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/units"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/world"
)

// networkResult sets what a subscriber received of a network against the truth.
type networkResult struct {
	world  *world.Network
	truths [][]units.DBm
	// heard is in the order of the world's Transmitters, and nil for one that has no map.
	heard []*network.Transmitter
	// These are by Grid.Index. A server is an index into the world's Transmitters.
	trueServers, trueLevels        []float32
	servers, levels, probabilities []float32
	visited                        []bool
}

func newNetworkResult(n *world.Network, truths [][]units.DBm, received *watch.Network) (*networkResult, error) {
	if received == nil {
		return nil, errors.New("the agent did not publish a network")
	}
	grid := n.Site.Grid
	r := &networkResult{world: n, truths: truths, heard: make([]*network.Transmitter, len(truths)), visited: make([]bool, grid.Len())}
	r.trueServers, r.trueLevels = world.BestServers(truths)
	indices := map[string]float32{}
	for i, t := range received.Transmitters {
		index := slices.IndexFunc(n.Transmitters, func(built world.Transmitter) bool { return built.ID == t.ID })
		if index < 0 {
			return nil, fmt.Errorf("the agent heard %q, which does not exist", t.ID)
		}
		indices[t.Source.Transmitter] = float32(index)
		if t.Map != nil {
			r.heard[index] = &received.Transmitters[i]
		}
		for _, c := range t.Cells {
			r.visited[grid.Index(c.Cell)] = true
		}
	}
	var errs [3]error
	r.levels, errs[0] = assemble(grid, received, func(tile wire.Best, cell int) float32 { return tile.PowerDBm[cell] })
	r.probabilities, errs[1] = assemble(grid, received, func(tile wire.Best, cell int) float32 { return tile.Probability[cell] })
	r.servers, errs[2] = assemble(grid, received, func(tile wire.Best, cell int) float32 {
		if tile.Server[cell] < 0 {
			return float32(math.NaN())
		}
		return indices[tile.Transmitters[tile.Server[cell]]]
	})
	return r, errors.Join(errs[:]...)
}

// assemble lays one field of the best server's tiles out on the grid.
func assemble(grid geo.Grid, received *watch.Network, field func(tile wire.Best, cell int) float32) ([]float32, error) {
	whole := radiomap.New(grid)
	for _, tile := range received.Best {
		values := make(wire.Levels, len(tile.Server))
		for cell := range values {
			values[cell] = field(tile, cell)
		}
		if err := (wire.Map{TileHeader: tile.TileHeader, PowerDBm: values, SigmaDB: tile.SigmaDB}).CopyTo(whole); err != nil {
			return nil, err
		}
	}
	return whole.PowerDBm, nil
}

// audible reports whether a transmitter's mean level in a cell is within the scanner's reach.
func (r *networkResult) audible(transmitter, cell int) bool {
	return r.truths[transmitter][cell] >= max(scanner.Sensitivity, units.DBm(r.trueLevels[cell]).Add(-scanner.DynamicRangeDB))
}

func (r *networkResult) describeMaps(out *strings.Builder) error {
	fmt.Fprintln(out, "\nThe maps that an MQTT subscriber received, against the truth in all outdoor cells and in those where the scanner can hear each:")
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "  Transmitter\tMethod\tMeasured cells\tRMSE in all\tRMSE where audible\tWithin the 90 % interval there")
	for i, t := range r.heard {
		if t == nil {
			fmt.Fprintf(table, "  %s\tno map\t\t\t\t\n", r.world.Transmitters[i].ID)
			continue
		}
		var everywhere, audible score.Tally
		for cell, power := range r.truths[i] {
			if math.IsNaN(float64(power)) {
				continue
			}
			if !t.Map.Has(cell) {
				return fmt.Errorf("the received map of %s lacks the outdoor cell %v", t.ID, r.world.Site.Grid.Cell(cell))
			}
			estimate, sigma := units.DBm(t.Map.PowerDBm[cell]), units.DB(t.Map.SigmaDB[cell])
			everywhere.Add(power, estimate, sigma)
			if r.audible(i, cell) {
				audible.Add(power, estimate, sigma)
			}
		}
		within := audible.Errors()
		fmt.Fprintf(table, "  %s\t%s\t%d\t%.2f dB\t%.2f dB\t%.0f %%\n",
			t.ID, t.Map.Model.Method, len(t.Cells), everywhere.Errors().RMSE, within.RMSE, 100*within.Coverage)
	}
	return table.Flush()
}

func (r *networkResult) describeBest(out *strings.Builder) error {
	var everywhere, unvisited score.Reliability
	var level score.Tally
	for cell, server := range r.trueServers {
		if math.IsNaN(float64(server)) {
			continue
		}
		if math.IsNaN(float64(r.servers[cell])) {
			return fmt.Errorf("no best server was received for the outdoor cell %v", r.world.Site.Grid.Cell(cell))
		}
		level.Add(units.DBm(r.trueLevels[cell]), units.DBm(r.levels[cell]), 0)
		everywhere.Add(float64(r.probabilities[cell]), r.servers[cell] == server)
		if !r.visited[cell] {
			unvisited.Add(float64(r.probabilities[cell]), r.servers[cell] == server)
		}
	}
	all, rest := everywhere.Overall(), unvisited.Overall()
	fmt.Fprintf(out, `
The best server:
  right in %.0f %% of all %d outdoor cells, and its level has an RMSE of %.2f dB
  right in %.0f %% of the %d that the vehicle did not visit, where its stated probability averages %.0f %%
`, 100*all.Right, all.Cells, level.Errors().RMSE, 100*rest.Right, rest.Cells, 100*rest.Stated)
	return nil
}

// reportNetwork prints the received maps' errors, and draws them beside the truth.
func reportNetwork(o Options, n *world.Network, truths [][]units.DBm, view watch.View) error {
	r, err := newNetworkResult(n, truths, view.Network)
	if err != nil {
		return err
	}
	var text strings.Builder
	if err := errors.Join(r.describeMaps(&text), r.describeBest(&text)); err != nil {
		return err
	}
	serversPath, mapsPath, err := r.writePictures(o.Dir)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(o.Results, "%sPicture: %s\nEach transmitter: %s\n", &text, serversPath, mapsPath)
	return err
}
