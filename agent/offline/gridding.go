package offline

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"cgmap/agent/internal/rxpattern"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// Gridding averages logs or a stored survey into cells. It keeps transmitters and receivers apart until the result.
type Gridding struct {
	site   site.Site
	rules  LogRules
	choice Choice

	passes []*pass
	// result holds the counts of readings that reached no pass, and the warnings so far.
	result Measured
	logs   int
}

// pass is one receiver's readings in one log.
type pass struct {
	receiver, log string
	relative      bool
	timed         bool // a row that lacks its time in a timed log is still on the track

	plain *survey.Gridder
	named *survey.NetworkGridder
	heard map[string]*heard // by id, where the empty one is for plain

	// cells and parts are those of plain and of named, once the pass is over.
	cells []survey.CellStats
	parts []survey.SourceCells
}

type heard struct {
	counters survey.Counters
	serves   bool            // in some row it is no neighbour
	track    rxpattern.Track // of a log; a stored survey keeps the cells that its rig made
}

// NewGridding starts with no readings.
func NewGridding(s site.Site, rules LogRules, choice Choice) *Gridding {
	rules.Terrain = cmp.Or(rules.Terrain, s.Terrain)
	return &Gridding{site: s, rules: rules, choice: choice, result: Measured{Counters: survey.Counters{}, extent: &extent{}}}
}

// limits are far above a rig's, and hold a few hundred megabytes.
func (g *Gridding) limits() survey.Limits {
	return survey.Limits{Sources: 20_000, Cells: max(2_000_000, 2*g.site.Grid.Len())}
}

func (g *Gridding) newPass(receiver, log string) *pass {
	// Those that are asked for are exempt from the limits, as listed ones are.
	place, exempt := g.site, &site.Network{}
	for _, id := range g.choice.wanted() {
		exempt.Listed = append(exempt.Listed, site.Listing{ID: id})
	}
	if place.Network != nil {
		exempt.Listed = append(exempt.Listed, place.Network.Listed...)
	}
	place.Network, place.Channel = exempt, place.Frequency()
	p := &pass{
		receiver: strings.Clone(receiver), log: log, heard: map[string]*heard{},
		plain: survey.NewGridder(g.site, g.rules.Rules), named: survey.NewNetworkGridder(place, g.rules.Rules, g.limits()),
	}
	g.passes = append(g.passes, p)
	return p
}

func (g *Gridding) add(p *pass, s survey.Sample, neighbour bool) {
	id := s.Source.Transmitter
	if g.site.Transmitter != nil { // its own frequency holds, and no scan bounds it
		s.Source.Frequency, s.Scan = 0, 0
	}
	h := p.heard[id]
	var outcome survey.Outcome
	if id == "" {
		outcome = p.plain.Add(s)
	} else {
		if h == nil { // a first reading is kept, and must not hold on to its whole line
			s.Source.Transmitter, s.Source.Channel = strings.Clone(id), strings.Clone(s.Source.Channel)
		}
		outcome = p.named.Add(s)
	}
	if outcome == survey.OutsideArea || outcome == survey.BetweenLayers {
		g.result.example = s
	}
	g.result.extent.add(s.Position)
	if h == nil {
		if len(p.heard) > 2*g.limits().Sources && !outcome.InCells() || outcome == survey.NoID {
			g.result.Counters[outcome]++
			return
		}
		h = &heard{counters: survey.Counters{}}
		p.heard[s.Source.Transmitter] = h
	}
	h.counters[outcome]++
	if p.timed {
		g.noteCourse(&h.track, s, outcome)
	}
	h.serves = h.serves || !neighbour && outcome.InCells()
}

func (p *pass) finish() {
	p.named.EndScan()
	p.cells, p.parts, p.plain, p.named = p.plain.Cells(), p.named.Cells(), nil, nil
}

