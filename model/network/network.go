// Package network holds a survey of many transmitters: who was heard, what the list says of each,
// and who serves where.
package network

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// Transmitter is one that was heard.
type Transmitter struct {
	// ID is the list's if it is listed, and otherwise the one heard. It is users' text.
	ID     string
	Source survey.Source
	// Carrier is the same for transmitters that interfere with each other: the channel's name, or else the frequency.
	Carrier string
	// Listing is nil if it is not listed.
	Listing *site.Listing
	// Site is the network's, as a site of this transmitter alone.
	Site  site.Site
	Cells []survey.CellStats
	Map   *radiomap.Map // nil until it is fitted
}

// Survey is what was measured of a network.
type Survey struct {
	Site         site.Site
	Transmitters []Transmitter // in the order of Source.Compare
	// Scans are the cells of each channel's scans, by the channel's name.
	Scans    map[string][]survey.CellStats
	Warnings []string
	// NotChosen is how many more transmitters were heard, and left out by the user's choice.
	NotChosen int
}

// Choose leaves out the transmitters that are not chosen, and counts them.
func (n *Survey) Choose(chosen func(Transmitter) bool) {
	before := len(n.Transmitters)
	n.Transmitters = slices.DeleteFunc(n.Transmitters, func(t Transmitter) bool { return !chosen(t) })
	n.NotChosen += before - len(n.Transmitters)
}

// DescribeHeard says how many transmitters were heard, and how many were chosen if not all were.
func (n *Survey) DescribeHeard() string {
	text := units.Count(len(n.Transmitters)+n.NotChosen, "transmitter") + " heard"
	if n.NotChosen > 0 {
		text += fmt.Sprintf(", %d chosen", len(n.Transmitters))
	}
	return text
}

// New matches what was heard with the site's list. The parts' cells may be left out.
func New(s site.Site, parts []survey.SourceCells) *Survey {
	n := &Survey{Site: s, Scans: map[string][]survey.CellStats{}}
	listings, claims := survey.NewListings(s.Network), map[*site.Listing][]string{}
	for _, part := range parts {
		if part.Source.Transmitter == "" {
			n.Scans[part.Source.Channel] = part.Cells
			continue
		}
		t := Transmitter{ID: part.Source.Transmitter, Source: part.Source, Listing: listings.Find(part.Source), Cells: part.Cells}
		n.Transmitters, claims[t.Listing] = append(n.Transmitters, t), append(claims[t.Listing], t.ID)
	}
	slices.SortFunc(n.Transmitters, func(a, b Transmitter) int { return a.Source.Compare(b.Source) })
	for i := range n.Transmitters {
		t := &n.Transmitters[i]
		switch rivals := claims[t.Listing]; {
		case t.Listing == nil:
		case len(rivals) == 1:
			t.ID = t.Listing.ID
		default:
			if t.ID == slices.Min(rivals) {
				n.Warnings = append(n.Warnings, fmt.Sprintf("the listed transmitter %q could be any of %q, so none is given its position: "+
					"list it under one of those ids, or give its frequency", t.Listing.ID, slices.Sorted(slices.Values(rivals))))
			}
			t.Listing = nil
		}
		t.Site = siteOf(s, t.Source, t.Listing)
	}
	n.nameCarriers()
	return n
}

// nameCarriers takes transmitters of unknown frequency to share the others', if those have only one.
func (n *Survey) nameCarriers() {
	frequencies, unknown := map[string]bool{}, []*Transmitter{}
	for i := range n.Transmitters {
		switch t := &n.Transmitters[i]; {
		case t.Source.Channel != "":
			t.Carrier = t.Source.Channel
		case t.Site.Channel > 0:
			t.Carrier = fmt.Sprintf("%.9g MHz", t.Site.Channel/1e6)
			frequencies[t.Carrier] = true
		default:
			unknown = append(unknown, t)
		}
	}
	if names := slices.Collect(maps.Keys(frequencies)); len(names) == 1 {
		for _, t := range unknown {
			t.Carrier = names[0]
		}
	}
}

func siteOf(s site.Site, source survey.Source, listing *site.Listing) site.Site {
	s.Network, s.Member, s.Channel = nil, true, cmp.Or(source.Frequency, s.Channel)
	if listing == nil {
		return s
	}
	s.Channel = cmp.Or(listing.Frequency, s.Channel)
	if listing.Position != nil {
		s.Transmitter = &site.Transmitter{
			Position: *listing.Position, HeightM: *cmp.Or(listing.HeightM, new(float64(site.DefaultHeightM))),
			Frequency: cmp.Or(s.Channel, site.DefaultFrequency), Power: listing.Power, Antenna: listing.Antenna,
		}
	}
	return s
}

// Is reports whether a user who names an id means this transmitter, with or without its channel.
func (t Transmitter) Is(id string) bool {
	return t.Source.Is(id) || survey.CanonicalID(t.ID) == survey.CanonicalID(id)
}

// Keep drops every transmitter that none of the ids means. It fails, and drops none, if an id means none.
func (n *Survey) Keep(ids []string) error {
	const mostNamed = 20
	for _, id := range ids {
		if slices.ContainsFunc(n.Transmitters, func(t Transmitter) bool { return t.Is(id) }) {
			continue
		}
		var heard []string
		for _, t := range n.ByPriority(func(t *Transmitter) int { return len(t.Cells) })[:min(len(n.Transmitters), mostNamed)] {
			heard = append(heard, t.ID)
		}
		return fmt.Errorf("no transmitter %q was heard: the %d that were include %q", id, len(n.Transmitters), heard)
	}
	n.Choose(func(t Transmitter) bool { return slices.ContainsFunc(ids, t.Is) })
	return nil
}

// ByPriority lists the transmitters in the order in which they deserve a fit: the listed first, and
// then those with the most measured cells. cells counts those of a transmitter.
func (n *Survey) ByPriority(cells func(*Transmitter) int) []*Transmitter {
	order := make([]*Transmitter, len(n.Transmitters))
	for i := range order {
		order[i] = &n.Transmitters[i]
	}
	unlisted := func(t *Transmitter) int {
		if t.Listing == nil {
			return 1
		}
		return 0
	}
	slices.SortFunc(order, func(a, b *Transmitter) int {
		return cmp.Or(unlisted(a)-unlisted(b), cells(b)-cells(a), strings.Compare(a.ID, b.ID))
	})
	return order
}

// Visited has the strongest measurement of each cell in which any transmitter was heard, in index order.
func (n *Survey) Visited() []radiomap.Observation {
	strongest := map[geo.Cell]survey.CellStats{}
	for _, t := range n.Transmitters {
		for _, c := range t.Cells {
			if other, found := strongest[c.Cell]; !found || c.Power() > other.Power() {
				strongest[c.Cell] = c
			}
		}
	}
	cells := slices.Collect(maps.Values(strongest))
	survey.SortCells(cells)
	return survey.Observations(cells)
}
