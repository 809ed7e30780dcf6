package export

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"cgmap/model/network"
	"cgmap/model/survey"
)

// sheet is all that goes into one file: a table, or one for each of a network's transmitters.
// Every table has the same fields.
type sheet struct {
	Survey
	what   What
	tables []*table
}

func (s Survey) sheet(what What) (*sheet, error) {
	h, err := s.levelSheet(what)
	if err != nil || s.Site.Terrain == nil {
		return h, err
	}
	grid := s.Site.Grid
	terrain := s.Site.Terrain.In(grid.Frame)
	for _, t := range h.tables {
		t.fields = append(t.fields, field{"ground_m", "m", 2, func(i int) float64 { return terrain.At(grid.Centre(grid.Cell(i))) }})
	}
	return h, nil
}

// levelSheet has every field but the ground's.
func (s Survey) levelSheet(what What) (*sheet, error) {
	if what == Best {
		t, err := s.bestTable()
		return &sheet{s, what, []*table{t}}, err
	}
	if s.Network == nil {
		t, err := s.table(what)
		return &sheet{s, what, []*table{t}}, err
	}
	h := &sheet{Survey: s, what: what}
	for i := range s.Network.Transmitters {
		tx := &s.Network.Transmitters[i]
		if what == Map && tx.Map == nil {
			continue
		}
		t, err := Survey{Name: s.Name, Site: tx.Site, Cells: tx.Cells, Map: tx.Map}.table(what)
		if err != nil {
			return nil, fmt.Errorf("transmitter %q: %w", tx.ID, err)
		}
		t.member, t.id = tx, func(int) string { return tx.ID }
		h.tables = append(h.tables, t)
	}
	if len(h.tables) == 0 {
		return nil, errors.New("no transmitter has been " + map[What]string{Map: "mapped", Cells: "heard"}[what] + " yet")
	}
	hasGain := func(t *table) bool { return t.fields[len(t.fields)-1].name == gainField }
	if slices.ContainsFunc(h.tables, hasGain) {
		for _, t := range h.tables {
			if !hasGain(t) {
				t.fields = append(t.fields, field{gainField, "dB", 2, func(int) float64 { return math.NaN() }})
			}
		}
	}
	return h, nil
}

// several reports whether the tables are those of a network's transmitters.
func (h *sheet) several() bool { return h.tables[0].member != nil }

// foremost is at most so many of the tables, in their own order: the listed and the best measured.
func (h *sheet) foremost(most int) []*table {
	if len(h.tables) <= most {
		return h.tables
	}
	place := map[*network.Transmitter]int{}
	for i, tx := range h.Network.ByPriority(func(tx *network.Transmitter) int { return len(tx.Cells) }) {
		place[tx] = i
	}
	chosen := slices.SortedFunc(slices.Values(h.tables), func(a, b *table) int { return place[a.member] - place[b.member] })[:most]
	slices.SortFunc(chosen, func(a, b *table) int { return a.member.Source.Compare(b.member.Source) })
	return chosen
}

func (h *sheet) facts() []fact {
	if !h.several() {
		return h.tables[0].facts()
	}
	return append(h.Survey.facts(), fact{"transmitters_heard", strconv.Itoa(len(h.Network.Transmitters))}, fact{"transmitters", strconv.Itoa(len(h.tables))})
}

// sampleIDs gives a sample's transmitter the id that it has in maps and cells.
func (s Survey) sampleIDs() func(survey.Source) string {
	ids := map[string]string{}
	if s.Network != nil {
		for _, tx := range s.Network.Transmitters {
			ids[tx.Source.Transmitter] = tx.ID
		}
	}
	return func(source survey.Source) string { return cmp.Or(ids[source.Transmitter], source.Transmitter) }
}
