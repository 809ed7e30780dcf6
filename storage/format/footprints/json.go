package footprints

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"cgmap/storage/format/internal/crs"
	"cgmap/storage/format/internal/input"
)

// jsonScanner walks a document of any size, holding one feature at a time.
type jsonScanner struct {
	decoder   *json.Decoder
	ration    *input.Ration
	collector *collector
	osm       *assembler
	features  int
	// unplaced is the first position that is not in degrees. A crs may yet follow the features.
	unplaced error
}

// lateCRSError says that features came before their crs, so that the file must be read again.
type lateCRSError struct{ system crs.System }

func (*lateCRSError) Error() string {
	return "its collections are in different coordinate systems: convert each with: " + conversion
}

// scanJSON reads a feature collection, a feature, a geometry, a list of features, or any of them one a line;
// or an answer from Overpass.
func scanJSON(r io.Reader, c *collector, osm *assembler) error {
	ration := input.NewRation(r, maxElementBytes, errElementTooLarge)
	s := jsonScanner{decoder: json.NewDecoder(ration), ration: ration, collector: c, osm: osm}
	for {
		ration.Renew()
		token, err := s.decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return s.unplaced
		case err != nil:
		case token == json.Delim('{'):
			err = s.document()
		case token == json.Delim('['):
			err = s.rest(s.feature)
		default:
			err = errors.New("not a JSON object")
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return errCutOff
		}
		if errors.As(err, new(*json.SyntaxError)) {
			return fmt.Errorf("not valid JSON after byte %d: %w", s.decoder.InputOffset(), err)
		}
		if err != nil {
			return fmt.Errorf("near byte %d: %w", s.decoder.InputOffset(), err)
		}
	}
}

// document reads the members of a top-level object, which come in any order.
func (s *jsonScanner) document() error {
	var top feature
	listed := false
	defer func(outer crs.System) { s.collector.system = outer }(s.collector.system)
	err := s.rest(func() error {
		key, err := s.decoder.Token()
		if err != nil {
			return err
		}
		switch key {
		case "features":
			listed = true
			return s.list(s.feature)
		case "elements":
			listed = true
			return s.list(s.element)
		case "remark":
			var remark json.RawMessage
			if err := s.decoder.Decode(&remark); err != nil {
				return err
			}
			return overpassFailure(string(remark))
		case "crs":
			return s.system(listed)
		case "type":
			return s.decoder.Decode(&top.Type)
		case "properties":
			return s.decoder.Decode(&top.Properties)
		case "geometry":
			return s.decoder.Decode(&top.Geometry)
		case "coordinates":
			return s.decoder.Decode(&top.Coordinates)
		case "geometries":
			return s.decoder.Decode(&top.Geometries)
		}
		return s.decoder.Decode(new(json.RawMessage))
	})
	switch {
	case err != nil, listed:
		return err
	case top.Type == "" || top.Type == "Topology":
		return errUnknownFormat
	}
	return top.addTo(s.collector)
}

func (s *jsonScanner) system(late bool) error {
	var member crsMember
	if err := s.decoder.Decode(&member); err != nil {
		return err
	}
	system, err := s.collector.stated(member, s.collector.system)
	if err == nil && late && system != s.collector.system {
		return &lateCRSError{system}
	}
	s.collector.system = system
	return err
}

func (s *jsonScanner) list(item func() error) error {
	token, err := s.decoder.Token()
	if err != nil || token == nil {
		return err
	}
	if token != json.Delim('[') {
		return fmt.Errorf("found %v where a list should start", token)
	}
	return s.rest(item)
}

// rest reads the items of an open list or object, and its closing bracket.
func (s *jsonScanner) rest(item func() error) error {
	for s.decoder.More() {
		s.ration.Renew()
		if err := item(); err != nil {
			return err
		}
	}
	_, err := s.decoder.Token()
	return err
}

func (s *jsonScanner) feature() error {
	s.features++
	var f feature
	err := s.decoder.Decode(&f)
	if err == nil && s.unplaced == nil {
		err = f.addTo(s.collector)
	}
	if errors.Is(err, errNotDegrees) {
		s.unplaced = fmt.Errorf("feature %d: %w", s.features, err)
		return nil
	}
	if err != nil {
		return fmt.Errorf("feature %d: %w", s.features, err)
	}
	return nil
}

func (s *jsonScanner) element() error {
	var e overpassElement
	if err := s.decoder.Decode(&e); err != nil {
		return err
	}
	return e.addTo(s.osm)
}
