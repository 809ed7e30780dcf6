package plan

import (
	"context"

	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Learn fits the site's default method to the cells measured so far, of which there may be none.
// The level of a map without cells means nothing unless the transmit power is known; its sigma does.
func Learn(ctx context.Context, s site.Site, cells []radiomap.Observation, progress func(stage string, done, total int)) (Knowledge, error) {
	if len(cells) == 0 {
		if s.Transmitter == nil {
			return Knowledge{}, nil
		}
		if tx := *s.Transmitter; tx.Power == nil {
			s.Transmitter, tx.Power = &tx, new(units.DBm)
		}
	}
	estimator, err := estimate.New("", s, estimate.Options{Progress: progress})
	if err != nil {
		return Knowledge{}, err
	}
	m, err := estimator.Fit(ctx, cells)
	return Knowledge{Measured: cells, Map: m, Estimator: estimator}, err
}
