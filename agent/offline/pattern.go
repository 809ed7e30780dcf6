package offline

import (
	"fmt"
	"slices"

	"cgmap/agent/internal/rxpattern"
	"cgmap/model/survey"
)

// noteCourse keeps what removePatterns needs of a reading that entered the cells.
func (g *Gridding) noteCourse(track *rxpattern.Track, s survey.Sample, outcome survey.Outcome) {
	if g.site.Transmitter == nil || g.choice.KeepPattern || !outcome.InCells() {
		return
	}
	at := g.site.Grid.Frame.Local(s.Position, s.HeightM)
	if cell, inside := g.site.Grid.Locate(at); inside {
		at.Z = g.site.Grid.HeightsM[cell.Layer]
		track.Add(cell, at, s.Power, outcome == survey.AtFloor)
	}
}

// removePatterns takes each vehicle's own antenna pattern out of its cells, where its log shows one.
func (g *Gridding) removePatterns(chosen selection) {
	if g.site.Transmitter == nil || chosen.isNetwork {
		return
	}
	receivers := g.receivers()
	for _, r := range receivers {
		passes := slices.DeleteFunc(slices.Clone(r.passes), func(p *pass) bool { return len(chosen.cellsIn(p, 0)) == 0 })
		tracks := make([]*rxpattern.Track, len(passes))
		for i, p := range passes {
			tracks[i] = chosen.trackIn(p)
		}
		pattern, supported := rxpattern.Learn(g.site.Transmitter.In(g.site.Grid.Frame), tracks)
		if !supported {
			continue
		}
		for i, p := range passes {
			gains, cells := tracks[i].Gains(pattern), chosen.cellsIn(p, 0)
			for j, c := range cells {
				cells[j].Stats = c.Shift(-gains[c.Cell])
			}
		}
		whose := "the receiver"
		if len(receivers) > 1 {
			whose = fmt.Sprintf("receiver %q", r.name)
		}
		g.result.Notes = append(g.result.Notes, fmt.Sprintf("%s reads %+.1f to %+.1f dB with the transmitter's bearing from its course, which is taken off: "+
			"passes through one place then differ by %.1f dB, not %.1f; --keep-pattern leaves it in", whose, pattern.Low, pattern.High, pattern.After, pattern.Before))
	}
}

// trackIn is a pass's track of the only chosen transmitter, of which it must have cells.
func (s selection) trackIn(p *pass) *rxpattern.Track {
	id := ""
	if len(p.parts) > 0 {
		id = s.sources[0].Transmitter
	}
	if h := p.heard[id]; h != nil {
		return &h.track
	}
	return &rxpattern.Track{}
}
