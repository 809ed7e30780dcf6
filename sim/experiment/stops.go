package experiment

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"cgmap/agent/offline"
	"cgmap/agent/settings"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/format/powerlog"
)

// Stops compares cells that are planned before any measurement with as many random ones, on maps
// that are known in full.
type Stops struct {
	// Scenes are folders that hold site.yaml, and truth.csv: a log with a row for every cell.
	Scenes   []string
	Cells    int
	Draws    int // of random cells, for each scene
	Progress func(stage string, done, total int)
}

// StopsResults is what the study measured.
type StopsResults struct {
	setup  Stops
	scenes []stopsTrial
}

type stopsTrial struct {
	name                string
	plannedDB, randomDB float64
}

// Run carries out the study with each site's default method.
func (s Stops) Run(ctx context.Context) (*StopsResults, error) {
	r := &StopsResults{setup: s}
	for i, dir := range s.Scenes {
		if s.Progress != nil {
			s.Progress("scenes", i, len(s.Scenes))
		}
		t, err := s.trial(ctx, dir)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", dir, err)
		}
		r.scenes = append(r.scenes, t)
	}
	return r, nil
}

func (s Stops) trial(ctx context.Context, dir string) (stopsTrial, error) {
	t := stopsTrial{name: filepath.Base(dir)}
	place, truth, err := loadScene(ctx, dir)
	if err != nil {
		return t, err
	}
	if s.Cells >= len(truth) {
		return t, fmt.Errorf("measuring %d of its %d cells leaves none to score", s.Cells, len(truth))
	}
	// The first cells of truth are measured, and the rest scored.
	rmse := func() (float64, error) {
		m, err := coldFit(ctx, "", place, truth[:s.Cells])
		if err != nil {
			return 0, err
		}
		return float64(score.Map(m, truth[s.Cells:]).RMSE), nil
	}
	for draw := range s.Draws {
		rand.New(rand.NewPCG(uint64(draw), 1)).Shuffle(len(truth), func(i, j int) { truth[i], truth[j] = truth[j], truth[i] })
		db, err := rmse()
		if err != nil {
			return t, err
		}
		t.randomDB += db / float64(s.Draws)
	}
	stops, err := planStops(ctx, place, s.Cells)
	if err != nil {
		return t, err
	}
	for i, stop := range stops {
		// A scene may lack the stop's own cell, if its centre is on a wall.
		nearest := i
		for j := i; j < len(truth); j++ {
			if place.Grid.Centre(truth[j].Cell).Distance(stop) < place.Grid.Centre(truth[nearest].Cell).Distance(stop) {
				nearest = j
			}
		}
		truth[i], truth[nearest] = truth[nearest], truth[i]
	}
	t.plannedDB, err = rmse()
	return t, err
}

func planStops(ctx context.Context, place site.Site, count int) ([]geo.Point, error) {
	estimator, err := estimate.New("", place, estimate.Options{})
	if err != nil {
		return nil, err
	}
	planner, err := plan.New(place, plan.Rules{ClearanceM: plan.DefaultClearanceM})
	if err != nil {
		return nil, err
	}
	p, err := planner.Points(ctx, plan.Knowledge{Estimator: estimator}, count, plan.Trip{})
	if err != nil {
		return nil, err
	}
	return p.Stops(), nil
}

func loadScene(ctx context.Context, dir string) (site.Site, []radiomap.Observation, error) {
	config, err := settings.Load(filepath.Join(dir, "site.yaml"))
	if err != nil {
		return site.Site{}, nil, err
	}
	place, err := config.LoadSite(ctx, nil, slog.New(slog.DiscardHandler), nil)
	if err != nil {
		return place, nil, err
	}
	file, err := os.Open(filepath.Join(dir, "truth.csv"))
	if err != nil {
		return place, nil, err
	}
	defer file.Close()
	log, err := offline.OpenLog(file, powerlog.Options{})
	if err != nil {
		return place, nil, err
	}
	measured, err := log.Grid(ctx, place, offline.LogRules{Rules: config.Rules()})
	return place, survey.Observations(measured.Cells), err
}

// WriteTables gives each scene's errors, and the means of the scenes whose names agree up to a hyphen.
func (r *StopsResults) WriteTables(w io.Writer) error {
	rows := [][]string{{"Scene", "Planned, dB", "Random, dB", "Ratio"}}
	add := func(name string, plannedDB, randomDB float64) {
		rows = append(rows, []string{name, fmt.Sprintf("%.2f", plannedDB), fmt.Sprintf("%.2f", randomDB), fmt.Sprintf("%.2f", plannedDB/randomDB)})
	}
	suiteOf := func(t stopsTrial) string { suite, _, _ := strings.Cut(t.name, "-"); return suite }
	var suites []string
	for _, t := range r.scenes {
		add(t.name, t.plannedDB, t.randomDB)
		if !slices.Contains(suites, suiteOf(t)) {
			suites = append(suites, suiteOf(t))
		}
	}
	for _, suite := range suites {
		var planned, random []float64
		for _, t := range r.scenes {
			if suiteOf(t) == suite {
				planned, random = append(planned, t.plannedDB), append(random, t.randomDB)
			}
		}
		if len(planned) > 1 {
			add(suite+", mean of "+strconv.Itoa(len(planned)), mean(planned), mean(random))
		}
	}
	return writeTable(w, fmt.Sprintf("RMSE from %d cells: planned, and the mean of %d random draws", r.setup.Cells, r.setup.Draws), rows)
}
