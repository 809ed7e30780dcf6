package scatterer

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"cgmap/model/estimate/internal/paper"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/radiomap"
	"cgmap/model/score"
)

// The studies print the tables of docs/results.md, and fail where a figure misses its target.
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

func ours(t *testing.T, without Omissions) func(scene) mapper {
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
		without Omissions
	}{
		{"Everything", Omissions{}}, {"Without illumination", Omissions{Illumination: true}},
		{"Without reflections", Omissions{Reflections: true}}, {"Without progressive refinement", Omissions{Refinement: true}},
		{"Without residual kriging", Omissions{Kriging: true}},
	} {
		fmt.Printf("| %s |", row.name)
		var ratios []float64
		for _, u := range suites {
			o := u.run(fault{}, ours(t, row.without), 20, 100)
			fmt.Printf(" %.2f / %.2f |", o[0].rmse, o[1].rmse)
			ratios = append(ratios, o[1].crossValidated/o[1].rmse)
		}
		fmt.Println()
		if row.without == (Omissions{}) {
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
			o, k := u.run(f, ours(t, Omissions{}), 20, 100), u.run(f, kriged(t), 20, 100)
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
	best := u.run(fault{}, ours(t, Omissions{}), counts...)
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
		fit := s.fitter(t, Omissions{})
		alone += rmse(fit(lower), held) / worlds
		upperOnly += rmse(fit(upper), held) / worlds
		together += rmse(fit(append(upper, lower...)), held) / worlds
	}
	fmt.Printf("RMSE of the lower layer: %.2f dB from its 10 cells, %.2f from the upper layer's passes, %.2f from both\n", alone, upperOnly, together)
	if together >= alone {
		t.Error("the upper layer does not help the lower")
	}
}

func (s scene) unplaced() scene {
	s.site.Channel, s.site.Transmitter = s.site.Transmitter.Frequency, nil
	return s
}

func TestStudyLocating(t *testing.T) {
	suites := publicSuites(t)
	suites[1].draws *= 2 // the search's large misses are rare, so its mean needs more draws
	fmt.Println("| Suite | Median miss from 20 cells, m | Within the radius | Median radius, m | From 100 cells: within the radius | RMSE, dB | With the position |")
	for _, u := range suites {
		var misses, radii []float64
		var inside, insideLater, without, with float64
		for _, s := range u.scenes {
			fit, known := s.unplaced().fitter(t, Omissions{}), s.fitter(t, Omissions{})
			truth := s.site.Transmitter.In(s.site.Grid.Frame)
			for seed := range u.draws {
				shown, _ := s.draw(20, seed)
				l := must(New(s.unplaced().site, work.Pool{}).FitModel(t.Context(), s.ordered(shown))).Location
				miss := l.Position.Sub(truth).GroundNorm()
				if misses, radii = append(misses, miss), append(radii, l.RadiusM); miss <= l.RadiusM {
					inside++
				}
				shown, held := s.draw(100, seed)
				m := fit(shown)
				if l := m.Model.Location; l.Position.Sub(truth).GroundNorm() <= l.RadiusM {
					insideLater++
				}
				without, with = without+rmse(m, held), with+rmse(known(shown), held)
			}
		}
		slices.Sort(misses)
		slices.Sort(radii)
		n := float64(len(misses))
		miss := misses[len(misses)/2]
		fmt.Printf("| %s | %.1f | %.0f %% | %.0f | %.0f %% | %.2f | %.2f |\n", u.name, miss, 100*inside/n, radii[len(radii)/2], 100*insideLater/n, without/n, with/n)
		if most := map[string]float64{"urban": 6, "raytraced": 15}[u.name]; most > 0 && miss > most || without > 1.25*with {
			t.Errorf("%s misses a target", u.name)
		}
	}
}

func TestStudyRefinement(t *testing.T) {
	suites := publicSuites(t)[:2]
	fmt.Println("RMSE in dB at 100 cells without and with refinement, and the share of the loss won back")
	for _, u := range suites {
		right, refined := u.run(fault{}, ours(t, Omissions{Refinement: true}), 100)[0].rmse, u.run(fault{}, ours(t, Omissions{}), 100)[0].rmse
		fmt.Printf("| %s | nothing | %.2f | %.2f | |\n", u.name, right, refined)
		if refined > 1.02*right {
			t.Errorf("%s: refinement costs over 2 %% on right inputs", u.name)
		}
		for _, f := range faults {
			if f.wonBack == 0 {
				continue
			}
			without, with := u.run(f, ours(t, Omissions{Refinement: true}), 100)[0].rmse, u.run(f, ours(t, Omissions{}), 100)[0].rmse
			fmt.Printf("| %s | %s | %.2f | %.2f | %.0f %% |\n", u.name, f.name, without, with, 100*(without-with)/(without-right))
			if without-with < f.wonBack*(without-right) {
				t.Errorf("%s, %s: too little is won back", u.name, f.name)
			}
		}
	}
}
