package offline

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"cgmap/agent/internal/offsets"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// receiver is what has one offset.
type receiver struct {
	name     string
	relative bool
	passes   []*pass
	// cells and shared count its measured cells, and those of them that another receiver has too.
	cells, shared int
}

func (g *Gridding) receivers() []*receiver {
	var all []*receiver
	for _, p := range g.passes {
		if len(p.cells)+len(p.parts) == 0 {
			continue
		}
		i := slices.IndexFunc(all, func(r *receiver) bool { return r.name == p.receiver && r.relative == p.relative })
		if i < 0 {
			i, all = len(all), append(all, &receiver{name: p.receiver, relative: p.relative})
		}
		all[i].passes = append(all[i].passes, p)
	}
	return all
}

// calibrate takes from each receiver's cells how much higher it reads than the others, where the cells show that.
func (g *Gridding) calibrate(ctx context.Context, chosen selection) error {
	m, receivers := &g.result, g.receivers()
	m.Relative = slices.ContainsFunc(m.Summaries, func(a LogSummary) bool { return a.Relative })
	reference, err := g.reference(receivers)
	if err != nil || len(receivers) < 2 || g.choice.OneReceiver {
		return err
	}
	m.Relative = !slices.ContainsFunc(receivers, func(r *receiver) bool { return !r.relative }) || reference != nil && reference.relative
	rigs, signals := make([]offsets.Rig, len(receivers)), make([]offsets.Signal, len(chosen.sites))
	for i, r := range receivers {
		rigs[i] = offsets.Rig{Calibrated: !r.relative, Reference: r == reference}
	}
	for i, place := range chosen.sites {
		signals[i] = offsets.Signal{Site: place, Cells: map[int][]survey.CellStats{}}
		for j, r := range receivers {
			if cells := merged(r.passes, func(p *pass) []survey.CellStats { return chosen.cellsIn(p, i) }); len(cells) > 0 {
				signals[i].Cells[j] = cells
			}
		}
		countShared(receivers, signals[i])
	}
	found, err := offsets.EstimateAcross(ctx, signals, rigs)
	if err != nil {
		return err
	}
	for i, r := range receivers {
		if err := g.correct(r, found[i]); err != nil {
			return err
		}
	}
	return nil
}

func (g *Gridding) reference(receivers []*receiver) (*receiver, error) {
	if g.choice.Reference == "" {
		return nil, nil
	}
	var names []string
	for _, r := range receivers {
		if r.name == g.choice.Reference || filepath.Base(r.name) == g.choice.Reference {
			return r, nil
		}
		names = append(names, r.name)
	}
	return nil, choiceErrorf("--reference names %q, but the receivers are %q", g.choice.Reference, names)
}

func countShared(receivers []*receiver, signal offsets.Signal) {
	rigsAt := map[geo.Cell]int{}
	for _, cells := range signal.Cells {
		for _, c := range cells {
			rigsAt[c.Cell]++
		}
	}
	for i, cells := range signal.Cells {
		receivers[i].cells += len(cells)
		for _, c := range cells {
			receivers[i].shared += min(rigsAt[c.Cell]-1, 1)
		}
	}
}

// correct applies an offset only on good evidence, since two logs are as often one receiver's on different roads.
func (g *Gridding) correct(r *receiver, offset offsets.Offset) error {
	const leastShared, leastCells, sigmasIfShared, sigmasIfNear = 3, 30, 2, 4
	m, sigmas := &g.result, math.Abs(float64(offset.Value/offset.Sigma))
	compared := r.shared >= leastShared
	switch {
	case compared && (sigmas > sigmasIfShared || r.relative && offset.Value != 0), r.cells >= leastCells && sigmas > sigmasIfNear:
		m.Notes = append(m.Notes, fmt.Sprintf("receiver %q reads %+.1f ± %.1f dB, which is taken off; --one-receiver applies no offsets",
			r.name, offset.Value, offset.Sigma))
		for _, p := range r.passes {
			p.shift(-offset.Value)
		}
	case compared:
		m.Notes = append(m.Notes, fmt.Sprintf("receiver %q needs no correction", r.name))
	case r.relative && !m.Relative:
		return choiceErrorf("the levels of %q are relative, and it shares too few cells with the others to be calibrated against them: map it apart", r.name)
	default:
		m.Notes = append(m.Notes, fmt.Sprintf("receiver %q shares too few cells with the others to be calibrated, and is taken as it stands", r.name))
	}
	return nil
}

func (p *pass) shift(gain units.DB) {
	for _, part := range append(p.parts, survey.SourceCells{Cells: p.cells}) {
		for i, c := range part.Cells {
			part.Cells[i].Stats = c.Shift(gain)
		}
	}
}
