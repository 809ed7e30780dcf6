package plan

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// MaxTransmitters is how many of a network's transmitters a plan considers: the listed and the best measured.
const MaxTransmitters = 32

// LearnNetwork is Learn for a network. The error to be lowered is that of the best server's level: in
// each cell, a transmitter counts as much as it may be the best there. Before anything is heard, it
// considers those that are listed with a position.
func LearnNetwork(ctx context.Context, n *network.Survey, progress func(stage string, done, total int)) (Knowledge, error) {
	k := Knowledge{Measured: n.Visited()}
	if len(k.Measured) == 0 {
		n = expected(n.Site)
	}
	order := n.ByPriority(func(t *network.Transmitter) int { return len(t.Cells) })
	mix := &mixture{network: n, progress: progress}
	for _, t := range order[:min(len(order), MaxTransmitters)] {
		own, err := Learn(ctx, t.Site, n.Observations(t), progress)
		if err != nil {
			return Knowledge{}, fmt.Errorf("transmitter %q: %w", t.ID, err)
		}
		mix.transmitters, mix.maps = append(mix.transmitters, t), append(mix.maps, own.Map)
	}
	if len(mix.maps) > 0 {
		k.Map, k.Estimator = Blend(slices.Values(mix.maps)), mix
	}
	return k, nil
}

// expected is the network of the listed transmitters that have a position. One of unknown power gets the others' greatest.
func expected(s site.Site) *network.Survey {
	var parts []survey.SourceCells
	var powers []units.DBm
	for _, l := range s.Network.Listed {
		if l.Position != nil {
			parts = append(parts, survey.SourceCells{Source: survey.Source{Transmitter: l.ID}})
		}
		if l.Power != nil {
			powers = append(powers, *l.Power)
		}
	}
	n := network.New(s, parts)
	n.Transmitters = slices.DeleteFunc(n.Transmitters, func(t network.Transmitter) bool { return t.Site.Transmitter == nil })
	for _, t := range n.Transmitters {
		if tx := t.Site.Transmitter; tx.Power == nil && len(powers) > 0 {
			tx.Power = new(slices.Max(powers))
		}
	}
	return n
}

// mixture is the error of the best server's level.
type mixture struct {
	network      *network.Survey
	transmitters []*network.Transmitter
	maps         []*radiomap.Map
	progress     func(stage string, done, total int)
}

// shares fills in how much each transmitter counts in a cell. They sum to 1 unless the cell is on no map.
func (x *mixture) shares(cell int, dst []float64) {
	clear(dst)
	best, found := 0, false
	for i, m := range x.maps {
		if m.Has(cell) && (!found || m.PowerDBm[cell] > x.maps[best].PowerDBm[cell]) {
			best, found = i, true
		}
	}
	sum, top := 0.0, x.maps[best]
	for i, m := range x.maps {
		if m.Has(cell) {
			dst[i] = weight(m, top, cell)
			sum += dst[i]
		}
	}
	for i := range dst {
		dst[i] /= max(sum, 1)
	}
}

// weight is twice the chance that a map exceeds the best in a cell.
func weight(m, best *radiomap.Map, cell int) float64 {
	lead := float64(best.PowerDBm[cell]-m.PowerDBm[cell]) / math.Hypot(float64(best.SigmaDB[cell]), float64(m.SigmaDB[cell]))
	return math.Erfc(lead / math.Sqrt2)
}

// Blend is the map of the best server's level, or nil if there are no maps. Its sigma and its
// cross-validated error are the transmitters', each counting in a cell as much as it may be the best
// there. It goes through the maps twice, and keeps none. A lone map passes on its Location.
func Blend(maps iter.Seq[*radiomap.Map]) *radiomap.Map {
	var best *radiomap.Map
	for m := range maps {
		if best == nil {
			best = radiomap.New(m.Grid)
			best.Model.Location = m.Model.Location
		} else {
			best.Model.Location = nil
		}
		for cell, power := range m.PowerDBm {
			if m.Has(cell) && !(power <= best.PowerDBm[cell]) {
				best.PowerDBm[cell], best.SigmaDB[cell] = power, m.SigmaDB[cell]
			}
		}
	}
	if best == nil {
		return nil
	}
	variances, weights := make([]float32, len(best.SigmaDB)), make([]float32, len(best.SigmaDB))
	var heldOut, checked float64
	for m := range maps {
		total := 0.0
		for cell, sigma := range m.SigmaDB {
			if m.Has(cell) {
				w := weight(m, best, cell)
				variances[cell], weights[cell], total = variances[cell]+float32(w)*sigma*sigma, weights[cell]+float32(w), total+w
			}
		}
		if errorDB := float64(m.Model.CrossValidatedRMSE); errorDB > 0 {
			heldOut, checked = heldOut+total*errorDB*errorDB, checked+total
		}
	}
	for cell, w := range weights {
		if w > 0 {
			best.SigmaDB[cell] = float32(math.Sqrt(float64(variances[cell] / w)))
		}
	}
	best.Model.ExpectedRMSE = best.ExpectedRMSE()
	if checked > 0 {
		best.Model.CrossValidatedRMSE = units.DB(math.Sqrt(heldOut / checked))
	}
	return best
}

// Uncertainty fits each transmitter again, since their estimators are too large to keep side by side.
func (x *mixture) Uncertainty(ctx context.Context, cells []geo.Cell) (estimate.Uncertainty, error) {
	shares := make([][]float64, len(cells))
	for i, c := range cells {
		shares[i] = make([]float64, len(x.maps))
		x.shares(x.network.Site.Grid.Index(c), shares[i])
	}
	sum := estimate.Uncertainty{Covariance: mat.NewSymDense(len(cells), nil)}
	for k, t := range x.transmitters {
		own, err := Learn(ctx, t.Site, x.network.Observations(t), x.progress)
		if err != nil {
			return sum, err
		}
		u, err := own.Estimator.Uncertainty(ctx, cells)
		if err != nil {
			return sum, err
		}
		for i := range cells {
			sum.NoiseDB2 += shares[i][k] * u.NoiseDB2 / float64(len(cells))
			for j := i; j < len(cells); j++ {
				sum.Covariance.SetSym(i, j, sum.Covariance.At(i, j)+math.Sqrt(shares[i][k]*shares[j][k])*u.Covariance.At(i, j))
			}
		}
	}
	return sum, nil
}
