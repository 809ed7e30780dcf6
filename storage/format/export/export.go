// Package export writes a survey's map, cells and samples for people and for other programs.
package export

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"cgmap/model/basemap"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// What is the part of a survey to write.
type What string

// The parts of a survey.
const (
	Map     What = "map"     // the estimate of every cell
	Cells   What = "cells"   // the measured cells
	Samples What = "samples" // the positioned readings
	Best    What = "best"    // the strongest transmitter in every cell
)

// Format is a kind of file. Its value is its usual extension, without the dot.
type Format string

// The formats.
const (
	CSV     Format = "csv"
	PNG     Format = "png"
	GeoTIFF Format = "tif"
	GeoJSON Format = "geojson"
	KMZ     Format = "kmz"
)

// MediaType is the format's name in HTTP.
func (f Format) MediaType() string {
	return map[Format]string{
		CSV: "text/csv; charset=utf-8", PNG: "image/png", GeoTIFF: "image/tiff",
		GeoJSON: "application/geo+json", KMZ: "application/vnd.google-earth.kmz",
	}[f]
}

// heightDatum is what every height in an export is measured from.
const heightDatum = "above_ground"

// Survey is what there is to write.
type Survey struct {
	Name  string
	Site  site.Site
	Cells []survey.CellStats
	// Map is needed only to write the map, and Samples only to write the samples.
	Map     *radiomap.Map
	Samples func(visit func(survey.Sample) error) error
	// ID names a lone transmitter as the best server. It may be empty.
	ID string
	// Basemap gives pictures their streets and water. It may be nil.
	Basemap *basemap.Map

	// Network is nil for a survey of one transmitter. Otherwise its transmitters hold the cells and the maps.
	Network *network.Survey
	// Ranking, if set, stands in for those maps to write the best server. Its numbers index the transmitters.
	Ranking *network.Ranking
}

// ParseWhat checks the name of a part.
func ParseWhat(name string) (What, error) {
	if what := What(name); what.Formats() != nil {
		return what, nil
	}
	return "", fmt.Errorf("unknown part %q: use map, best, cells or samples", name)
}

// Estimated reports whether the part is made from fitted maps.
func (what What) Estimated() bool { return what == Map || what == Best }

// Formats lists the formats in which the part can be written.
func (what What) Formats() []Format {
	switch what {
	case Map, Best, Cells:
		return []Format{CSV, PNG, GeoTIFF, GeoJSON, KMZ}
	case Samples:
		return []Format{CSV, GeoJSON}
	}
	return nil
}

// FormatOf is the format that a file name's extension asks for, if the part can be written in it.
func (what What) FormatOf(path string) (Format, error) {
	format := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
	switch format {
	case "tiff", "geotiff":
		format = GeoTIFF
	case "json":
		format = GeoJSON
	}
	if slices.Contains(what.Formats(), format) {
		return format, nil
	}
	var extensions []string
	for _, f := range what.Formats() {
		extensions = append(extensions, "."+string(f))
	}
	return "", fmt.Errorf("cannot write the %s as %q: end the name in %s", what, path, strings.Join(extensions, ", "))
}

// Write writes a part of the survey.
func (s Survey) Write(w io.Writer, what What, format Format) error {
	if !slices.Contains(what.Formats(), format) {
		return fmt.Errorf("cannot write the %s as %s", what, format)
	}
	switch {
	case what == Samples && s.Samples == nil:
		return errors.New("there are no samples")
	case what == Samples && format == GeoJSON:
		return s.writeSamplesGeoJSON(w)
	case what == Samples:
		return s.writeSamplesCSV(w)
	}
	t, err := s.sheet(what)
	if err != nil {
		return err
	}
	switch format {
	case PNG:
		return t.writePNG(w)
	case GeoTIFF:
		return t.writeGeoTIFF(w)
	case GeoJSON:
		return t.writeGeoJSON(w)
	case KMZ:
		return t.writeKMZ(w)
	}
	return t.writeCSV(w)
}

// level is one of the two constants, whatever a stored or received site says.
func (s Survey) level() units.Level {
	if s.Site.Level == units.Relative {
		return units.Relative
	}
	return units.Calibrated
}

// gain is the channel's gain for a received power, if the transmit power is known.
func (s Survey) gain(power float64) (gainDB float64, known bool) {
	if t := s.Site.Transmitter; t != nil && t.Power != nil {
		return power - float64(*t.Power), true
	}
	return 0, false
}

func (s Survey) powerUnit() string {
	if s.level() == units.Relative {
		return "dB"
	}
	return "dBm"
}
