// Package gpx streams the track points of a GPX 1.0 or 1.1 file.
package gpx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/format/internal/input"
	"cgmap/storage/format/text"
)

const maxPointBytes = 1 << 20

var (
	// ErrCutOff means that the file ends early, as when a logger loses power. The points so far are whole.
	ErrCutOff = errors.New("the file is cut off")

	errTooLarge = fmt.Errorf("over the limit of %d MB from one point to the next", maxPointBytes>>20)
)

// Read passes on each track point as a fix with no At, and a fix that is not Good at the end of each
// segment. It stops at the first error that take returns.
func Read(r io.Reader, take func(survey.Fix) error) error {
	ration := input.NewRation(text.NewReader(r), maxPointBytes, errTooLarge)
	decoder := xml.NewDecoder(ration)
	decoder.Strict = false // a stray & in a name is no reason to lose the track
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	for {
		token, err := decoder.Token()
		switch element := token.(type) {
		case xml.StartElement:
			switch element.Name.Local {
			case "trkpt":
				ration.Renew()
				err = readPoint(decoder, element, take)
			case "wpt", "rtept":
				ration.Renew()
			}
		case xml.EndElement:
			if element.Name.Local == "trkseg" {
				err = take(survey.Fix{})
			}
		}
		syntax, _ := errors.AsType[*xml.SyntaxError](err)
		switch line, _ := decoder.InputPos(); {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, io.ErrUnexpectedEOF), syntax != nil && strings.Contains(syntax.Msg, "unexpected EOF"):
			return ErrCutOff
		case err != nil:
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
}

func readPoint(decoder *xml.Decoder, start xml.StartElement, take func(survey.Fix) error) error {
	var point struct {
		Lat       string `xml:"lat,attr"`
		Lon       string `xml:"lon,attr"`
		Elevation string `xml:"ele"`
		Time      string `xml:"time"`
		Fix       string `xml:"fix"`
	}
	if err := decoder.DecodeElement(&point, &start); err != nil {
		return err
	}
	fix := survey.Fix{Position: geo.LatLon{Lat: number(point.Lat), Lon: number(point.Lon)}}
	if !fix.Position.Valid() {
		return fmt.Errorf("lat=%.30q lon=%.30q is not a position in degrees", point.Lat, point.Lon)
	}
	kind := strings.ToLower(strings.TrimSpace(point.Fix))
	fix.Good = kind != "none" && fix.Position != geo.LatLon{}
	const spaceM = 100e3
	if altitudeM := number(point.Elevation); math.Abs(altitudeM) < spaceM && kind != "2d" {
		fix.AltitudeM, fix.HasAltitude = altitudeM, true
	}
	var err error
	if fix.UTC, err = parseTime(strings.TrimSpace(point.Time)); err != nil {
		return err
	}
	return take(fix)
}

// number is NaN for anything else.
func number(s string) float64 {
	v, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(s), ",", ".", 1), 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

// parseTime takes a time without a zone for UTC, as the standard says.
func parseTime(s string) (time.Time, error) {
	if s == "" {
		return time.Time{}, nil
	}
	for _, zone := range []string{"Z07:00", "Z0700", "Z07", ""} {
		if t, err := time.Parse("2006-01-02T15:04:05"+zone, strings.Replace(s, " ", "T", 1)); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time such as 2026-05-04T10:00:00Z", s)
}
