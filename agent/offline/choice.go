package offline

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// Choice says which transmitters to map, and how to treat several receivers.
type Choice struct {
	// Transmitters are ids that the user asks for. Without any, Own picks the site's one transmitter,
	// and a network keeps all.
	Transmitters []string
	Own          string
	// Reference is the receiver whose levels stand. OneReceiver applies no offsets between receivers.
	Reference   string
	OneReceiver bool
	// KeepPattern leaves a vehicle's own antenna pattern in the cells.
	KeepPattern bool
}

func (c Choice) wanted() []string {
	if len(c.Transmitters) == 0 && c.Own != "" {
		return []string{c.Own}
	}
	return c.Transmitters
}

// ChoiceError means that the user must say which transmitter or receiver is meant.
type ChoiceError string

func (e ChoiceError) Error() string { return string(e) }

func choiceErrorf(format string, args ...any) error { return ChoiceError(fmt.Sprintf(format, args...)) }

// selection is the transmitters to map. It has no sources if the readings name none.
type selection struct {
	isNetwork, all bool
	sources        []survey.Source
	sites          []site.Site // of each source, or the only one
}

// cellsIn is a pass's cells of one of the sites. A log that names no transmitter is of the only one.
func (s selection) cellsIn(p *pass, i int) []survey.CellStats {
	if len(p.parts) == 0 {
		return p.cells
	}
	return p.part(s.sources[i])
}

// sources lists the transmitters and the scanned channels that have cells, each as first heard.
func (g *Gridding) sources() []survey.SourceCells {
	var all []survey.SourceCells
	seen := map[survey.Source]bool{}
	for _, p := range g.passes {
		for _, part := range p.parts {
			if !seen[part.Source.Key()] {
				seen[part.Source.Key()], all = true, append(all, survey.SourceCells{Source: part.Source})
			}
		}
	}
	return all
}

func (g *Gridding) choose() (selection, error) {
	all := network.New(g.site, g.sources()).Transmitters
	isNetwork := g.site.Network != nil || g.site.Transmitter == nil && len(all) > 1
	for _, p := range g.passes {
		if len(p.parts) == 0 && len(p.cells) > 0 && (isNetwork || len(all) == 0 && len(g.choice.Transmitters) > 0) {
			return selection{}, choiceErrorf("the readings in %s name no transmitter: give a log's column of ids with --id-column", cmp.Or(p.log, "the survey"))
		}
	}
	if len(all) == 0 {
		return selection{isNetwork: isNetwork, all: true, sites: []site.Site{g.site}}, nil
	}
	kept, err := g.named(all)
	if err != nil {
		return selection{}, err
	}
	if !isNetwork && len(g.choice.wanted()) == 0 && len(kept) > 1 {
		if serving := slices.DeleteFunc(slices.Clone(kept), func(t network.Transmitter) bool { return !g.serves(t) }); len(serving) == 1 {
			kept = serving
		}
	}
	if !isNetwork && len(kept) > 1 {
		return selection{}, choiceErrorf("the settings have one transmitter, but the readings are of %d: %s; choose one with --transmitter or transmitter.id, "+
			"or map each by writing transmitters in place of transmitter; if they are all one signal, give --id-column none", len(kept), g.listed(kept))
	}
	s := selection{isNetwork: isNetwork, all: len(kept) == len(all) && len(g.choice.wanted()) == 0}
	for _, t := range kept {
		s.sources, s.sites = append(s.sources, t.Source), append(s.sites, t.Site)
	}
	if !isNetwork {
		s.sites[0], g.result.Frequency = g.site, kept[0].Source.Frequency
	}
	return s, nil
}

// named keeps those that the user asks for: by their id, by that less its channel, or by their node's.
func (g *Gridding) named(all []network.Transmitter) ([]network.Transmitter, error) {
	if len(g.choice.wanted()) == 0 {
		return all, nil
	}
	keep := map[string]bool{}
	for _, id := range g.choice.wanted() {
		found := false
		for _, t := range all {
			node, _, _ := strings.Cut(t.Source.Transmitter, "/")
			if t.Is(id) || survey.CanonicalID(node) == survey.CanonicalID(id) {
				keep[t.Source.Transmitter], found = true, true
			}
		}
		if !found {
			return nil, choiceErrorf("no reading in the area is of the transmitter %q: there are %s", id, g.listed(all))
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(t network.Transmitter) bool { return !keep[t.Source.Transmitter] }), nil
}

func (g *Gridding) serves(t network.Transmitter) bool {
	return slices.ContainsFunc(g.passes, func(p *pass) bool { h := p.heard[t.Source.Transmitter]; return h != nil && h.serves })
}

// listed names the transmitters with the most rows.
func (g *Gridding) listed(transmitters []network.Transmitter) string {
	const most = 20
	rows := map[string]int64{}
	for _, t := range transmitters {
		for _, p := range g.passes {
			if h := p.heard[t.Source.Transmitter]; h != nil {
				rows[t.ID] += h.counters.Total()
			}
		}
	}
	var names []string
	for i, t := range slices.SortedStableFunc(slices.Values(transmitters), func(a, b network.Transmitter) int { return cmp.Compare(rows[b.ID], rows[a.ID]) }) {
		if i == most {
			names = append(names, fmt.Sprintf("and %d more, which cgmap inspect lists", len(transmitters)-most))
			break
		}
		names = append(names, fmt.Sprintf("%q (%s)", t.ID, units.Count(rows[t.ID], "row")))
	}
	return strings.Join(names, ", ")
}

// assembleNetwork matches all that were heard with the list before it drops any, so that a choice changes no id and no bound.
func (g *Gridding) assembleNetwork(chosen selection) {
	parts, kept := g.sources(), map[string]bool{"": true}
	for _, source := range chosen.sources {
		kept[source.Transmitter] = true
	}
	for i, part := range parts {
		if kept[part.Source.Transmitter] {
			parts[i].Cells = merged(g.passes, func(p *pass) []survey.CellStats { return p.part(part.Source) })
		}
	}
	place := g.site
	place.Network = cmp.Or(place.Network, &site.Network{})
	n := network.New(place, parts)
	anyListed := slices.ContainsFunc(n.Transmitters, func(t network.Transmitter) bool { return t.Listing != nil })
	if listed := place.Network.Listed; len(listed) > 0 && len(n.Transmitters) > 0 && !anyListed {
		n.Warnings = append(n.Warnings, fmt.Sprintf("none of the transmitters that were heard is listed: the list has ids such as %q, and the readings such as %q; "+
			"--id-column and transmitters.id_column choose other columns", listed[0].ID, n.Transmitters[0].ID))
	}
	n.Choose(func(t network.Transmitter) bool { return kept[t.Source.Transmitter] })
	g.result.Network = n
}
