package experiment

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/storage/format/picture"
)

// Paper is the experiment of Sun, Zhu, Xu and Zhang: each method reconstructs each world from
// a few true cells, chosen by each of two rules, and is scored on the other cells.
type Paper struct {
	Worlds  Worlds
	Methods []estimate.Method
	Cells   []int // how many cells are measured, in ascending order
}

// The paper shows its maps for one number of cells, and convergence for a few.
const picturedCells = 20

var convergenceCells = []int{10, 20, 30}

// condition is one entry of the results.
type condition struct {
	selection selection
	method    estimate.Method
	cells     int
}

type paperFit struct {
	score.Errors
	model radiomap.Model
}

// paperTrial is what one world gave.
type paperTrial struct {
	seed    uint64
	fits    map[condition]paperFit
	figures map[selection]picture.Figure // of the first world only
}

// PaperResults is what the experiment measured.
type PaperResults struct {
	setup  Paper
	trials []paperTrial
}

// Run carries out the experiment. The same setup gives the same results.
func (p Paper) Run(ctx context.Context) (*PaperResults, error) {
	if len(p.Methods) == 0 || len(p.Cells) == 0 || p.Cells[0] < 1 || !slices.IsSorted(p.Cells) {
		return nil, errors.New("the experiment needs a method, and positive numbers of cells in ascending order")
	}
	trials, err := inEach(ctx, p.Worlds, p.trial)
	if err != nil {
		return nil, err
	}
	return &PaperResults{p, trials}, nil
}

func (p Paper) trial(ctx context.Context, bed *testbed) (paperTrial, error) {
	free, most := bed.freeCells(), slices.Max(p.Cells)
	if most >= len(free) {
		return paperTrial{}, fmt.Errorf("measuring %d of its %d free cells leaves none to score", most, len(free))
	}
	pictured := p.Cells[0]
	if slices.Contains(p.Cells, picturedCells) {
		pictured = picturedCells
	}
	t := paperTrial{seed: bed.seed, fits: map[condition]paperFit{}, figures: map[selection]picture.Figure{}}
	for _, rule := range selections {
		cells := rule.order(bed, free, most)
		panels := []picture.Panel{{
			Title: "Truth", Measured: cells[:pictured],
			Values: valuesAt(bed.Site, free, func(o radiomap.Observation) units.DBm { return o.Power }),
		}}
		for _, method := range p.Methods {
			for _, count := range p.Cells {
				m, err := coldFit(ctx, method, bed.surveyorsSite(), cells[:count])
				if err != nil {
					return paperTrial{}, err
				}
				fit := paperFit{score.Map(m, cells[count:]), m.Model}
				fit.model.Scatterers = nil
				t.fits[condition{rule, method, count}] = fit
				if count == pictured {
					panels = append(panels, estimatePanel(bed, free, m, fit.Errors))
				}
			}
		}
		if bed.seed == p.Worlds.FirstSeed {
			t.figures[rule] = picture.Figure{
				Title:    fmt.Sprintf("Maps from %d cells, %s", pictured, rule),
				Subtitle: fmt.Sprintf("Simulated world %d, without the cells that are partly occupied", bed.seed),
				Site:     bed.Site,
				Groups: []picture.Group{{
					Label: picture.PowerLabel(units.Calibrated), Panels: panels,
					Scale: picture.Scale{}.Fitted(panels[0].Values),
				}},
			}
		}
	}
	return t, nil
}

// coldFit uses a new estimator, since one that is kept may remember other cells.
func coldFit(ctx context.Context, method estimate.Method, s site.Site, cells []radiomap.Observation) (*radiomap.Map, error) {
	estimator, err := estimate.New(method, s, estimate.Options{})
	if err != nil {
		return nil, err
	}
	return estimator.Fit(ctx, cells)
}

func estimatePanel(bed *testbed, free []radiomap.Observation, m *radiomap.Map, e score.Errors) picture.Panel {
	return picture.Panel{
		Title:      fmt.Sprintf("%s: NMSE %.2f, %.1f dB", m.Model.Method, e.NMSE, e.RMSE),
		Scatterers: m.Model.Scatterers,
		Values: valuesAt(bed.Site, free, func(o radiomap.Observation) units.DBm {
			return units.DBm(m.PowerDBm[m.Grid.Index(o.Cell)])
		}),
	}
}
