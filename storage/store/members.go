package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"

	"cgmap/model/network"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// storedSource is the record of a member.
type storedSource struct {
	Transmitter string      `json:"transmitter,omitempty"`
	Channel     string      `json:"channel,omitempty"`
	Frequency   units.Hertz `json:"frequency_hz,omitempty"`
}

func storeSource(s survey.Source) storedSource {
	return storedSource{Transmitter: s.Transmitter, Channel: s.Channel, Frequency: s.Frequency}
}

func (s storedSource) model() survey.Source {
	return survey.Source{Transmitter: s.Transmitter, Channel: s.Channel, Frequency: s.Frequency}
}

// Members lists a network's transmitters and scanned channels, in the order of Source.Compare.
// Each is a Survey with cells, a map and tiles of its own. Its name, instance, description and
// counters are the network's, and only the network takes a Commit.
func (s *Survey) Members() []*Survey {
	members := s.unsortedMembers()
	slices.SortFunc(members, func(a, b *Survey) int { return a.source.Compare(b.source) })
	return members
}

// MemberCount is the length of Members, which only grows.
func (s *Survey) MemberCount() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.members)
}

func (s *Survey) unsortedMembers() []*Survey {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.members))
}

// Member returns the member with the source's Key, or nil.
func (s *Survey) Member(source survey.Source) *Survey {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.members[source.Key()]
}

// Source is a member's, as it was first heard.
func (s *Survey) Source() survey.Source { return s.source }

// Number tells a member from the others of its network, and never changes. It is zero for any other survey.
func (s *Survey) Number() uint32 { return s.number }

// Network matches the members with the site's list. withCells reads all their cells too.
func (s *Survey) Network(withCells bool) (*network.Survey, error) {
	parts, err := s.MemberCells(withCells)
	if err != nil {
		return nil, err
	}
	return network.New(s.Description().Site, parts), nil
}

// MemberCells lists the members' sources, and withCells their cells as of one commit.
func (s *Survey) MemberCells(withCells bool) ([]survey.SourceCells, error) {
	cells := map[uint32][]survey.CellStats{}
	if withCells {
		err := s.db.view(func(t *txn) error {
			return s.eachMemberCell(t, func(number uint32, c survey.CellStats, _ uint64) { cells[number] = append(cells[number], c) })
		})
		if err != nil {
			return nil, err
		}
	}
	var parts []survey.SourceCells
	for _, m := range s.Members() {
		survey.SortCells(cells[m.number])
		parts = append(parts, survey.SourceCells{Source: m.source, Cells: cells[m.number]})
	}
	return parts, nil
}

// root is the survey that holds the description, the counters and the samples.
func (s *Survey) root() *Survey { return cmp.Or(s.parent, s) }

func (s *Survey) newMember(number uint32, source survey.Source) *Survey {
	m := newSurvey(s.db, s.id, s.name, s.grid)
	m.parent, m.number, m.source = s, number, source
	return m
}

// admission finds the members that one commit writes to, and makes those that are new.
type admission struct {
	network *Survey
	fresh   map[survey.Source]*Survey
	numbers map[uint32]bool // taken; nil until a member is new
}

func (a *admission) member(source survey.Source) (*Survey, error) {
	s := a.network
	if m := cmp.Or(s.Member(source), a.fresh[source.Key()]); m != nil {
		return m, nil
	}
	if !s.currentHead().Network {
		return nil, errors.New("a survey of one transmitter has no members")
	}
	if !source.Valid() {
		return nil, fmt.Errorf("the transmitter %.80q has an impossible id, channel or frequency", source.Transmitter)
	}
	if a.numbers == nil {
		a.fresh, a.numbers = map[survey.Source]*Survey{}, map[uint32]bool{0: true}
		for _, m := range s.unsortedMembers() {
			a.numbers[m.number] = true
		}
	}
	// A number from the id gives a member its cells back, if damage took only its record.
	hash := fnv.New32a()
	fmt.Fprintf(hash, "%q%q", source.Key().Transmitter, source.Key().Channel)
	number := hash.Sum32()
	for a.numbers[number] {
		number++
	}
	a.fresh[source.Key()], a.numbers[number] = s.newMember(number, source), true
	return a.fresh[source.Key()], nil
}

func (a *admission) put(t *txn) error {
	for _, m := range a.fresh {
		stored := storeSource(m.source)
		if err := putJSON(t, a.network.key(kindMember, uint64(m.number)), stored); err != nil {
			return err
		}
	}
	return nil
}

// publish makes the new members known, once they are stored.
func (a *admission) publish() {
	a.network.mu.Lock()
	defer a.network.mu.Unlock()
	maps.Copy(a.network.members, a.fresh)
}

func (s *Survey) loadMembers(t *txn) error {
	numbered := map[uint32]*Survey{}
	err := t.each(s.key(kindMember, 0), func(r record.Record) (bool, error) {
		var stored storedSource
		err := json.Unmarshal(r.Payload, &stored)
		m := s.newMember(uint32(r.Key.Index), stored.model())
		s.members[m.source.Key()], numbered[m.number] = m, m
		return true, err
	})
	for _, m := range s.members {
		err = cmp.Or(err, m.loadRevisions(t))
	}
	return cmp.Or(err, s.eachMemberCell(t, func(number uint32, c survey.CellStats, revision uint64) {
		if m := numbered[number]; m != nil {
			m.occupy(c.Cell)
			m.noteRevision(tileID{CellTile, survey.TileOf(c.Cell)}, s.tileRevision(revision))
		}
	}))
}
