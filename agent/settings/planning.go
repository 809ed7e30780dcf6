package settings

import (
	"slices"

	"cgmap/model/plan"
	"cgmap/model/units"
	"cgmap/storage/format/mission"
)

// Planning holds the rules for plans, and for the suggestions on board.
type Planning struct {
	Suggestions int       `yaml:"suggestions"`
	Target      units.DB  `yaml:"target_rmse_db"` // zero for none
	ClearanceM  float64   `yaml:"clearance_m"`
	KeepOut     string    `yaml:"keep_out"`
	HeightsM    []float64 `yaml:"heights_m"`
	FindSourceM float64   `yaml:"find_source_m"` // zero to aim at the map alone
}

func (p Planning) check(r *report, area Area) {
	r.within("planning.suggestions", float64(p.Suggestions), 0, 10)
	r.within("planning.target_rmse_db", float64(p.Target), 0.1, 50)
	r.within("planning.clearance_m", p.ClearanceM, 0, 1000)
	r.within("planning.find_source_m", p.FindSourceM, 0, 10000)
	if r.given("planning.heights_m") && len(r.problems) == 0 {
		if _, err := plan.Layers(slices.Sorted(slices.Values(area.HeightsM)), p.HeightsM); err != nil {
			r.refuse("planning.heights_m", "%v", err)
		}
	}
}

// PlanRules reads the keep-out polygons, if a file of them is named.
func (s *Settings) PlanRules() (plan.Rules, error) {
	rules := plan.Rules{HeightsM: s.Planning.HeightsM, ClearanceM: s.Planning.ClearanceM, FindSourceM: s.Planning.FindSourceM}
	if s.Planning.KeepOut != "" {
		var err error
		if rules.KeepOut, err = mission.LoadKeepOut(s.Planning.KeepOut); err != nil {
			return rules, s.Refuse("planning.keep_out", err)
		}
	}
	return rules, nil
}
