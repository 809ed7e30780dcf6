package scatterer

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"cgmap/model/estimate/internal/paper"
	"cgmap/model/radiomap"
	"cgmap/model/score"
)

// The studies print the tables of docs/accuracy.md, and fail where a figure misses its target.
var studies = flag.Bool("studies", false, "run the long accuracy studies")

type suite struct {
	name   string
	scenes []scene
	draws  uint64 // per scene
}

func needStudies(t *testing.T) {
	t.Helper()
	if !*studies {
		t.Skip("a long study: run make accuracy")
	}
}

func publicSuites(t *testing.T) []suite {
	t.Helper()
	needStudies(t)
	return []suite{
		{"urban", public(t, "urban-*"), 2}, {"raytraced", public(t, "raytraced-*"), 12},
		{"drive", public(t, "drive-*"), 6}, {"flight", public(t, "flight-*"), 6},
	}
}

type mapper func([]radiomap.Observation) *radiomap.Map

// outcome holds means over a suite's scenes and draws.
type outcome struct {
	rmse, crossValidated, coverage float64
}

// run gives an outcome for each count of measured cells.
func (u suite) run(f fault, method func(scene) mapper, counts ...int) []outcome {
	outcomes, trials := make([]outcome, len(counts)), float64(len(u.scenes))*float64(u.draws)
	for _, s := range u.scenes {
		s = f.spoilSite(s)
		fit := method(s)
		for i, count := range counts {
			for seed := range u.draws {
				shown, held := s.draw(count, seed)
				m := fit(f.spoilReadings(shown, seed))
				errors := score.Map(m, held)
				outcomes[i].rmse += float64(errors.RMSE) / trials
				outcomes[i].coverage += errors.Coverage / trials
				outcomes[i].crossValidated += float64(m.Model.CrossValidatedRMSE) / trials
			}
		}
	}
	return outcomes
}

func ours(t *testing.T, without omissions) func(scene) mapper {
	return func(s scene) mapper { return s.fitter(t, without) }
}

func kriged(t *testing.T) func(scene) mapper {
	return func(s scene) mapper {
		return func(cells []radiomap.Observation) *radiomap.Map { return s.krige(t, cells) }
	}
}

func TestStudyAblation(t *testing.T) {
	suites := publicSuites(t)
	fmt.Println("RMSE in dB at 20 / 100 cells: urban, raytraced, drive, flight")
	for _, row := range []struct {
		name    string
		without omissions
	}{
		{"Everything", omissions{}}, {"Without illumination", omissions{illumination: true}},
		{"Without reflections", omissions{reflections: true}}, {"Without progressive refinement", omissions{refinement: true}},
		{"Without residual kriging", omissions{kriging: true}},
	} {
		fmt.Printf("| %s |", row.name)
		var ratios []float64
		for _, u := range suites {
			o := u.run(fault{}, ours(t, row.without), 20, 100)
			fmt.Printf(" %.2f / %.2f |", o[0].rmse, o[1].rmse)
			ratios = append(ratios, o[1].crossValidated/o[1].rmse)
		}
		fmt.Println()
		if row.without == (omissions{}) {
			fmt.Printf("cross-validated over true error at 100 cells: %.2f\n", ratios)
			if slices.Min(ratios) < 0.75 || slices.Max(ratios) > 1.25 {
				t.Error("the cross-validated error is more than 25 % off")
			}
		}
	}
}

func TestStudyWrongInputs(t *testing.T) {
	suites := publicSuites(t)
	fmt.Println("RMSE as a share of kriging's at 20 / 100 cells: urban, raytraced, drive, flight")
	for _, f := range append([]fault{{name: "nothing"}}, faults...) {
		fmt.Printf("| %s |", f.name)
		for _, u := range suites {
			o, k := u.run(f, ours(t, omissions{}), 20, 100), u.run(f, kriged(t), 20, 100)
			fmt.Printf(" %.2f / %.2f |", o[0].rmse/k[0].rmse, o[1].rmse/k[1].rmse)
			if max(o[0].rmse/k[0].rmse, o[1].rmse/k[1].rmse) > 1.05 {
				t.Errorf("%s on %s: more than 1.05 of kriging's error", f.name, u.name)
			}
		}
		fmt.Println()
	}
}

func TestStudySimulator(t *testing.T) {
	needStudies(t)
	u, counts := suite{draws: 1}, []int{10, 20, 50, 100}
	for seed := range uint64(20) {
		u.scenes = append(u.scenes, simulated(seed+1))
	}
	published := func(variant paper.Variant) func(scene) mapper {
		return func(s scene) mapper {
			return func(cells []radiomap.Observation) *radiomap.Map {
				return must(paper.New(variant, s.site, nil).Fit(t.Context(), s.ordered(cells)))
			}
		}
	}
	fmt.Println("RMSE in dB at", counts, "cells")
	best := u.run(fault{}, ours(t, omissions{}), counts...)
	fmt.Printf("scatterer {RMSE, cross-validated, in 90 %%}: %.2f\n", best)
	for i, method := range []func(scene) mapper{published(paper.Proposed), published(paper.KPSM), published(paper.ISSM), kriged(t)} {
		name := []string{"paper", "kpsm", "issm", "kriging"}[i]
		fmt.Printf("| `%s` |", name)
		for j, o := range u.run(fault{}, method, counts...) {
			if fmt.Printf(" %.2f |", o.rmse); o.rmse <= best[j].rmse {
				t.Errorf("%s is as good at %d cells", name, counts[j])
			}
		}
		fmt.Println()
	}
}

func TestStudyLayers(t *testing.T) {
	needStudies(t)
	const worlds = 8
	var alone, together, upperOnly float64
	for seed := range uint64(worlds) {
		s, upper, lower, held := flight(seed + 1)
		fit := s.fitter(t, omissions{})
		alone += rmse(fit(lower), held) / worlds
		upperOnly += rmse(fit(upper), held) / worlds
		together += rmse(fit(append(upper, lower...)), held) / worlds
	}
	fmt.Printf("RMSE of the lower layer: %.2f dB from its 10 cells, %.2f from the upper layer's passes, %.2f from both\n", alone, upperOnly, together)
	if together >= alone {
		t.Error("the upper layer does not help the lower")
	}
}
