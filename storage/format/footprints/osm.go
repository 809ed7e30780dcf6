package footprints

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"cgmap/model/basemap"
	"cgmap/model/geo"
)

const (
	// maxHeld bounds the nodes, the corners of ways and the members of relations in memory.
	maxHeld = 8_000_000
	// maxReferences is far above OpenStreetMap's own limits of 2,000 for a way and 32,000 for a relation.
	maxReferences = 100_000
)

var errTooManyReferences = fmt.Errorf("a way or a relation is over the limit of %d references", maxReferences)

// spot is a position in OpenStreetMap's own steps of 1e-7°, at half the size of a geo.LatLon.
type spot struct{ lat, lon int32 }

const spotsPerDeg = 1e7

func spotAt(p geo.LatLon) spot {
	return spot{int32(math.Round(p.Lat * spotsPerDeg)), int32(math.Round(p.Lon * spotsPerDeg))}
}

func (s spot) latLon() geo.LatLon {
	return geo.LatLon{Lat: float64(s.lat) / spotsPerDeg, Lon: float64(s.lon) / spotsPerDeg}
}

// way is an OSM way. Overpass can give its geometry in place, with an invalid position for a cut-off node.
type way struct {
	id       int64
	nodes    []int64
	geometry []geo.LatLon
	tags     tags
}

type relation struct {
	id      int64
	members []member // only those that are ways
	tags    tags
}

type member struct {
	way      int64
	role     string
	geometry []geo.LatLon
}

type elementID struct {
	id       int64
	relation bool
}

// line is the known corners of a way.
type line struct {
	corners []spot
	whole   bool
}

// outline is a way or a relation that is a building.
type outline struct {
	traits
	outer, inner []int64
}

// assembler joins nodes, ways and relations into buildings, and keeps only what is near the area.
type assembler struct {
	area, near *Area
	heights    heightRule
	subject    subject
	nodes      map[int64]spot
	lines      map[int64]line
	outlines   []outline
	traced     []basemap.Line
	seen       map[elementID]bool // the outlines, which Overpass may repeat
	held       int
	far        int // buildings with no node near the area

	sawNode, sawWay bool
	// lateNodes means that nodes came after ways, which must therefore be read again.
	lateNodes bool
}

func newAssembler(area *Area, heights heightRule, of subject) *assembler {
	a := &assembler{heights: heights, subject: of, area: area, near: area.grown(of.largestM()), nodes: map[int64]spot{}}
	a.forgetWays()
	return a
}

func (a *assembler) forgetWays() {
	a.lines, a.outlines, a.seen, a.held, a.far = map[int64]line{}, nil, map[elementID]bool{}, 0, 0
	a.traced = nil
}

func (a *assembler) hold(items int) error {
	a.held += items
	if a.held+len(a.nodes) > maxHeld {
		return fmt.Errorf("the area holds more than the limit of %d nodes and references: "+
			"use a smaller area, or keep only the buildings with: osmium tags-filter IN wr/building wr/building:part -o OUT", maxHeld)
	}
	return nil
}

func (a *assembler) node(id int64, p geo.LatLon) error {
	a.sawNode, a.lateNodes = true, a.sawWay
	if p.Valid() && a.near.touches(p) {
		a.nodes[id] = spotAt(p)
	}
	return a.hold(0)
}

func (a *assembler) way(w way) error {
	a.sawWay = true
	if _, repeated := a.lines[w.id]; repeated && !a.subject.is(w.tags) {
		return nil
	}
	l := a.resolve(w)
	if a.subject.basemap {
		kind := w.tags.lineKind()
		if w.tags.isWater() && !l.whole {
			kind = basemap.Waterway
		}
		if kind != "" {
			if err := a.trace(w, kind); err != nil {
				return err
			}
		}
	}
	if a.subject.is(w.tags) && !a.seen[elementID{id: w.id}] {
		if len(l.corners) == 0 && a.area != nil && (a.sawNode || len(w.geometry) > 0) {
			a.far += w.tags.traits(a.heights).count()
			return nil
		}
		a.seen[elementID{id: w.id}] = true
		a.outlines = append(a.outlines, outline{traits: w.tags.traits(a.heights), outer: []int64{w.id}})
	} else if len(l.corners) == 0 {
		return nil
	}
	a.lines[w.id] = l
	return a.hold(1 + len(l.corners))
}

func (a *assembler) resolve(w way) line {
	var l line
	if len(w.geometry) > 0 {
		for _, p := range w.geometry {
			if p.Valid() && a.near.touches(p) {
				l.corners = append(l.corners, spotAt(p))
			}
		}
		l.whole = len(l.corners) == len(w.geometry)
		return l
	}
	for _, id := range w.nodes {
		if s, ok := a.nodes[id]; ok {
			l.corners = append(l.corners, s)
		}
	}
	l.whole = len(l.corners) == len(w.nodes)
	return l
}

func (a *assembler) relation(r relation) error {
	// A relation of type "building" only groups an outline with its parts, which are all read by themselves.
	if !a.subject.is(r.tags) || r.tags["type"] == "building" || a.seen[elementID{id: r.id, relation: true}] {
		return nil
	}
	a.seen[elementID{id: r.id, relation: true}] = true
	o := outline{traits: r.tags.traits(a.heights)}
	for _, m := range r.members {
		if len(m.geometry) > 0 {
			if err := a.way(way{id: m.way, geometry: m.geometry}); err != nil {
				return err
			}
		}
		switch strings.ToLower(strings.TrimSpace(m.role)) {
		case "inner":
			o.inner = append(o.inner, m.way)
		case "outer", "":
			o.outer = append(o.outer, m.way)
		}
	}
	a.outlines = append(a.outlines, o)
	return a.hold(1 + len(r.members))
}

// deliver adds the buildings to the collector.
func (a *assembler) deliver(c *collector) error {
	c.result.Outside += a.far
	c.result.lines, c.result.fromOSM = append(c.result.lines, a.traced...), c.result.fromOSM || a.sawWay
	a.held, a.nodes = 0, nil // from here on, hold bounds the work: many relations can share one long way
	for _, o := range a.outlines {
		outer, inner := a.linesOf(o.outer), a.linesOf(o.inner)
		var known []geo.LatLon
		for _, l := range slices.Concat(outer, inner) {
			if err := a.hold(len(l.corners)); err != nil {
				return err
			}
			known = append(known, latLons(l.corners)...)
		}
		if (len(known) > 0 || a.sawNode) && !a.area.touches(known...) {
			c.result.Outside += o.count()
			continue
		}
		pieces := polygons(outer, inner)
		if a.subject.basemap && len(pieces) == 0 {
			c.result.lines = append(c.result.lines, shores(outer)...)
		}
		if err := c.add(o.traits, pieces); err != nil {
			return err
		}
	}
	return nil
}

func (a *assembler) linesOf(ways []int64) []line {
	var lines []line
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ways))) {
		lines = append(lines, a.lines[id])
	}
	return lines
}

func latLons(spots []spot) []geo.LatLon {
	positions := make([]geo.LatLon, len(spots))
	for i, s := range spots {
		positions[i] = s.latLon()
	}
	return positions
}
