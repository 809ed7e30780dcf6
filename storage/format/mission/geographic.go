package mission

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"math"

	"cgmap/model/plan"
)

type gpxPoint struct {
	Lat         string `xml:"lat,attr"`
	Lon         string `xml:"lon,attr"`
	Elevation   string `xml:"ele,omitempty"`
	Name        string `xml:"name"`
	Description string `xml:"desc"`
}

// writeGPX gives the stops as waypoints, and the whole path as a route. GPX's elevation is above
// sea level, so it is left out unless the ground's is known.
func (m Mission) writeGPX(w io.Writer) error {
	document := struct {
		XMLName     xml.Name   `xml:"http://www.topografix.com/GPX/1/1 gpx"`
		Version     string     `xml:"version,attr"`
		Creator     string     `xml:"creator,attr"`
		Stops       []gpxPoint `xml:"wpt"`
		Name        string     `xml:"rte>name"`
		Description string     `xml:"rte>desc"`
		Route       []gpxPoint `xml:"rte>rtept"`
	}{Version: "1.1", Creator: "cgmap", Name: m.Name, Description: m.caution()}
	for _, p := range m.points() {
		out := gpxPoint{Lat: decimal(p.Lat), Lon: decimal(p.Lon), Name: p.name(), Description: fmt.Sprintf("%g m above ground", p.heightM)}
		if p.groundM != nil {
			out.Elevation = fmt.Sprintf("%.2f", *p.groundM+p.heightM)
		}
		document.Route = append(document.Route, out)
		if p.role == plan.Stop {
			document.Stops = append(document.Stops, out)
		}
	}
	content, err := xml.MarshalIndent(document, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, content)
	return err
}

// writeGeoJSON gives the path as a line, and each of its points. Heights are properties, as a
// third coordinate would be above the ellipsoid.
func (m Mission) writeGeoJSON(w io.Writer) error {
	type (
		position   [2]float64
		properties struct {
			Role     plan.Role `json:"role"`
			Name     string    `json:"name"`
			Sequence int       `json:"sequence,omitempty"`
			Stop     int       `json:"stop,omitempty"`
			HeightM  *float64  `json:"height_m,omitempty"`
			GroundM  *float64  `json:"ground_m,omitempty"`
			LengthM  float64   `json:"length_m,omitempty"`
			Note     string    `json:"note,omitempty"`
		}
		geometry struct {
			Type        string `json:"type"`
			Coordinates any    `json:"coordinates"` // a position, or a list of them
		}
		feature struct {
			Type       string     `json:"type"`
			Properties properties `json:"properties"`
			Geometry   geometry   `json:"geometry"`
		}
	)
	var features []feature
	var line []position
	for i, p := range m.points() {
		line = append(line, position{p.Lon, p.Lat})
		about := properties{Role: p.role, Name: p.name(), Sequence: i + 1, Stop: p.stop, HeightM: &p.heightM}
		if m.Terrain.Known() {
			about.GroundM = p.groundM
		}
		features = append(features, feature{"Feature", about, geometry{"Point", line[i]}})
	}
	if len(line) > 1 {
		about := properties{Role: "route", Name: m.Name, LengthM: math.Round(m.LengthM), Note: m.caution()}
		features = append([]feature{{"Feature", about, geometry{"LineString", line}}}, features...)
	}
	return json.NewEncoder(w).Encode(struct {
		Type        string    `json:"type"`
		HeightDatum string    `json:"height_datum"`
		Features    []feature `json:"features"`
	}{"FeatureCollection", "above ground", features})
}
