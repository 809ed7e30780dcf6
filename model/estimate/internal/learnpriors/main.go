// Command learnpriors fits the default estimator's priors to public data, and judges them by leaving
// out one place at a time. `make priors` runs it.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"strings"

	"cgmap/model/estimate/internal/scatterer"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/site"
)

var pool = work.Pool{Workers: runtime.GOMAXPROCS(0)}

func main() {
	data := flag.String("data", "../shared", "the `folder` that holds scenes/ and sites/")
	out := flag.String("out", "priors.json", "the `file` to write")
	draws := flag.String("draws", "", "the `file` that draws.py wrote, to judge the priors on")
	ablate := flag.Bool("ablate", true, "also judge the estimator with each of its parts left out")
	flag.Parse()
	if err := run(context.Background(), *data, *out, *draws, *ablate); err != nil {
		fmt.Fprintln(os.Stderr, "learnpriors:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, data, out, drawsFile string, ablate bool) error {
	places, err := load(ctx, data)
	if err != nil {
		return err
	}
	priors := scatterer.Priors{}
	for _, model := range []string{scatterer.Rays, scatterer.Streets, scatterer.Ground, scatterer.Aloft} {
		if priors[model], err = train(ctx, model, places, ""); err != nil {
			return err
		}
	}
	if err := os.WriteFile(out, encode(priors), 0o644); err != nil || drawsFile == "" {
		return err
	}
	draws, err := readDraws(drawsFile)
	if err != nil {
		return err
	}
	return judge(ctx, priors, places, draws, ablate)
}

func judge(ctx context.Context, priors scatterer.Priors, places []place, draws []draw, ablate bool) error {
	all := func(place) (scatterer.Priors, error) { return priors, nil }
	others := func(p place) (fold scatterer.Priors, err error) {
		fold = maps.Clone(priors)
		fold[p.model], err = train(ctx, p.model, places, p.name)
		return fold, err
	}
	var hilly []place
	for _, p := range places {
		if p.transmitters[0].site.Terrain != nil {
			hilly = append(hilly, p)
		}
	}
	without := func(change func(*site.Site)) []place { return changed(hilly, change) }
	for _, row := range []struct {
		variant
		places []place
	}{
		{variant{name: "as released", priors: all}, places},
		{variant{name: "one site left out", priors: others}, places},
		{variant{name: "positions withheld", priors: all, unplaced: true}, changed(places, withholdPosition)},
		{variant{name: "without terrain", priors: all}, without(func(s *site.Site) { s.Terrain = nil })},
		{variant{name: "without trees", priors: all}, without(func(s *site.Site) { s.Vegetation = nil })},
		{variant{name: "without either", priors: all}, without(func(s *site.Site) { s.Terrain, s.Vegetation = nil, nil })},
		{variant{name: "without sharing", priors: all, without: scatterer.Omissions{Sharing: true}}, places},
		{variant{name: "without corrections", priors: all, without: scatterer.Omissions{Refinement: true}}, places},
		{variant{name: "priors not learned", priors: func(place) (scatterer.Priors, error) { return nil, nil }}, places},
		{variant{name: "without finding floors", priors: all, without: scatterer.Omissions{Floor: true}}, places},
	} {
		if err := row.report(ctx, row.places, draws); err != nil || !ablate {
			return err
		}
	}
	return nil
}

func train(ctx context.Context, model string, places []place, without string) (scatterer.ModelPriors, error) {
	var chosen [][]scatterer.Example
	for _, p := range places {
		if p.model == model && p.name != without {
			chosen = append(chosen, p.examples())
		}
	}
	return scatterer.Train(ctx, model, chosen, pool)
}

// encode gives each prior one line.
func encode(priors scatterer.Priors) []byte {
	text, _ := json.MarshalIndent(priors, "", "  ") // numbers and names
	oneLine := strings.NewReplacer("{\n        ", "{", ",\n        ", ", ", "\n      }", "}")
	return []byte(oneLine.Replace(string(text)) + "\n")
}
