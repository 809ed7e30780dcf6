package footprints

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"cgmap/model/geo"
)

// overpassElement is a node, a way or a relation in Overpass's JSON.
type overpassElement struct {
	Type string     `json:"type"`
	ID   overpassID `json:"id"`
	overpassPosition
	Nodes    []overpassID     `json:"nodes"`
	Geometry overpassGeometry `json:"geometry"`
	Members  []struct {
		Type     string           `json:"type"`
		Ref      overpassID       `json:"ref"`
		Role     string           `json:"role"`
		Geometry overpassGeometry `json:"geometry"`
	} `json:"members"`
	Tags json.RawMessage `json:"tags"`
}

// overpassID also takes the "7" and 7.0 that a script leaves when it saves the file again.
type overpassID int64

func (id *overpassID) UnmarshalJSON(raw []byte) error {
	n, err := strconv.ParseInt(strings.TrimSuffix(strings.Trim(string(raw), `"`), ".0"), 10, 64)
	if err != nil {
		return fmt.Errorf("the id %.40s is not a whole number", raw)
	}
	*id = overpassID(n)
	return nil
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
	kind := strings.ToLower(strings.TrimSpace(e.Type))
	if kind == "node" {
		return osm.node(int64(e.ID), e.latLon())
	}
	t := tags{}
	t.setJSON(e.Tags, false)
	switch kind {
	case "way":
		w := way{id: int64(e.ID), geometry: e.Geometry.latLons(), tags: t}
		for _, id := range e.Nodes {
			w.nodes = append(w.nodes, int64(id))
		}
		return osm.way(w)
	case "relation":
		r := relation{id: int64(e.ID), tags: t}
		for _, m := range e.Members {
			if strings.EqualFold(strings.TrimSpace(m.Type), "way") {
				r.members = append(r.members, member{way: int64(m.Ref), role: m.Role, geometry: m.Geometry.latLons()})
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
