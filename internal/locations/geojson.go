package locations

import (
	"encoding/json"
	"io"
	"math"

	"cgmap/model/geo"
)

type feature struct {
	Type       string         `json:"type"`
	Geometry   *geometry      `json:"geometry"`
	Properties map[string]any `json:"properties"`
}

type geometry struct {
	Type        string `json:"type"`
	Coordinates any    `json:"coordinates"`
}

// writeGeoJSON gives each transmitter a point with its row, its circle, and the squares of its region.
func (s Survey) writeGeoJSON(w io.Writer) error {
	features := []feature{}
	for _, t := range s.Transmitters {
		point := feature{"Feature", nil, map[string]any{"kind": "estimate"}}
		for _, c := range s.columns(t) {
			switch {
			case c.text != nil:
				point.Properties[c.name] = *c.text
			case math.IsNaN(c.number):
				point.Properties[c.name] = nil
			default:
				point.Properties[c.name] = rounded(c.number, c.decimals)
			}
		}
		l := t.Location
		if l == nil {
			features = append(features, point)
			continue
		}
		const circleCorners, circleHolds = 64, 0.9
		area := func(kind string, g *geometry, probability float64) feature {
			return feature{"Feature", g, map[string]any{"kind": kind, "transmitter": t.ID, "probability": rounded(probability, 5)}}
		}
		point.Geometry = &geometry{"Point", s.coordinates(l.Position)}
		features = append(features, point, area("circle", s.polygon(l.Position, l.RadiusM, circleCorners), circleHolds))
		for _, p := range l.Region {
			square := area("region", s.polygon(p.Centre, p.SideM/math.Sqrt2, 4), p.Probability)
			square.Properties["probability_per_ha"] = rounded(1e4*p.Probability/(p.SideM*p.SideM), 6)
			features = append(features, square)
		}
	}
	return json.NewEncoder(w).Encode(struct {
		Type     string    `json:"type"`
		Features []feature `json:"features"`
	}{"FeatureCollection", features})
}

// polygon is regular, runs anticlockwise, and has a side that runs north.
func (s Survey) polygon(centre geo.Point, radiusM float64, corners int) *geometry {
	ring, middle := make([][2]float64, corners+1), s.coordinates(centre)
	for i := range ring {
		sin, cos := math.Sincos(2 * math.Pi * (float64(i%corners) + 0.5) / float64(corners))
		ring[i] = s.coordinates(centre.Add(geo.Point{X: cos, Y: sin}.Scale(radiusM)))
		ring[i][0] += 360 * math.Round((middle[0]-ring[i][0])/360) // a ring across the antimeridian stays in one piece
	}
	return &geometry{"Polygon", [][][2]float64{ring}}
}

func (s Survey) coordinates(p geo.Point) [2]float64 {
	at := s.Site.Grid.Frame.LatLon(p)
	return [2]float64{rounded(at.Lon, 7), rounded(at.Lat, 7)}
}

func rounded(x float64, decimals int) float64 {
	return math.Round(x*math.Pow10(decimals)) / math.Pow10(decimals)
}
