package offline

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// IsDatabase tells a survey database from a log by its first bytes.
func IsDatabase(path string) bool {
	const magicOffset, boltMagic = 16, 0xED0CDAED
	// Reading from a pipe would take the bytes away from the log's reader.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	head := make([]byte, magicOffset+4)
	_, err = io.ReadFull(f, head)
	return err == nil && binary.LittleEndian.Uint32(head[magicOffset:]) == boltMagic
}

// Regrid averages a stored survey's samples into the cells of another site, as Gridding.AddStored does.
func Regrid(ctx context.Context, stored *store.Survey, s site.Site, rules survey.Rules) (Measured, error) {
	g := NewGridding(s, LogRules{Rules: rules}, Choice{})
	if err := g.AddStored(ctx, stored); err != nil {
		return Measured{}, err
	}
	return g.Result(ctx)
}

// AddStored reads a survey's samples. A limit that the rules leave out is the stored one. If samples
// are missing and the grid is the same, it takes the stored cells.
func (g *Gridding) AddStored(ctx context.Context, stored *store.Survey) error {
	was, rules := stored.Description(), &g.rules
	rules.NoiseFloor, rules.InvalidBelow = cmp.Or(rules.NoiseFloor, was.Rules.NoiseFloor), cmp.Or(rules.InvalidBelow, was.Rules.InvalidBelow)
	p, asBefore := g.newPass("", ""), survey.NewGridder(was.Site, was.Rules)
	// A rig without terrain stored its heights above take-off, which is about where its first sample lies.
	flat := stored.GroundM() != nil && stored.Takeoff() == nil
	var takeoff *geo.LatLon
	err := stored.Samples(func(sample survey.Sample) error {
		if was.Site.Network == nil {
			sample.Source, sample.Scan = survey.Source{}, 0
		}
		sample.OnTrack = sample.OnTrack && !rules.EqualWeights
		g.result.noteTime(sample.UTC)
		if flat && takeoff == nil {
			takeoff = new(sample.Position)
		}
		lowered := sample
		lowered.HeightM -= survey.RiseM(rules.Terrain, takeoff, sample.Position)
		g.add(p, lowered, false)
		sample.OnTrack = false // only counted, so spare the weighting
		asBefore.Add(sample)
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	p.finish()
	if takeoff != nil && rules.Terrain != nil && !survey.OnGround(g.site.Grid) {
		g.result.Warnings = append(g.result.Warnings, "the survey was flown without terrain: its heights are set on the terrain as if it took off under its first stored sample")
	}

	whole, err := storedPass(stored)
	if err != nil {
		return err
	}
	var taken int64
	for _, h := range whole.heard {
		taken += h.counters.Total()
	}
	// Stored samples are rounded, which can move the odd one over the area's edge.
	const nearlyAll = 0.999
	kept := asBefore.Counters().InCells()
	switch {
	case float64(kept) >= nearlyAll*float64(taken):
	case g.site.Grid.Equal(was.Site.Grid):
		*p = whole
	case kept == 0:
		return errors.New("the survey holds cells but no samples, as a collector's does: the settings' area must be the stored one")
	default:
		g.result.Warnings = append(g.result.Warnings, fmt.Sprintf("only %d of the survey's %d readings are still stored: the cells come from those", kept, taken))
	}
	return nil
}

// storedPass is a survey's cells as they stand.
func storedPass(stored *store.Survey) (p pass, err error) {
	if p.cells, err = stored.Cells(); err != nil {
		return pass{}, err
	}
	if p.parts, err = stored.MemberCells(true); err != nil {
		return pass{}, err
	}
	slices.SortFunc(p.parts, func(a, b survey.SourceCells) int { return a.Source.Compare(b.Source) })
	p.heard = map[string]*heard{}
	note := func(id string, cells []survey.CellStats) {
		p.heard[id] = &heard{counters: survey.Counters{}, serves: true}
		for _, c := range cells {
			p.heard[id].counters[survey.Accepted] += c.Samples
		}
	}
	for _, part := range p.parts {
		note(part.Source.Transmitter, part.Cells)
	}
	note("", p.cells) // in place of the scans, which are no readings
	return p, nil
}
