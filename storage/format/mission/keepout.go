package mission

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/storage/format/text"
)

const maxKeepOutBytes = 16 << 20

// shape is any GeoJSON object.
type shape struct {
	Type        string          `json:"type"`
	Coordinates json.RawMessage `json:"coordinates"`
	Geometry    *shape          `json:"geometry"`
	Geometries  []shape         `json:"geometries"`
	Features    []shape         `json:"features"`
}

// LoadKeepOut reads the polygons of a GeoJSON file. Unlike the reader of buildings it skips nothing:
// a zone that was silently left out would be flown through.
func LoadKeepOut(path string) ([]plan.Polygon, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	polygons, err := readKeepOut(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return polygons, nil
}

func readKeepOut(r io.Reader) ([]plan.Polygon, error) {
	content, err := io.ReadAll(io.LimitReader(text.NewReader(r), maxKeepOutBytes+1))
	if err != nil {
		return nil, err
	}
	if len(content) > maxKeepOutBytes {
		return nil, fmt.Errorf("files of polygons are limited to %d MiB", maxKeepOutBytes>>20)
	}
	var top shape
	if err := json.Unmarshal(content, &top); err != nil {
		return nil, fmt.Errorf("not GeoJSON: %w", err)
	}
	polygons, err := top.polygons()
	if err == nil && len(polygons) == 0 {
		return nil, errors.New("it holds no polygon")
	}
	return polygons, err
}

func (s shape) polygons() ([]plan.Polygon, error) {
	var pieces [][][][]*float64
	var err error
	switch s.Type {
	case "Feature":
		if s.Geometry == nil {
			return nil, errors.New("it has no geometry")
		}
		return s.Geometry.polygons()
	case "FeatureCollection", "GeometryCollection":
		var all []plan.Polygon
		for i, member := range append(s.Features, s.Geometries...) {
			some, err := member.polygons()
			if err != nil {
				return nil, fmt.Errorf("item %d: %w", i+1, err)
			}
			all = append(all, some...)
		}
		return all, nil
	case "MultiPolygon":
		err = json.Unmarshal(s.Coordinates, &pieces)
	case "Polygon":
		pieces = make([][][][]*float64, 1)
		err = json.Unmarshal(s.Coordinates, &pieces[0])
	default:
		return nil, fmt.Errorf("type %.40q encloses no area: a zone must be a Polygon or a MultiPolygon", s.Type)
	}
	if err != nil {
		return nil, fmt.Errorf("its coordinates are not those of a %s", s.Type)
	}
	polygons := make([]plan.Polygon, len(pieces))
	for i, rings := range pieces {
		if polygons[i], err = polygon(rings); err != nil {
			return nil, err
		}
	}
	return polygons, nil
}

func polygon(rings [][][]*float64) (plan.Polygon, error) {
	if len(rings) == 0 {
		return nil, errors.New("a polygon has no outline")
	}
	p := make(plan.Polygon, len(rings))
	for i, ring := range rings {
		if len(ring) < 3 {
			return nil, errors.New("a ring has fewer than three corners")
		}
		for _, position := range ring {
			if len(position) < 2 || position[0] == nil || position[1] == nil || !(geo.LatLon{Lat: *position[1], Lon: *position[0]}).Valid() {
				return nil, errors.New("a position is not a longitude and a latitude in degrees")
			}
			p[i] = append(p[i], geo.LatLon{Lat: *position[1], Lon: *position[0]})
		}
	}
	return p, p.Check()
}
