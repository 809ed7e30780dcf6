package offline

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cgmap/model/estimate"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
)

// HoldOut is a way to choose the cells that a fit is not shown.
type HoldOut string

// Neighbouring cells of a track are alike, so the ways answer different questions.
const (
	RandomCells HoldOut = "cells"  // how well gaps along the track are filled
	Blocks      HoldOut = "blocks" // how well places off the track are predicted
	Side        HoldOut = "side"   // how well a part of the area that was not visited is predicted
)

// Evaluation is a cross-validation of methods on a survey's own cells.
type Evaluation struct {
	Site    site.Site
	Methods []estimate.Method
	Folds   int
	BlockM  float64
	Seed    uint64
	Sides   bool // whether to hold out sides too
	// Progress, if set, is called during the fits.
	Progress func(stage string, done, total int)
}

// Result is one method's errors, pooled over the folds of one hold-out.
type Result struct {
	HoldOut HoldOut
	Method  estimate.Method
	score.Errors
}

// Split is one hold-out's folds.
type Split struct {
	HoldOut HoldOut
	Folds   []score.Fold
}

// Splits lists the hold-outs that the cells allow, and counts their folds. It leaves out Blocks if all the cells lie in one.
func (e Evaluation) Splits(cells []radiomap.Observation) (splits []Split, folds int, err error) {
	splits = []Split{
		{RandomCells, score.RandomFolds(cells, e.Folds, e.Seed)},
		{Blocks, score.BlockFolds(e.Site.Grid, cells, e.BlockM, e.Folds, e.Seed)},
	}
	if len(splits[0].Folds) == 0 {
		return nil, 0, errors.New("a hold-out test needs at least two measured cells")
	}
	if e.Sides {
		splits = append(splits, Split{Side, score.SideFolds(cells)})
	}
	for _, s := range splits {
		folds += len(s.Folds)
	}
	return slices.DeleteFunc(splits, func(s Split) bool { return len(s.Folds) == 0 }), folds, nil
}

// Run gives every method the same Splits.
func (e Evaluation) Run(ctx context.Context, cells []radiomap.Observation) ([]Result, error) {
	splits, folds, err := e.Splits(cells)
	if err != nil {
		return nil, err
	}
	done, total := 0, len(e.Methods)*folds
	var options estimate.Options
	if e.Progress != nil {
		options.Progress = func(string, int, int) { e.Progress("hold-out fits", done, total) }
	}

	var results []Result
	for _, split := range splits {
		for _, method := range e.Methods {
			var tally score.Tally
			for _, fold := range split.Folds {
				// A new estimator each time: one that is kept remembers the cells now held out.
				estimator, err := estimate.New(method, e.Site, options)
				if err != nil {
					return nil, err
				}
				m, err := estimator.Fit(ctx, fold.Shown)
				if err != nil {
					return nil, fmt.Errorf("holding out %s: %w", split.HoldOut, err)
				}
				tally.AddMap(m, fold.Held)
				done++
			}
			results = append(results, Result{split.HoldOut, method, tally.Errors()})
		}
	}
	return results, nil
}
