package footprints

import (
	"encoding/json"
	"fmt"
	"strings"

	"cgmap/model/geo"
)

// overpassElement is a node, a way or a relation in Overpass's JSON.
type overpassElement struct {
	Type string `json:"type"`
	ID   int64  `json:"id"`
	overpassPosition
	Nodes    []int64          `json:"nodes"`
	Geometry overpassGeometry `json:"geometry"`
	Members  []struct {
		Type     string           `json:"type"`
		Ref      int64            `json:"ref"`
		Role     string           `json:"role"`
		Geometry overpassGeometry `json:"geometry"`
	} `json:"members"`
	Tags json.RawMessage `json:"tags"`
}

type overpassPosition struct {
	Lat json.Number `json:"lat"`
	Lon json.Number `json:"lon"`
}

func (p overpassPosition) latLon() geo.LatLon {
	lat, latErr := p.Lat.Float64()
	lon, lonErr := p.Lon.Float64()
	if latErr != nil || lonErr != nil {
		return nowhere
	}
	return geo.LatLon{Lat: lat, Lon: lon}
}

type overpassGeometry []overpassPosition

func (g overpassGeometry) latLons() []geo.LatLon {
	var positions []geo.LatLon
	for _, p := range g {
		positions = append(positions, p.latLon())
	}
	return positions
}

func (e *overpassElement) addTo(osm *assembler) error {
	if e.Type == "node" {
		return osm.node(e.ID, e.latLon())
	}
	t := tags{}
	t.setJSON(e.Tags, false)
	switch e.Type {
	case "way":
		return osm.way(way{id: e.ID, nodes: e.Nodes, geometry: e.Geometry.latLons(), tags: t})
	case "relation":
		r := relation{id: e.ID, tags: t}
		for _, m := range e.Members {
			if m.Type == "way" {
				r.members = append(r.members, member{way: m.Ref, role: m.Role, geometry: m.Geometry.latLons()})
			}
		}
		return osm.relation(r)
	}
	return nil
}

// overpassFailure finds, in a remark, that a query was stopped and its well-formed answer is only a part.
func overpassFailure(remark string) error {
	if !strings.Contains(remark, "runtime error") {
		return nil
	}
	return fmt.Errorf("the Overpass query did not finish, so buildings are missing: %.200q", strings.TrimSpace(remark))
}
