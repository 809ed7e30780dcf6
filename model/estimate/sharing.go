package estimate

import (
	"context"
	"fmt"

	"cgmap/model/estimate/internal/scatterer"
	"cgmap/model/radiomap"
)

// MostShared is how many transmitters are enough to learn a place from.
const MostShared = 16

// Evidence is what one transmitter's cells say of its place: the path loss exponent, the losses by
// buildings, hills and trees, the sizes and ranges of what those leave unexplained, and where a site stands.
// The zero
// value says nothing. Only Scatterer gives and takes any.
type Evidence struct{ of scatterer.Evidence }

// Learn gives the evidence of some cells, at a part of the cost of a Fit and with no effect on a Fit of those.
func (e *Estimator) Learn(ctx context.Context, cells []radiomap.Observation) (Evidence, error) {
	s, ok := e.fitter.(*scatterer.Estimator)
	if !ok {
		return Evidence{}, nil
	}
	cells, err := e.usable(cells)
	if err != nil {
		return Evidence{}, err
	}
	evidence, err := s.Learn(ctx, cells)
	if err != nil {
		return Evidence{}, fmt.Errorf("fit %s: %w", e.method, err)
	}
	return Evidence{evidence}, nil
}

// Evidence is that behind the last map of one of a network's transmitters.
func (e *Estimator) Evidence() Evidence {
	if s, ok := e.fitter.(*scatterer.Estimator); ok {
		return Evidence{s.Evidence()}
	}
	return Evidence{}
}

// Share hands over the evidence of the other transmitters of the same place. It counts from the next
// fit that learns everything afresh.
func (e *Estimator) Share(others []Evidence) {
	if s, ok := e.fitter.(*scatterer.Estimator); ok {
		var all []scatterer.Evidence
		for _, other := range others {
			all = append(all, other.of)
		}
		s.Share(all)
	}
}