// AddLog reads a log to its end.
func (g *Gridding) AddLog(ctx context.Context, l *Log) error {
	grid, heights := g.site.Grid, l.heights(g.rules)
	if heights.source == "" && len(grid.HeightsM) > 1 {
		return fmt.Errorf("the site has %d layers, but the log has no heights: name their column with --height-column, "+
			"or give one height in area.heights_m", len(grid.HeightsM))
	}
	needHeight := heights.source != "" && !survey.OnGround(grid)
	passes := map[string]*pass{}
	summary, err := l.clean(ctx, g.rules, func(row powerlog.Row) {
		p := passes[row.Receiver]
		if p == nil {
			p = g.newPass(cmp.Or(row.Receiver, l.Name), l.Name)
			passes[strings.Clone(row.Receiver)] = p
		}
		g.result.noteTime(row.Time)
		p.timed = p.timed || !row.Time.IsZero() && !g.rules.EqualWeights
		sample := survey.Sample{
			Position: row.Position, Power: row.Power, AtFloor: row.AtFloor, Clipped: row.Clipped, OnTrack: p.timed, Source: row.Source, Scan: row.Scan,
		}
		if needHeight {
			sample.HeightM, sample.HasHeight = heights.aboveGround(row)
			if !sample.HasHeight {
				g.result.Counters[survey.NoHeight]++
				return
			}
		}
		g.add(p, sample, row.Neighbour)
	})
	if err != nil {
		return err
	}
	for _, p := range passes {
		p.relative = summary.Relative
		p.finish()
	}
	for _, warning := range []string{heights.warning(), heights.terrainWarning()} {
		if warning != "" {
			summary.Warnings = append(summary.Warnings, warning)
		}
	}
	g.logs++
	g.result.Summaries = append(g.result.Summaries, summary)
	g.result.Counters = g.result.Counters.Plus(summary.Counters)
	return nil
}

// Result chooses among the transmitters, takes out the receivers' patterns, and calibrates them against each other. Call it once.
func (g *Gridding) Result(ctx context.Context) (Measured, error) {
	m := &g.result
	for _, summary := range m.Summaries {
		for _, warning := range summary.Warnings {
			if g.logs > 1 {
				warning = summary.Name + ": " + warning
			}
			m.Warnings = append(m.Warnings, warning)
		}
	}
	chosen, err := g.choose()
	if err != nil {
		return Measured{}, err
	}
	g.count(chosen)
	g.removePatterns(chosen)
	if err := g.calibrate(ctx, chosen); err != nil {
		return Measured{}, err
	}
	if chosen.isNetwork {
		g.assembleNetwork(chosen)
	} else {
		m.Cells = merged(g.passes, func(p *pass) []survey.CellStats { return chosen.cellsIn(p, 0) })
	}
	for outcome, n := range m.Counters {
		if n == 0 {
			delete(m.Counters, outcome)
		}
	}
	return *m, nil
}

// count adds up the outcomes of the chosen transmitters' readings.
func (g *Gridding) count(chosen selection) {
	m, others := &g.result, int64(0)
	for _, p := range g.passes {
		for id, h := range p.heard {
			switch {
			case id == "" && len(p.parts) > 0:
				m.Counters[survey.NoID] += h.counters.Total()
			case id == "", chosen.all, slices.ContainsFunc(chosen.sources, func(s survey.Source) bool { return s.Transmitter == id }):
				for outcome, n := range h.counters {
					m.Counters[outcome] += n
				}
			default:
				others += h.counters.Total()
			}
		}
	}
	if others > 0 && !chosen.isNetwork && len(chosen.sources) == 1 {
		m.Notes = append(m.Notes, fmt.Sprintf("the map is of %q; %s left out", chosen.sources[0].Transmitter, units.Inflect(others, "reading of another transmitter is", "readings of other transmitters are")))
	}
	if n := m.Counters[survey.OverLimit]; n > 0 {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%s beyond the limit of %d transmitters or %d measured cells: "+
			"those that are listed or named with --transmitter are always kept", units.Inflect(n, "reading is", "readings are"), g.limits().Sources, g.limits().Cells))
	}
}

// merged sums the passes' cells, in index order.
func merged(passes []*pass, of func(*pass) []survey.CellStats) []survey.CellStats {
	if len(passes) == 1 {
		return of(passes[0])
	}
	sums := map[geo.Cell]survey.Stats{}
	for _, p := range passes {
		for _, c := range of(p) {
			sums[c.Cell] = sums[c.Cell].Merge(c.Stats)
		}
	}
	cells := make([]survey.CellStats, 0, len(sums))
	for cell, stats := range sums {
		cells = append(cells, survey.CellStats{Cell: cell, Stats: stats})
	}
	survey.SortCells(cells)
	return cells
}

// part is the cells of a transmitter or of a channel's scans.
func (p *pass) part(source survey.Source) []survey.CellStats {
	i, found := slices.BinarySearchFunc(p.parts, source.Key(), func(part survey.SourceCells, key survey.Source) int { return part.Source.Key().Compare(key) })
	if !found {
		return nil
	}
	return p.parts[i].Cells
}
