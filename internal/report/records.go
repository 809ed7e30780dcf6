package report

import (
	"cmp"
	"fmt"
	"math"

	"cgmap/model/network"
	"cgmap/model/radiomap"
)

// record is something about a transmitter that its records lack, or have wrong.
type record struct{ ID, Text string }

// siteRecords lists the faults first, and then the gaps.
func (r *Report) siteRecords() []record {
	var faults, gaps []record
	for _, finding := range r.findings() {
		faults = append(faults, record{cmp.Or(finding.ID, r.network.Transmitters[0].ID), r.sentence(finding.String())})
	}
	for _, i := range r.servers {
		t := r.network.Transmitters[i]
		if t.Site.Transmitter == nil && r.served[i] > 0 {
			gaps = append(gaps, record{t.ID, r.unplaced(t, r.served[i])})
		}
	}
	for _, id := range r.unheard() {
		gaps = append(gaps, record{id, "Is listed within the map, but was never heard."})
	}
	return append(faults, gaps...)
}

func (r *Report) findings() []network.Finding {
	var fits []network.Fit
	for _, t := range r.network.Transmitters {
		model := r.models[t.ID]
		if r.survey.Network == nil {
			t.ID = ""
		}
		fits = append(fits, network.Fit{Transmitter: &t, Model: model})
	}
	return network.Findings(fits)
}

func (r *Report) unplaced(t network.Transmitter, served int) string {
	text := "Has no position on record"
	if r.survey.Network != nil {
		text += ", yet is the best server in " + percent(float64(served)/float64(len(r.mapped))) + " of the area"
	}
	if at := r.models[t.ID].Location; at != nil {
		text += fmt.Sprintf(". The measurements put it within %s of %s, with 90%s%% probability", radius(at), position(r.area.Grid.Frame.LatLon(at.Position)), nbsp)
	}
	return text + "."
}

func radius(at *radiomap.Location) string { return metres(math.Ceil(at.RadiusM)) }

// unheard names the listed transmitters that stand in the area and have no reading.
func (r *Report) unheard() (ids []string) {
	if r.survey.Site.Network == nil || r.survey.Origin.Chosen {
		return nil
	}
	heard, grid := map[string]bool{}, r.area.Grid
	for _, t := range r.network.Transmitters {
		heard[t.ID] = true
	}
	for _, l := range r.survey.Site.Network.Listed {
		if l.Position == nil || heard[l.ID] {
			continue
		}
		if _, inside := grid.Locate(grid.Frame.Local(*l.Position, 0)); inside {
			ids = append(ids, l.ID)
		}
	}
	return ids
}
