package footprints

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/storage/format/internal/crs"
)

type geometry struct {
	Type        string          `json:"type"`
	Coordinates json.RawMessage `json:"coordinates"`
	Geometries  []geometry      `json:"geometries"`
	CRS         crsMember       `json:"crs"`
}

// feature is a GeoJSON feature, or a bare geometry.
type feature struct {
	geometry
	Geometry   *geometry       `json:"geometry"`
	Properties json.RawMessage `json:"properties"`
}

func (f *feature) addTo(c *collector) error {
	t := tags{}
	t.setJSON(f.Properties, true)
	if c.result.subject.basemap {
		if err := f.addLines(c, t); err != nil {
			return err
		}
	}
	if c.result.subject.isOther(t) {
		return nil
	}
	g := cmp.Or(f.Geometry, &f.geometry)
	system, err := c.stated(cmp.Or(g.CRS, f.CRS), c.system)
	if err != nil {
		return err
	}
	pieces, err := g.polygons(system, c.result.subject.is(t))
	if err != nil || len(pieces) == 0 {
		return err
	}
	return c.add(t.traits(c.heights.in(system)), pieces)
}

// setJSON takes an object's strings and numbers. Some converters nest OSM's under "tags".
func (t tags) setJSON(object json.RawMessage, nested bool) {
	var members map[string]json.RawMessage
	if json.Unmarshal(object, &members) != nil {
		return
	}
	for key, raw := range members {
		var value string
		switch {
		case key == "tags" && nested:
			t.setJSON(raw, false)
		case json.Unmarshal(raw, &value) == nil:
			t.set(key, value)
		default:
			t.set(key, string(raw))
		}
	}
}

// polygons ignores points and lines, except closed lines if they are known to be outlines.
func (g *geometry) polygons(system crs.System, outlines bool) ([]polygon, error) {
	var pieces [][][][]json.Number
	var err error
	switch strings.ToLower(g.Type) {
	case "multipolygon":
		err = json.Unmarshal(g.Coordinates, &pieces)
	case "polygon":
		pieces = make([][][][]json.Number, 1)
		err = json.Unmarshal(g.Coordinates, &pieces[0])
	case "linestring":
		var line [][]json.Number
		if outlines && json.Unmarshal(g.Coordinates, &line) == nil && len(line) > 3 && slices.Equal(line[0], line[len(line)-1]) {
			pieces = [][][][]json.Number{{line}}
		}
	case "geometrycollection":
		var all []polygon
		for _, member := range g.Geometries {
			some, err := member.polygons(system, outlines)
			if err != nil {
				return nil, err
			}
			all = append(all, some...)
		}
		return all, nil
	}
	if err != nil {
		return nil, fmt.Errorf("its coordinates are not those of a %s", g.Type)
	}
	polygons := make([]polygon, len(pieces))
	for i, rings := range pieces {
		for _, positions := range rings {
			ring, err := corners(system, positions)
			if err != nil {
				return nil, err
			}
			polygons[i] = append(polygons[i], ring)
		}
	}
	return polygons, nil
}

func corners(system crs.System, positions [][]json.Number) ([]geo.LatLon, error) {
	ring := make([]geo.LatLon, len(positions))
	for i, p := range positions {
		if len(p) < 2 {
			return nil, errors.New("a position lacks its longitude or latitude")
		}
		x, xErr := p[0].Float64()
		y, yErr := p[1].Float64()
		if xErr != nil || yErr != nil {
			return nil, fmt.Errorf("[%.20s, %.20s] is not a pair of numbers", p[0], p[1])
		}
		var err error
		if ring[i], err = place(system, x, y); err != nil {
			return nil, err
		}
	}
	return ring, nil
}

// WriteGeoJSON writes footprints as a feature collection that Load takes back. A height that is
// only a default is left out.
func WriteGeoJSON(w io.Writer, footprints []buildings.Footprint) error {
	type (
		properties struct {
			Building string  `json:"building"`
			HeightM  float64 `json:"height,omitempty"`
		}
		shape struct {
			Type        string         `json:"type"`
			Coordinates [][][2]float64 `json:"coordinates"`
		}
		building struct {
			Type       string     `json:"type"`
			Properties properties `json:"properties"`
			Geometry   shape      `json:"geometry"`
		}
	)
	features := make([]building, len(footprints))
	for i, f := range footprints {
		b := building{"Feature", properties{Building: "yes"}, shape{Type: "Polygon"}}
		if f.HeightKnown {
			b.Properties.HeightM = f.HeightM
		}
		for j, ring := range f.Rings {
			b.Geometry.Coordinates = append(b.Geometry.Coordinates, closedPositions(ring, j == 0))
		}
		features[i] = b
	}
	return json.NewEncoder(w).Encode(struct {
		Type     string     `json:"type"`
		Features []building `json:"features"`
	}{"FeatureCollection", features})
}

// closedPositions winds a ring as RFC 7946 asks: outlines anticlockwise, courtyards clockwise.
func closedPositions(ring []geo.LatLon, outline bool) [][2]float64 {
	var positions [][2]float64
	var twiceArea float64
	for i, p := range ring {
		positions = append(positions, [2]float64{p.Lon, p.Lat})
		next := ring[(i+1)%len(ring)]
		twiceArea += (p.Lon - next.Lon) * (p.Lat + next.Lat - 2*ring[0].Lat)
	}
	if len(ring) > 0 && ring[0] != ring[len(ring)-1] {
		positions = append(positions, positions[0])
	}
	if outline != (twiceArea > 0) {
		slices.Reverse(positions)
	}
	return positions
}
