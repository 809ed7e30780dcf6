package results

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cgmap/agent/offline"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/survey"
)

// NetworkResult is one method's errors on a network, pooled over the folds of one hold-out. Only cells where a
// transmitter was heard count towards its errors.
type NetworkResult struct {
	HoldOut offline.HoldOut
	Method  estimate.Method
	All     Scores
	// ByTransmitter is in the order of the network's.
	ByTransmitter []Scores
}

// Scores judge the maps of some transmitters, and the cells where one of them is said to be the best server.
type Scores struct {
	Levels score.Tally
	Best   score.Reliability
}

// NetworkMethods are those compared on a network unless others are named. The paper's methods take far longer.
func NetworkMethods(n *network.Survey) []estimate.Method {
	if slices.ContainsFunc(n.Transmitters, func(t network.Transmitter) bool { return t.Site.Transmitter != nil }) {
		return []estimate.Method{estimate.Scatterer, estimate.Kriging, estimate.KrigingTrend}
	}
	return estimate.Methods(n.Site)
}

// Evaluate holds the same places out of every transmitter's fit, with what the scans say of them.
// It leaves out blocks if all the cells lie in one.
func (f Fitter) Evaluate(ctx context.Context, e offline.Evaluation, n *network.Survey) ([]NetworkResult, error) {
	f.Budget = f.budget()
	e.Site = n.Site
	splits, folds, err := e.Splits(n.Visited())
	if err != nil {
		return nil, err
	}
	test := holdOutTest{Fitter: f, network: n, total: len(e.Methods) * folds}
	test.jobs, test.workers = f.jobs(n, e.Methods[0], 0, 0)
	var results []NetworkResult
	for _, split := range splits {
		for _, method := range e.Methods {
			r := NetworkResult{HoldOut: split.HoldOut, Method: method, ByTransmitter: make([]Scores, len(n.Transmitters))}
			for _, fold := range split.Folds {
				if err := test.run(ctx, &r, fold.Held); err != nil {
					return nil, fmt.Errorf("holding out %s: %w", split.HoldOut, err)
				}
			}
			results = append(results, r)
		}
	}
	if len(test.failed) > 0 {
		f.Log.Warn(fmt.Sprintf("some fits of %s failed, and are left out: %v", someOf(test.failed), test.firstErr))
	}
	return results, nil
}

type holdOutTest struct {
	Fitter
	network     *network.Survey
	jobs        []job
	workers     int
	done, total int // fits, and folds
	failed      []string
	firstErr    error
}

// run adds one fold to a result. held has the strongest measurement of each of its cells.
func (h *holdOutTest) run(ctx context.Context, r *NetworkResult, held []radiomap.Observation) error {
	isHeld := make(map[geo.Cell]bool, len(held))
	for _, o := range held {
		isHeld[o.Cell] = true
	}
	shown := func(cells []survey.CellStats) []survey.CellStats {
		return slices.DeleteFunc(slices.Clone(cells), func(c survey.CellStats) bool { return isHeld[c.Cell] })
	}
	fits := h.newNetworkFit(h.jobs, h.workers, r.Method, func(j job) []radiomap.Observation {
		heard := shown(j.Cells)
		if len(heard) == 0 {
			return nil // a survey without these cells would not know of it
		}
		return network.Observations(heard, shown(h.network.Scans[j.Source.Channel]))
	})
	build := func(j job) (*radiomap.Map, error) { return fits.fit(ctx, j, r.Method) }
	ranking, failures := network.NewRanking(len(held)), 0
	err := eachFit(ctx, h.jobs, h.workers, build, func(j job, m *radiomap.Map, err error) {
		h.done++
		h.report("hold-out fits", h.done, h.total*len(h.jobs))
		if err != nil {
			if !errors.Is(err, estimate.ErrNoCells) {
				failures++
				h.fail(j.ID, err)
			}
			return
		}
		truth := survey.Observations(slices.DeleteFunc(slices.Clone(j.Cells), func(c survey.CellStats) bool { return !isHeld[c.Cell] }))
		r.All.Levels.AddMap(m, truth)
		r.ByTransmitter[j.index].Levels.AddMap(m, truth)
		powerDBm, sigmaDB := make([]float32, len(held)), make([]float32, len(held))
		for i, o := range held {
			powerDBm[i], sigmaDB[i] = m.PowerDBm[m.Grid.Index(o.Cell)], m.SigmaDB[m.Grid.Index(o.Cell)]
		}
		ranking.Add(j.index, j.Carrier, powerDBm, sigmaDB)
	})
	if err != nil {
		return err
	}
	if failures > 0 && len(ranking.Servers()) == 0 {
		return h.firstErr
	}
	h.judge(r, ranking, held)
	return nil
}

func (h *holdOutTest) fail(id string, err error) {
	if h.firstErr == nil {
		h.firstErr = err
	}
	if !slices.Contains(h.failed, id) {
		h.failed = append(h.failed, id)
	}
}

// judge counts a best server as right if nothing stronger was measured in the cell.
func (h *holdOutTest) judge(r *NetworkResult, ranking *network.Ranking, held []radiomap.Observation) {
	grid := h.network.Site.Grid
	for i, strongest := range held {
		said, found := ranking.At(i)
		if !found || strongest.UpperBound {
			continue
		}
		cells := h.network.Transmitters[said.Server].Cells
		at, heard := slices.BinarySearchFunc(cells, grid.Index(strongest.Cell), func(c survey.CellStats, index int) int { return grid.Index(c.Cell) - index })
		right := heard && cells[at].Power() >= strongest.Power
		r.All.Best.Add(said.Probability, right)
		r.ByTransmitter[said.Server].Best.Add(said.Probability, right)
	}
}
