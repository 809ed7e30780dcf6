package score_test

import (
	"slices"
	"testing"

	"cgmap/model/score"
)

func TestReliabilitySortsStatementsByTheirProbability(t *testing.T) {
	var r score.Reliability
	r.Add(0.25, false)
	r.Add(0.5, true)
	r.Add(0.625, false)
	r.Add(1, true)
	want := []score.Outcomes{{To: 0.3, Cells: 1, Stated: 0.25}, {From: 0.5, To: 0.7, Cells: 2, Stated: 0.5625, Right: 0.5}, {From: 0.9, To: 1, Cells: 1, Stated: 1, Right: 1}}
	if got, all := r.ByProbability(), r.Overall(); !slices.Equal(got, want) || all != (score.Outcomes{To: 1, Cells: 4, Stated: 0.59375, Right: 0.5}) {
		t.Errorf("%+v, and overall %+v", got, all)
	}
}
