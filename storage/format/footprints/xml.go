package footprints

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/input"
)

// nowhere stands for a node that Overpass has cut off.
var nowhere = geo.LatLon{Lat: math.NaN()}

// xmlScanner walks OSM XML, holding one way or relation at a time.
type xmlScanner struct {
	osm    *assembler
	depth  int
	inside string // the name of the open element under the root; empty if that is to be ignored
	way    way
	// members are those of the open relation, whose id and tags are in way.
	members []member
}

func scanXML(r io.Reader, osm *assembler) error {
	ration := input.NewRation(r, maxElementBytes, errElementTooLarge)
	decoder := xml.NewDecoder(ration)
	decoder.Strict = false // a stray & in a name is no reason to lose the buildings
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	s := xmlScanner{osm: osm}
	for rooted := false; ; rooted = rooted || s.depth > 0 {
		if s.depth < 2 {
			ration.Renew()
		}
		token, err := decoder.RawToken()
		var syntax *xml.SyntaxError
		switch {
		case errors.Is(err, io.EOF) && rooted && s.depth == 0:
			return nil
		case errors.Is(err, io.EOF), errors.As(err, &syntax) && strings.Contains(syntax.Msg, "unexpected EOF"):
			return errCutOff
		case err == nil:
			err = s.take(token)
		}
		if err != nil {
			line, _ := decoder.InputPos()
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
}

func (s *xmlScanner) take(token xml.Token) error {
	switch t := token.(type) {
	case xml.StartElement:
		s.depth++
		return s.start(t.Name.Local, t.Attr)
	case xml.CharData:
		if s.inside == "remark" {
			return overpassFailure(string(t))
		}
	case xml.EndElement:
		s.depth--
		if s.depth != 1 {
			return nil
		}
		ended := s.inside
		switch s.inside = ""; ended {
		case "way":
			return s.osm.way(s.way)
		case "relation":
			return s.osm.relation(relation{id: s.way.id, members: s.members, tags: s.way.tags})
		}
	}
	return nil
}

func (s *xmlScanner) start(name string, a attributes) (err error) {
	switch {
	case s.depth == 1 && name != "osm":
		return errUnknownFormat
	case s.depth == 2 && (a.get("action") == "delete" || a.get("visible") == "false"): // as JOSM saves them
	case s.depth == 2 && name == "node":
		id, err := a.id("id")
		if err != nil {
			return err
		}
		p, err := a.position()
		if err != nil {
			return err
		}
		return s.osm.node(id, p)
	case s.depth == 2 && (name == "way" || name == "relation"):
		s.inside, s.way, s.members = name, way{tags: tags{}}, nil
		s.way.id, err = a.id("id")
	case s.depth == 2:
		s.inside = name
	case s.inside != "way" && s.inside != "relation":
	case name == "tag":
		s.way.tags.set(a.get("k"), a.get("v"))
	case name == "member" && a.get("type") == "way":
		m := member{role: a.get("role")}
		m.way, err = a.id("ref")
		s.members = append(s.members, m)
	case name == "nd":
		return s.corner(a)
	}
	return err
}

func (s *xmlScanner) corner(a attributes) error {
	p, err := a.position()
	if err != nil {
		return err
	}
	if last := len(s.members) - 1; last >= 0 {
		s.members[last].geometry = append(s.members[last].geometry, p)
		return nil
	}
	if p.Valid() || len(s.way.geometry) > 0 {
		for len(s.way.geometry) < len(s.way.nodes) {
			s.way.geometry = append(s.way.geometry, nowhere)
		}
		s.way.geometry = append(s.way.geometry, p)
	}
	id, err := a.id("ref")
	if s.way.nodes = append(s.way.nodes, id); p.Valid() {
		return nil
	}
	return err
}

type attributes []xml.Attr

func (a attributes) get(name string) string {
	for _, attribute := range a {
		if attribute.Name.Local == name {
			return strings.TrimSpace(attribute.Value)
		}
	}
	return ""
}

func (a attributes) id(name string) (int64, error) {
	id, err := strconv.ParseInt(a.get(name), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s=%.40q is not a whole number", name, a.get(name))
	}
	return id, nil
}

// position is nowhere if none is given.
func (a attributes) position() (geo.LatLon, error) {
	lat, lon := a.get("lat"), a.get("lon")
	if lat == "" && lon == "" {
		return nowhere, nil
	}
	var p geo.LatLon
	var latErr, lonErr error
	p.Lat, latErr = strconv.ParseFloat(lat, 64)
	p.Lon, lonErr = strconv.ParseFloat(lon, 64)
	if latErr != nil || lonErr != nil || !p.Valid() {
		return p, fmt.Errorf("lat=%.40q lon=%.40q is not a position in degrees", lat, lon)
	}
	return p, nil
}
