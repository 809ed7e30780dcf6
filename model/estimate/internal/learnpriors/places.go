package main

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"cgmap/internal/measurements"
	"cgmap/model/estimate/internal/scatterer"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/sim/world"
)

const (
	// cellsEach keeps a densely measured transmitter from counting for more than another.
	cellsEach = 256
	// simulatedTowns join the one ray-traced scene, which alone cannot show how places differ.
	simulatedTowns = 2
	firstTownSeed  = 1000 // apart from the worlds of the tests and studies
)

// place is one or more transmitters in the same surroundings, and the model that it teaches.
type place struct {
	name, model  string
	transmitters []transmitter
}

type transmitter struct {
	id        string
	site      site.Site
	estimator *scatterer.Estimator
	cells     []radiomap.Observation
}

func newTransmitter(id string, s site.Site, cells []radiomap.Observation) transmitter {
	return transmitter{id: id, site: s, estimator: scatterer.New(s, work.Pool{}), cells: cells}
}

func (p place) examples() (all []scatterer.Example) {
	for _, t := range p.transmitters {
		chosen := rand.New(rand.NewPCG(1, uint64(len(t.cells)))).Perm(len(t.cells))[:min(len(t.cells), cellsEach)]
		x := scatterer.Example{Estimator: t.estimator}
		for _, i := range slices.Sorted(slices.Values(chosen)) {
			x.Cells = append(x.Cells, t.cells[i])
		}
		all = append(all, x)
	}
	return all
}

// changed gives the places with something taken from their sites.
func changed(places []place, change func(*site.Site)) []place {
	places = slices.Clone(places)
	for p := range places {
		places[p].transmitters = slices.Clone(places[p].transmitters)
		for i, t := range places[p].transmitters {
			change(&t.site)
			places[p].transmitters[i] = newTransmitter(t.id, t.site, t.cells)
		}
	}
	return places
}

func withholdPosition(s *site.Site) { s.Channel, s.Transmitter = s.Transmitter.Frequency, nil }

func load(ctx context.Context, data string) (places []place, err error) {
	for _, group := range []struct {
		pattern, model string
		// place names the one place of all the group's folders. Otherwise each is a place.
		place string
	}{
		{"sites/*", scatterer.Ground, ""}, {"scenes/drive-*", scatterer.Ground, "drive"}, {"scenes/flight-*", scatterer.Aloft, "flight"},
		{"scenes/urban-*", scatterer.Streets, ""}, {"scenes/raytraced-*", scatterer.Rays, ""},
	} {
		files, _ := filepath.Glob(filepath.Join(data, group.pattern, "site.yaml"))
		if len(files) == 0 {
			return nil, fmt.Errorf("%s has no %s", data, group.pattern)
		}
		for i, file := range files {
			transmitters, err := loadFolder(ctx, filepath.Dir(file))
			if err != nil {
				return nil, err
			}
			if group.place == "" {
				places = append(places, place{name: filepath.Base(filepath.Dir(file)), model: group.model})
			} else if i == 0 {
				places = append(places, place{name: group.place, model: group.model})
			}
			last := &places[len(places)-1]
			last.transmitters = append(last.transmitters, transmitters...)
		}
	}
	for seed := range uint64(simulatedTowns) {
		x, err := simulate(firstTownSeed + seed)
		if err != nil {
			return nil, err
		}
		places = append(places, place{name: fmt.Sprint("town ", seed), model: scatterer.Rays, transmitters: []transmitter{x}})
	}
	return places, nil
}

func loadFolder(ctx context.Context, folder string) (transmitters []transmitter, err error) {
	request := measurements.Request{Config: filepath.Join(folder, "site.yaml"), Logs: []string{filepath.Join(folder, "truth.csv")}, Progress: func(string, int, int) {}}
	s, err := request.Load(ctx, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	if s.Network == nil {
		return []transmitter{newTransmitter("", s.Site, survey.Observations(s.Cells))}, nil
	}
	for _, t := range s.Network.Transmitters {
		if t.Site.Transmitter != nil {
			transmitters = append(transmitters, newTransmitter(t.ID, t.Site, survey.Observations(t.Cells)))
		}
	}
	return transmitters, nil
}

func simulate(seed uint64) (transmitter, error) {
	s := world.PaperSite(seed)
	w, err := world.New(s, seed)
	if err != nil {
		return transmitter{}, err
	}
	var cells []radiomap.Observation
	for i, power := range w.Truth() {
		if cell := s.Grid.Cell(i); !math.IsNaN(float64(power)) && !w.PartlyIndoors(cell) {
			cells = append(cells, radiomap.Observation{Cell: cell, Power: power, Samples: 1, Looks: 1})
		}
	}
	return newTransmitter("", s, cells), nil
}
