package footprints

import (
	"errors"

	"cgmap/model/geo"
)

// Field numbers of the format's PrimitiveBlock, PrimitiveGroup and elements.
const (
	blockStrings, blockGroup, blockGranularity, blockLatOffset, blockLonOffset = 1, 2, 17, 19, 20
	groupNode, groupDenseNodes, groupWay, groupRelation                        = 1, 2, 3, 4

	elementIDs, elementKeys, elementValues        = 1, 2, 3
	nodeLat, nodeLon                              = 8, 9
	wayNodes, wayLats, wayLons                    = 8, 9, 10
	relationRoles, relationMembers, relationKinds = 8, 9, 10
)

var errDamaged = errors.New("the file is damaged")

// block is what the elements of a PrimitiveBlock share.
type block struct {
	strings                           []string
	granularity, latOffset, lonOffset int64 // in nanodegrees
	osm                               *assembler
}

func readPrimitives(data []byte, osm *assembler) error {
	const defaultGranularity, maxStrings = 100, 1 << 20
	m, err := parseMessage(data)
	if err != nil {
		return err
	}
	b := block{
		granularity: int64(m[blockGranularity].number), latOffset: int64(m[blockLatOffset].number),
		lonOffset: int64(m[blockLonOffset].number), osm: osm,
	}
	if b.granularity == 0 {
		b.granularity = defaultGranularity
	}
	err = eachField(m[blockStrings].bytes, func(_ int, f field) error {
		const longest = 1024 // OpenStreetMap allows 255 characters
		if b.strings = append(b.strings, string(f.bytes[:min(len(f.bytes), longest)])); len(b.strings) > maxStrings {
			return errDamaged
		}
		return nil
	})
	if err != nil {
		return err
	}
	return eachField(data, func(number int, group field) error {
		if number != blockGroup {
			return nil
		}
		return eachField(group.bytes, b.element)
	})
}

func (b *block) element(kind int, f field) error {
	m, err := parseMessage(f.bytes)
	if err != nil {
		return err
	}
	switch kind {
	case groupNode:
		return b.osm.node(m[elementIDs].signed(), b.position(m[nodeLat].signed(), m[nodeLon].signed()))
	case groupDenseNodes:
		ids, lats, lons := m[elementIDs].list(), m[nodeLat].list(), m[nodeLon].list()
		for ids.more() && err == nil {
			err = b.osm.node(ids.nextDelta(), b.position(lats.nextDelta(), lons.nextDelta()))
		}
		return firstFault(err, ids, lats, lons)
	case groupWay:
		return b.way(&m)
	case groupRelation:
		return b.relation(&m)
	}
	return nil
}

func (b *block) position(lat, lon int64) geo.LatLon {
	return geo.LatLon{Lat: 1e-9 * float64(b.latOffset+b.granularity*lat), Lon: 1e-9 * float64(b.lonOffset+b.granularity*lon)}
}

func (b *block) way(m *message) error {
	t, err := b.tags(m)
	w := way{id: int64(m[elementIDs].number), tags: t}
	nodes, lats, lons := m[wayNodes].list(), m[wayLats].list(), m[wayLons].list()
	for nodes.more() {
		if w.nodes = append(w.nodes, nodes.nextDelta()); len(w.nodes) > maxReferences {
			return errTooManyReferences
		}
		if lats.more() {
			w.geometry = append(w.geometry, b.position(lats.nextDelta(), lons.nextDelta()))
		}
	}
	if err := firstFault(err, nodes, lats, lons); err != nil {
		return err
	}
	return b.osm.way(w)
}

func (b *block) relation(m *message) error {
	const wayKind = 1
	t, err := b.tags(m)
	if t == nil {
		return err
	}
	r := relation{id: int64(m[elementIDs].number), tags: t}
	roles, ids, kinds := m[relationRoles].list(), m[relationMembers].list(), m[relationKinds].list()
	for ids.more() {
		if next := (member{way: ids.nextDelta(), role: b.nextString(&roles)}); kinds.next() == wayKind {
			r.members = append(r.members, next)
		}
		if len(r.members) > maxReferences {
			return errTooManyReferences
		}
	}
	if err := firstFault(err, roles, ids, kinds); err != nil {
		return err
	}
	return b.osm.relation(r)
}

// tags is nil for an element that cannot be of the subject.
func (b *block) tags(m *message) (tags, error) {
	wanted := false
	keys := m[elementKeys].list()
	for keys.more() && !wanted {
		wanted = b.osm.subject.mayTag(b.nextString(&keys))
	}
	if !wanted {
		return nil, firstFault(nil, keys)
	}
	const maxTags = 1000
	t, keys, values := tags{}, m[elementKeys].list(), m[elementValues].list()
	for i := 0; i < maxTags && keys.more(); i++ {
		t.set(b.nextString(&keys), b.nextString(&values))
	}
	return t, firstFault(nil, keys, values)
}

func (b *block) nextString(indices *list) string {
	if i := indices.next(); i < uint64(len(b.strings)) {
		return b.strings[i]
	}
	indices.damaged = true
	return ""
}
