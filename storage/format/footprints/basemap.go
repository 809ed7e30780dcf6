package footprints

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"cgmap/model/basemap"
	"cgmap/model/geo"
	"cgmap/storage/format/internal/crs"
)

// LoadBasemap reads the streets and water around a grid from OSM XML, OSM PBF, Overpass JSON, or GeoJSON
// with OpenStreetMap's tags. A file of any other kind has none. givenCRS is as in Options.
func LoadBasemap(ctx context.Context, path string, grid geo.Grid, givenCRS string) (basemap.Map, error) {
	f, err := os.Open(path)
	if err != nil {
		return basemap.Map{}, err
	}
	defer f.Close()
	var magic [4]byte
	if _, _ = f.ReadAt(magic[:], 0); string(magic[:]) == zipMagic {
		return basemap.Map{}, nil
	}
	area := Area{frame: grid.Frame, max: geo.Point{X: grid.WidthM(), Y: grid.LengthM()}}
	found, err := readFrom(ctx, f, Options{Area: area.grown(max(marginM, area.max.X/2, area.max.Y/2)), CRS: givenCRS, basemap: true})
	if errors.Is(err, errUnknownFormat) {
		return basemap.Map{}, nil
	} else if err != nil {
		return basemap.Map{}, fmt.Errorf("%s: %w", path, err)
	}
	m := basemap.Map{Lines: found.lines, OpenStreetMap: found.fromOSM}
	for _, body := range found.Footprints {
		m.Water = append(m.Water, body.Rings)
	}
	return m, nil
}

func (t tags) isWater() bool {
	return t["natural"] == "water" || t["waterway"] == "riverbank" || t["landuse"] == "reservoir"
}

// lineKind is empty for what is not drawn as a line, such as a tunnel or a road that is only planned.
func (t tags) lineKind() basemap.Kind {
	if t.says("tunnel") && t["tunnel"] != "building_passage" || t.says("area") || t.says("indoor") {
		return ""
	}
	switch strings.TrimSuffix(t["highway"], "_link") {
	case "motorway", "trunk", "primary", "secondary":
		return basemap.MainRoad
	case "tertiary", "unclassified", "residential", "living_street", "service", "road", "pedestrian", "busway":
		return basemap.Street
	case "track", "path", "footway", "cycleway", "bridleway", "steps":
		if t["footway"] == "sidewalk" || t["footway"] == "crossing" {
			return ""
		}
		return basemap.Path
	}
	switch {
	case slices.Contains([]string{"rail", "light_rail", "narrow_gauge"}, t["railway"]):
		return basemap.Railway
	case slices.Contains([]string{"river", "stream", "canal"}, t["waterway"]), t["natural"] == "coastline":
		return basemap.Waterway
	}
	return ""
}

// trace keeps a way that is drawn as a line. It is broken where a node is missing, not joined across the gap.
func (a *assembler) trace(w way, kind basemap.Kind) error {
	corners := w.geometry
	if len(corners) == 0 {
		for _, id := range w.nodes {
			corner := nowhere
			if s, known := a.nodes[id]; known {
				corner = s.latLon()
			}
			corners = append(corners, corner)
		}
	}
	for len(corners) > 0 {
		end := slices.IndexFunc(corners, func(p geo.LatLon) bool { return !p.Valid() })
		if end < 0 {
			end = len(corners)
		}
		if run := corners[:end]; len(run) > 1 && a.area.touches(run...) {
			a.traced = append(a.traced, basemap.Line{Kind: kind, Corners: slices.Clone(run)})
			if err := a.hold(len(run)); err != nil {
				return err
			}
		}
		corners = corners[min(end+1, len(corners)):]
	}
	return nil
}

// shores are what can be drawn of a body of water whose outline does not close, as at an extract's edge.
func shores(outline []line) (lines []basemap.Line) {
	for _, l := range outline {
		if l.whole && len(l.corners) > 1 {
			lines = append(lines, basemap.Line{Kind: basemap.Waterway, Corners: latLons(l.corners)})
		}
	}
	return lines
}

// addLines takes a GeoJSON feature's streets or streams.
func (f *feature) addLines(c *collector, t tags) error {
	kind, g := t.lineKind(), cmp.Or(f.Geometry, &f.geometry)
	c.result.fromOSM = c.result.fromOSM || kind != "" || t.isWater() || t["@id"] != "" || t["osm_id"] != "" || t["osm_way_id"] != ""
	lines := make([][][]json.Number, 1)
	var err error
	switch shape := strings.ToLower(g.Type); {
	case kind != "" && shape == "linestring":
		err = json.Unmarshal(g.Coordinates, &lines[0])
	case kind != "" && shape == "multilinestring":
		err = json.Unmarshal(g.Coordinates, &lines)
	default:
		return nil
	}
	if err != nil {
		return fmt.Errorf("its coordinates are not those of a %s", g.Type)
	}
	system, err := c.stated(cmp.Or(g.CRS, f.CRS), c.system)
	for i := 0; err == nil && i < len(lines); i++ {
		err = c.addLine(kind, system, lines[i])
	}
	return err
}

func (c *collector) addLine(kind basemap.Kind, system crs.System, positions [][]json.Number) error {
	line, err := corners(system, positions)
	if err != nil || len(line) < 2 || !c.area.touches(line...) {
		return err
	}
	c.corners += len(line)
	if c.corners > maxCorners {
		return fmt.Errorf("the area holds more than the limit of %d corners", maxCorners)
	}
	c.result.lines = append(c.result.lines, basemap.Line{Kind: kind, Corners: line})
	return nil
}
