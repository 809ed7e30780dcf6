package web

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/storage/format/picture"
	"cgmap/storage/store"
)

// maxListings bounds how many of the user's list a page shows before they are heard.
const maxListings = 2000

// listing is what the page is told of a transmitter from the user's list.
type listing struct {
	ID        string      `json:"id"`
	Frequency units.Hertz `json:"frequency_hz,omitempty"`
	Power     *units.DBm  `json:"power_dbm,omitempty"`
	Mast      *mast       `json:"mast,omitempty"`
}

type mast struct {
	Lat     float64       `json:"lat"`
	Lon     float64       `json:"lon"`
	Antenna *wire.Antenna `json:"antenna,omitempty"`
}

func newListing(from site.Listing) listing {
	l := listing{ID: from.ID, Frequency: from.Frequency, Power: from.Power}
	if from.Position == nil {
		return l
	}
	l.Mast = &mast{Lat: from.Position.Lat, Lon: from.Position.Lon}
	if a := from.Antenna; a != nil {
		l.Mast.Antenna = &wire.Antenna{AzimuthDeg: a.AzimuthDeg, BeamwidthDeg: a.BeamwidthDeg, DowntiltDeg: a.DowntiltDeg}
	}
	return l
}

// listingsEvent is the user's list, heard or not.
type listingsEvent struct {
	Listed  []listing `json:"listed"`
	Omitted int       `json:"omitted,omitempty"`
}

// newListingsEvent keeps those nearest to the middle of the area.
func newListingsEvent(place site.Site) listingsEvent {
	distanceM := func(l site.Listing) float64 {
		if l.Position == nil {
			return math.Inf(1)
		}
		return distanceFromMiddleM(place.Grid, *l.Position)
	}
	all := place.Network.Listed
	if len(all) > maxListings {
		all = slices.SortedStableFunc(slices.Values(all), func(a, b site.Listing) int { return cmp.Compare(distanceM(a), distanceM(b)) })
	}
	event := listingsEvent{Listed: []listing{}, Omitted: max(0, len(all)-maxListings)}
	for _, l := range all[:len(all)-event.Omitted] {
		event.Listed = append(event.Listed, newListing(l))
	}
	return event
}

func distanceFromMiddleM(grid geo.Grid, position geo.LatLon) float64 {
	at := grid.Frame.Local(position, 0)
	return math.Hypot(at.X-grid.WidthM()/2, at.Y-grid.LengthM()/2)
}

// transmitterRow is a transmitter that was heard.
type transmitterRow struct {
	listing
	// Number stands for it in tiles.
	Number  uint32 `json:"number"`
	HeardAs string `json:"heard_as"`
	Listed  bool   `json:"listed,omitempty"`
	Carrier string `json:"carrier,omitempty"`
	Cells   int    `json:"cells"`
	Fit     *fit   `json:"fit,omitempty"` // nil until it has a map
	// Trouble says why it has no map, or why its map is not being renewed.
	Trouble string `json:"trouble,omitempty"`
	// Findings are whole sentences.
	Findings []string `json:"findings,omitempty"`
}

type fit struct {
	Colour   string         `json:"colour"`
	RMSE     float64        `json:"rmse_db,omitempty"` // cross-validated
	Expected float64        `json:"expected_rmse_db,omitempty"`
	Location *wire.Location `json:"location,omitempty"`
	// revision is the stored model's.
	revision uint64
	empty    bool
	findings []radiomap.Finding
}

type transmittersEvent struct {
	Rows []transmitterRow `json:"rows"`
}

// roster describes a network's transmitters. It reads a model only when that has changed.
type roster struct {
	fits map[uint32]*fit
}

func (r *roster) row(member *store.Survey, t network.Transmitter) (transmitterRow, error) {
	row := transmitterRow{Number: member.Number(), HeardAs: t.Source.Transmitter, Listed: t.Listing != nil, Carrier: t.Carrier, Cells: member.CellCount()}
	if row.Listed {
		row.listing = newListing(*t.Listing)
	}
	row.ID, row.Frequency = t.ID, t.Site.Channel
	known, revision := r.fits[row.Number], member.Revision(store.ModelTile)
	if revision == 0 {
		return row, nil
	}
	if known == nil || known.revision != revision {
		model, _, err := member.Model()
		if err != nil {
			return row, err
		}
		known = &fit{
			Colour: r.colour(row.Number), RMSE: wire.Round(model.CrossValidatedRMSE, 2), Expected: wire.Round(model.ExpectedRMSE, 2),
			Location: wire.NewLocation(t.Site.Grid.Frame, model.Location), revision: revision, empty: model.Cells == 0, findings: model.Findings,
		}
		r.fits[row.Number] = known
	}
	if !known.empty { // one that loses its place is left with an empty map
		row.Fit = known
	}
	return row, nil
}

// addFindings completes the rows, which are those of the transmitters. A finding may name another of them.
func addFindings(rows []transmitterRow, heard []network.Transmitter) {
	fits, byID := make([]network.Fit, len(rows)), map[string]*transmitterRow{}
	for i, row := range rows {
		fits[i].Transmitter, byID[row.ID] = &heard[i], &rows[i]
		if row.Fit != nil {
			fits[i].Model.Findings = row.Fit.findings
		}
	}
	for _, f := range network.Findings(fits) {
		byID[f.ID].Findings = append(byID[f.ID].Findings, f.String())
	}
}

// colour stays the same as others are heard.
func (r *roster) colour(number uint32) string {
	if known := r.fits[number]; known != nil {
		return known.Colour
	}
	c := picture.ServerColour(len(r.fits))
	return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
}

// troubles says, by the id as heard, what keeps a transmitter from being fitted.
func troubles(fits []refit.TransmitterState) map[string]string {
	mapped := 0
	for _, f := range fits {
		if !f.OverLimit {
			mapped++
		}
	}
	found, overLimit := map[string]string{}, fmt.Sprintf("only the first %d are mapped", mapped)
	for _, f := range fits {
		switch {
		case f.OverLimit:
			found[f.Source.Transmitter] = overLimit
		case f.Err != nil:
			found[f.Source.Transmitter] = f.Err.Error()
		}
	}
	return found
}
