package site

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/units"
)

// Relation says how two descriptions of a site relate. What only one of them states is no difference.
type Relation int

// The relations, from the closest.
const (
	// Same means that cells measured under either belong together. Buildings, the transmitter's
	// power and antenna, and a network's list play no part, since no cell depends on them.
	Same Relation = iota
	// Moved means the same grid and frequency, with the transmitter elsewhere. That is a
	// correction if one rig says both, and may be another transmitter if two do.
	Moved
	// Different means that their cells must never be merged.
	Different
)

// Compare is the one answer to "is this the same site?". Unless it is, how says in what way the
// known site differs from the given one, as in "its grid is this, not that".
func Compare(known, given Site) (relation Relation, how string) {
	if !known.Grid.Equal(given.Grid) {
		return Different, fmt.Sprintf("its grid is %s, not %s", gridText(known.Grid), gridText(given.Grid))
	}
	switch {
	case known.Network != nil && given.Network == nil:
		return Different, "it is of a network, not of one transmitter"
	case known.Network == nil && given.Network != nil:
		return Different, "it is of one transmitter, not of a network"
	}
	if a, b := clashingFrequencies(known, given); a != b {
		return Different, fmt.Sprintf("its frequency is %.0f Hz, not %.0f Hz", a, b)
	}
	if a, b := known.Transmitter, given.Transmitter; a != nil && b != nil && !a.samePlace(b) {
		return Moved, fmt.Sprintf("its transmitter is at %s, not %s", a.placeText(), b.placeText())
	}
	return Same, ""
}

// clashingFrequencies compares like with like where it can: a sensor behind a converter is not
// tuned to its transmitter's frequency. It returns two equal values if nothing clashes.
func clashingFrequencies(a, b Site) (units.Hertz, units.Hertz) {
	bothTransmit, bothTuned := a.Transmitter != nil && b.Transmitter != nil, a.Channel != 0 && b.Channel != 0
	switch {
	case bothTransmit && (a.Transmitter.Frequency != b.Transmitter.Frequency || !bothTuned):
		return a.Transmitter.Frequency, b.Transmitter.Frequency
	case bothTuned:
		return a.Channel, b.Channel
	case a.Frequency() == 0 || b.Frequency() == 0:
		return 0, 0
	}
	return a.Frequency(), b.Frequency()
}

func (t *Transmitter) samePlace(o *Transmitter) bool {
	const sameDeg = 1e-9
	return math.Abs(t.Position.Lat-o.Position.Lat) <= sameDeg && math.Abs(t.Position.Lon-o.Position.Lon) <= sameDeg && t.HeightM == o.HeightM
}

// Equal reports whether two transmitters, which may be nil, are described alike in every respect.
func (t *Transmitter) Equal(o *Transmitter) bool {
	if t == nil || o == nil {
		return t == o
	}
	return t.samePlace(o) && t.Frequency == o.Frequency && sameValue(t.Power, o.Power) && sameValue(t.Antenna, o.Antenna)
}

func sameValue[T comparable](a, b *T) bool { return a == b || a != nil && b != nil && *a == *b }

func gridText(g geo.Grid) string {
	corner := g.Frame.Origin()
	return fmt.Sprintf("%d × %d cells of %g m from %v, %v at heights %v m", g.Cols, g.Rows, g.CellM, corner.Lat, corner.Lon, g.HeightsM)
}

func (t *Transmitter) placeText() string {
	return fmt.Sprintf("%v, %v and %g m high", t.Position.Lat, t.Position.Lon, t.HeightM)
}

// ID abbreviates all that Compare looks at, so sites with one ID are the Same. Rigs publish it, so
// its value for a site must not change.
func (s Site) ID() string {
	g, hash := s.Grid, fnv.New32a()
	fmt.Fprint(hash, g.Frame.Origin(), g.CellM, g.Cols, g.Rows, g.HeightsM)
	t := s.Transmitter
	if t != nil {
		fmt.Fprint(hash, t.Position, t.HeightM, t.Frequency)
	}
	if s.Channel != 0 && (t == nil || s.Channel != t.Frequency) {
		fmt.Fprint(hash, "channel", s.Channel)
	}
	if s.Network != nil {
		fmt.Fprint(hash, "network")
	}
	return fmt.Sprintf("%08x", hash.Sum32())
}

// Digest changes with anything that a map of the site depends on.
func (s Site) Digest() string {
	hash := sha256.New()
	fmt.Fprintln(hash, s.ID(), s.Level, FootprintsDigest(s.Footprints), s.Terrain.Digest(), s.Vegetation.Digest())
	if t := s.Transmitter; t != nil && t.Power != nil {
		fmt.Fprintln(hash, "power", *t.Power)
	}
	if t := s.Transmitter; t != nil && t.Antenna != nil {
		fmt.Fprintln(hash, "antenna", *t.Antenna)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:8])
}

// FootprintsDigest is the same for the same buildings in any order.
func FootprintsDigest(footprints []buildings.Footprint) string {
	var sum uint64
	var data []byte
	for _, f := range footprints {
		data = fmt.Append(data[:0], f.HeightM, f.HeightKnown)
		for _, corner := range slices.Concat(f.Rings...) {
			data = binary.BigEndian.AppendUint64(data, math.Float64bits(corner.Lat))
			data = binary.BigEndian.AppendUint64(data, math.Float64bits(corner.Lon))
		}
		hash := sha256.Sum256(data)
		sum += binary.BigEndian.Uint64(hash[:])
	}
	return fmt.Sprintf("%016x", sum)
}
