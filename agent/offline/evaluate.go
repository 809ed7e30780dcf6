package offline

import (
	"context"
	"errors"
	"fmt"

	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
)

// HoldOut is a way to choose the cells that a fit is not shown.
type HoldOut string

// Neighbouring cells of a track are alike, so the two ways answer different questions.
const (
	RandomCells HoldOut = "cells"  // how well gaps along the track are filled
	Blocks      HoldOut = "blocks" // how well places off the track are predicted
)

// Evaluation is a cross-validation of methods on a survey's own cells.
type Evaluation struct {
	Site    site.Site
	Methods []estimate.Method
	Folds   int
	BlockM  float64
	Seed    uint64
	// Progress, if set, is called during the fits.
	Progress func(stage string, done, total int)
}

// Result is one method's errors, pooled over the folds of one hold-out.
type Result struct {
	HoldOut HoldOut
	Method  estimate.Method
	score.Errors
}

// Run gives every method the same folds. It leaves out Blocks if all the cells lie in one.
func (e Evaluation) Run(ctx context.Context, cells []radiomap.Observation) ([]Result, error) {
	folds := map[HoldOut][]score.Fold{
		RandomCells: score.RandomFolds(cells, e.Folds, e.Seed),
		Blocks:      score.BlockFolds(e.Site.Grid, cells, e.BlockM, e.Folds, e.Seed),
	}
	if len(folds[RandomCells]) == 0 {
		return nil, errors.New("a hold-out test needs at least two measured cells")
	}
	done, total := 0, len(e.Methods)*(len(folds[RandomCells])+len(folds[Blocks]))
	var options estimate.Options
	if e.Progress != nil {
		options.Progress = func(string, int, int) { e.Progress("hold-out fits", done, total) }
	}

	var results []Result
	for _, holdOut := range []HoldOut{RandomCells, Blocks} {
		if len(folds[holdOut]) == 0 {
			continue
		}
		for _, method := range e.Methods {
			var tally score.Tally
			for _, fold := range folds[holdOut] {
				// A new estimator each time: one that is kept remembers the cells now held out.
				estimator, err := estimate.New(method, e.Site, options)
				if err != nil {
					return nil, err
				}
				m, err := estimator.Fit(ctx, fold.Shown)
				if err != nil {
					return nil, fmt.Errorf("holding out %s: %w", holdOut, err)
				}
				tally.AddMap(m, fold.Held)
				done++
			}
			results = append(results, Result{holdOut, method, tally.Errors()})
		}
	}
	return results, nil
}
