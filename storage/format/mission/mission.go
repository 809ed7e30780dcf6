// Package mission writes plans for people, navigation apps and ground stations, and reads keep-out polygons.
package mission

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Format is a kind of file. Its value is its usual extension, without the dot.
type Format string

// The formats.
const (
	CSV       Format = "csv"
	GPX       Format = "gpx"
	GeoJSON   Format = "geojson"
	QGCPlan   Format = "plan"
	Waypoints Format = "waypoints" // "QGC WPL 110"
	PNG       Format = "png"
)

// FormatOf is the format that a file name's extension asks for.
func FormatOf(path string) (Format, error) {
	switch format := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))); format {
	case CSV, GPX, GeoJSON, QGCPlan, Waypoints, PNG:
		return format, nil
	case "json":
		return GeoJSON, nil
	case "txt", "wpl":
		return Waypoints, nil
	}
	return "", fmt.Errorf("%s: a plan's name must end in .csv, .gpx, .geojson, .plan, .waypoints or .png", path)
}

// forAutopilot reports whether a ground station can upload the format to a vehicle.
func (f Format) forAutopilot() bool { return f == QGCPlan || f == Waypoints }

// Mission is a plan with its setting.
type Mission struct {
	*plan.Plan
	Name     string
	GroundM  *float64 // the ground's altitude above sea level, if known; the plan's terrain goes before it
	Firmware Firmware

	// The rest is for the picture and the warnings.
	Site     site.Site
	KeepOut  []plan.Polygon
	Measured []radiomap.Observation
	Map      *radiomap.Map // nil if there is none
}

// Check refuses formats in which the plan's heights would be wrong.
func (m Mission) Check(formats ...Format) error {
	if m.followsTerrain() && m.Path[0].Role != plan.Start && slices.ContainsFunc(formats, Format.forAutopilot) {
		return errors.New("a mission's heights are above the take-off point, so over terrain it needs a start: give --start LAT,LON")
	}
	return nil
}

func (m Mission) followsTerrain() bool { return m.Flight && m.Terrain.Known() }

// Write writes the plan, which must have a stop.
func (m Mission) Write(w io.Writer, format Format) error {
	if err := m.Check(format); err != nil {
		return err
	}
	switch format {
	case CSV:
		return m.writeCSV(w)
	case GPX:
		return m.writeGPX(w)
	case GeoJSON:
		return m.writeGeoJSON(w)
	case QGCPlan:
		return m.writeQGCPlan(w)
	case Waypoints:
		return m.writeWaypoints(w)
	case PNG:
		return m.figure().WritePNG(w)
	}
	return fmt.Errorf("a plan cannot be written as %q", format)
}

// Summary describes the plan in a line.
func (m Mission) Summary() string {
	stops := units.Count(len(m.Stops()), "stop")
	text := fmt.Sprintf("%s, about %.0f m on the ground", stops, m.LengthM)
	if m.Flight {
		text = fmt.Sprintf("%s, a flight of %.0f m", stops, m.LengthM)
	}
	if m.ErrorBefore > 0 {
		text += fmt.Sprintf("; expected error %.1f → %.1f dB", m.ErrorBefore, m.ErrorAfter)
	}
	return text
}

// caution goes into every file that has room for it.
func (m Mission) caution() string {
	if !m.Flight {
		return "A list of stops: the way between them is the driver's."
	}
	unknown := "wires"
	if m.Site.Vegetation == nil {
		unknown = "trees, wires"
	}
	if !m.Terrain.Known() {
		unknown += ", terrain"
	}
	return "Review before flying: the plan knows nothing of " + unknown + " or airspace."
}

// point is a waypoint as it is written.
type point struct {
	geo.LatLon
	heightM float64  // above the ground beneath it
	groundM *float64 // that ground's altitude, if known
	role    plan.Role
	stop    int // from 1; zero if it is no stop
}

func (p point) name() string {
	if p.role == plan.Stop {
		return fmt.Sprintf("stop %d", p.stop)
	}
	return string(p.role)
}

// points are rounded to about a millimetre.
func (m Mission) points() []point {
	round := func(deg float64) float64 { return math.Round(deg*1e8) / 1e8 }
	points, stops := make([]point, len(m.Path)), 0
	for i, w := range m.Path {
		at := m.Grid.Frame.LatLon(w.At)
		points[i] = point{LatLon: geo.LatLon{Lat: round(at.Lat), Lon: round(at.Lon)}, heightM: w.At.Z, groundM: m.GroundM, role: w.Role}
		if m.Terrain.Known() {
			points[i].groundM = new(math.Round(m.Terrain.At(w.At)*1000) / 1000)
		}
		if w.Role == plan.Stop {
			stops++
			points[i].stop = stops
		}
	}
	return points
}

// decimal never uses an exponent, which GPX forbids.
func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func (m Mission) writeCSV(w io.Writer) error {
	rows := [][]string{{"lat", "lon", "height_m"}}
	for _, p := range m.points() {
		if p.role == plan.Stop {
			rows = append(rows, []string{decimal(p.Lat), decimal(p.Lon), decimal(p.heightM)})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
