// Package locations writes where a survey's measurements put its transmitters.
package locations

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/storage/format/export"
)

// Survey is the transmitters of one site.
type Survey struct {
	Name         string
	Site         site.Site
	Transmitters []Transmitter
}

// Transmitter is one that was heard.
type Transmitter struct {
	ID    string      // users' text; it may be empty
	Heard []geo.Point // the centres of the cells in which it was
	// Location rests on the measurements alone. It is nil if they give none.
	Location *radiomap.Location
	Stated   *site.Transmitter // nil if no position is
	// Findings come from a fit with what is stated.
	Findings []network.Finding
	// Caveat says why the location is poor or missing, if it is.
	Caveat string
}

// FormatOf is the format that a file name's extension asks for.
func FormatOf(path string) (export.Format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".csv":
		return export.CSV, nil
	case ".geojson", ".json":
		return export.GeoJSON, nil
	case ".png":
		return export.PNG, nil
	}
	return "", fmt.Errorf("cannot write the positions as %q: end the name in .csv, .geojson, .png", path)
}

// Write writes the survey in a format that FormatOf gave.
func (s Survey) Write(w io.Writer, format export.Format) error {
	if format == export.PNG {
		return s.figure().WritePNG(w)
	}
	if format == export.GeoJSON {
		return s.writeGeoJSON(w)
	}
	return s.writeCSV(w)
}

// column is a text, or else a number that is NaN where it is unknown.
type column struct {
	name     string
	text     *string
	number   float64
	decimals int
}

func (s Survey) columns(t Transmitter) []column {
	unknown, frame := math.NaN(), s.Site.Grid.Frame
	at, stated := geo.LatLon{Lat: unknown, Lon: unknown}, geo.LatLon{Lat: unknown, Lon: unknown}
	radiusM, sector, azimuthDeg, errorDeg, statedDeg, offM := unknown, unknown, unknown, unknown, unknown, unknown
	if l := t.Location; l != nil {
		at, radiusM, sector = frame.LatLon(l.Position), l.RadiusM, l.Sector
		if l.Facing() {
			azimuthDeg, errorDeg = l.AzimuthDeg, l.AzimuthErrorDeg
		}
	}
	if t.Stated != nil {
		stated = t.Stated.Position
		offM = t.Stated.In(frame).Sub(frame.Local(at, 0)).GroundNorm()
		if t.Stated.Antenna != nil {
			statedDeg = t.Stated.Antenna.AzimuthDeg
		}
	}
	var findings []string
	for _, f := range t.Findings {
		findings = append(findings, f.String())
	}
	return []column{
		{name: "transmitter", text: &t.ID},
		{"lat", nil, at.Lat, 7}, {"lon", nil, at.Lon, 7}, {"radius_m", nil, radiusM, 1},
		{"azimuth_deg", nil, azimuthDeg, 0}, {"azimuth_error_deg", nil, errorDeg, 0}, {"sector_probability", nil, sector, 2},
		{"cells", nil, float64(len(t.Heard)), 0},
		{"stated_lat", nil, stated.Lat, 7}, {"stated_lon", nil, stated.Lon, 7}, {"stated_azimuth_deg", nil, statedDeg, 0}, {"from_stated_m", nil, offM, 1},
		{name: "position", text: new("estimated")}, {name: "findings", text: new(strings.Join(findings, " | "))}, {name: "caveat", text: &t.Caveat},
	}
}

func (s Survey) writeCSV(w io.Writer) error {
	var out strings.Builder
	row := func(t Transmitter, field func(column) string) {
		var fields []string
		for _, c := range s.columns(t) {
			fields = append(fields, field(c))
		}
		out.WriteString(strings.Join(fields, ",") + "\n")
	}
	row(Transmitter{}, func(c column) string { return c.name })
	for _, t := range s.Transmitters {
		row(t, func(c column) string {
			switch {
			case c.text != nil:
				return export.CSVText(*c.text)
			case math.IsNaN(c.number):
				return ""
			}
			return fmt.Sprintf("%.*f", c.decimals, c.number)
		})
	}
	_, err := io.WriteString(w, out.String())
	return err
}
