package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"

	"cgmap/model/estimate/internal/scatterer"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/score"
)

// draw is one trial on a measured network, as draws.py gives it.
type draw struct {
	Site, Sampling string
	Transmitters   []struct {
		ID             string
		Shown, Scored  [][2]int
		Kriging, Trend float64 // scikit-learn's RMSE, without and with a trend in distance
	}
}

var samplings = []string{"20", "blocks", "side"}

// tally sums the results of one site and sampling over its draws and transmitters.
type tally struct{ count, rmse, expected, coverage, kriging, trend float64 }

// variant is one row of the study.
type variant struct {
	name    string
	priors  func(p place) (scatterer.Priors, error)
	without scatterer.Omissions
	// unplaced means that the positions are withheld, also from kriging.
	unplaced bool
}

func readDraws(path string) (draws []draw, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return draws, json.Unmarshal(data, &draws)
}

// report prints each site's RMSE as a share of kriging's, and the means over the sites.
func (v variant) report(ctx context.Context, places []place, draws []draw) error {
	var sites int
	var ratio, coverage, expected [3]float64
	fmt.Printf("%-22s", v.name)
	for _, p := range places {
		tallies, err := v.try(ctx, p, draws)
		if err != nil {
			return err
		}
		if len(tallies) == 0 {
			continue
		}
		sites++
		fmt.Printf(" %s", p.name)
		for i, sampling := range samplings {
			t := tallies[sampling]
			share := t.rmse / min(t.kriging, t.trend)
			if v.unplaced {
				share = t.rmse / t.kriging
			}
			ratio[i], coverage[i], expected[i] = ratio[i]+share, coverage[i]+t.coverage/t.count, expected[i]+t.expected/t.rmse
			fmt.Printf(" %.3f", share)
		}
	}
	for i := range samplings {
		ratio[i], coverage[i], expected[i] = ratio[i]/float64(sites), coverage[i]/float64(sites), expected[i]/float64(sites)
	}
	fmt.Printf("\n%-22s mean %.3f, in the 90 %% interval %.2f, expected over true error %.2f\n", "", ratio, coverage, expected)
	return nil
}

func (v variant) try(ctx context.Context, p place, draws []draw) (map[string]tally, error) {
	draws = slices.DeleteFunc(slices.Clone(draws), func(d draw) bool { return d.Site != p.name })
	if len(draws) == 0 {
		return nil, nil
	}
	priors, err := v.priors(p)
	if err != nil {
		return nil, err
	}
	tallies := map[string]tally{}
	for _, d := range draws {
		var examples []scatterer.Example
		for _, t := range d.Transmitters {
			known := p.transmitters[slices.IndexFunc(p.transmitters, func(known transmitter) bool { return known.id == t.ID })]
			examples = append(examples, scatterer.Example{Estimator: known.estimator, Cells: among(known.cells, t.Shown), Held: among(known.cells, t.Scored)})
		}
		maps, err := scatterer.Predict(ctx, priors, examples, v.without, pool)
		if err != nil {
			return nil, err
		}
		for i, x := range examples {
			if len(x.Held) == 0 {
				continue
			}
			t, errors := tallies[d.Sampling], score.Map(maps[i], x.Held)
			tallies[d.Sampling] = tally{
				t.count + 1, t.rmse + float64(errors.RMSE), t.expected + rootMeanVariance(maps[i], x.Held), t.coverage + errors.Coverage,
				t.kriging + d.Transmitters[i].Kriging, t.trend + d.Transmitters[i].Trend,
			}
		}
	}
	return tallies, nil
}

func among(cells []radiomap.Observation, chosen [][2]int) []radiomap.Observation {
	wanted := map[geo.Cell]bool{}
	for _, c := range chosen {
		wanted[geo.Cell{Col: c[0], Row: c[1]}] = true
	}
	return slices.DeleteFunc(slices.Clone(cells), func(o radiomap.Observation) bool { return !wanted[o.Cell] })
}

func rootMeanVariance(m *radiomap.Map, cells []radiomap.Observation) float64 {
	sum := 0.0
	for _, o := range cells {
		sigma := float64(m.SigmaDB[m.Grid.Index(o.Cell)])
		sum += sigma * sigma
	}
	return math.Sqrt(sum / float64(len(cells)))
}
