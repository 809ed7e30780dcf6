package results

import (
	"context"
	"fmt"

	"cgmap/model/network"
	"cgmap/model/plan"
	"cgmap/model/site"
	"cgmap/model/survey"
)

// Learn fits what a plan needs, from the cells of one transmitter or else from a network.
func (f Fitter) Learn(ctx context.Context, s site.Site, cells []survey.CellStats, n *network.Survey) (plan.Knowledge, error) {
	budget := f.budget()
	if s.Network == nil {
		if err := budget.Check("", s, len(cells)); err != nil {
			return plan.Knowledge{}, err
		}
		return plan.Learn(ctx, s, survey.Observations(cells), f.Progress)
	}
	if n == nil {
		n = network.New(s, nil)
	}
	// Any transmitter may need the default method, and have a bound in every visited cell.
	placed := s
	placed.Transmitter = &site.Transmitter{}
	if err := budget.Check("", placed, len(n.Visited())); err != nil {
		return plan.Knowledge{}, err
	}
	count := len(n.Transmitters)
	if count == 0 {
		count = len(s.Network.Listed)
	}
	if count > plan.MaxTransmitters {
		f.Log.Warn(fmt.Sprintf("the plan considers at most %d of %d transmitters, the listed and the best measured", plan.MaxTransmitters, count))
	}
	return plan.LearnNetwork(ctx, n, f.Progress)
}
