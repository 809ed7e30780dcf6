package wire

import (
	"errors"
	"slices"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// These bound a model, whatever the estimator gives.
const (
	maxFindings  = 16
	maxWeights   = 8
	maxTextBytes = 400
)

// Location is where the measurements put a transmitter.
type Location struct {
	// Estimated is always true, so that the position cannot pass for a stated one.
	Estimated bool    `json:"estimated"`
	Lat       float64 `json:"lat"`
	Lon       float64 `json:"lon"`
	HeightM   float64 `json:"height_m"`
	RadiusM   float64 `json:"radius_m"` // holds it with 90 % probability
	Sector    float64 `json:"sector_probability"`
	// The azimuth is left out unless the antenna is probably a sector's, and its direction can be told.
	AzimuthDeg      *float64 `json:"azimuth_deg,omitempty"`
	AzimuthErrorDeg float64  `json:"azimuth_error_deg,omitempty"`
	Region          *Region  `json:"region,omitempty"` // left out of a status
}

// Region is a probability map: squares about a Location's position, the densest first.
type Region struct {
	EastM       []float64 `json:"east_m"`
	NorthM      []float64 `json:"north_m"`
	SideM       []float64 `json:"side_m"`
	Probability []float64 `json:"probability"`
	// Omitted counts the thinnest, which were left out of this message.
	Omitted int `json:"omitted,omitempty"`
}

// NewLocation describes a location without its region. It returns nil for nil.
func NewLocation(frame geo.Frame, l *radiomap.Location) *Location {
	if l == nil {
		return nil
	}
	at := frame.LatLon(l.Position)
	p := &Location{
		Estimated: true, Lat: Round(at.Lat, 7), Lon: Round(at.Lon, 7), HeightM: Round(l.Position.Z, 1), RadiusM: Round(l.RadiusM, 1), Sector: Round(l.Sector, 2),
	}
	if l.Facing() {
		p.AzimuthDeg, p.AzimuthErrorDeg = new(Round(l.AzimuthDeg, 1)), Round(l.AzimuthErrorDeg, 1)
	}
	return p
}

func newRegion(l *radiomap.Location) *Region {
	if len(l.Region) == 0 {
		return nil
	}
	r := &Region{}
	for _, patch := range l.Region {
		offset := patch.Centre.Sub(l.Position)
		r.EastM, r.NorthM = append(r.EastM, Round(offset.X, 1)), append(r.NorthM, Round(offset.Y, 1))
		r.SideM, r.Probability = append(r.SideM, max(Round(patch.SideM, 1), 0.1)), append(r.Probability, Round(patch.Probability, 4))
	}
	return r.first(radiomap.MaxPatches)
}

func (r *Region) len() int {
	if r == nil {
		return 0
	}
	return len(r.Probability)
}

func (r *Region) first(n int) *Region {
	if n >= r.len() {
		return r
	}
	return &Region{r.EastM[:n], r.NorthM[:n], r.SideM[:n], r.Probability[:n], r.Omitted + r.len() - n}
}

// Location is the inverse of NewLocation, with the region if there is one.
func (p *Location) Location(frame geo.Frame) *radiomap.Location {
	if p == nil {
		return nil
	}
	l := &radiomap.Location{Position: frame.Local(geo.LatLon{Lat: p.Lat, Lon: p.Lon}, p.HeightM), RadiusM: p.RadiusM, Sector: p.Sector}
	if p.AzimuthDeg != nil {
		l.AzimuthDeg, l.AzimuthErrorDeg = *p.AzimuthDeg, p.AzimuthErrorDeg
	}
	for i := range p.Region.len() {
		centre := geo.Point{X: l.Position.X + p.Region.EastM[i], Y: l.Position.Y + p.Region.NorthM[i]}
		l.Region = append(l.Region, radiomap.Patch{Centre: centre, SideM: p.Region.SideM[i], Probability: p.Region.Probability[i]})
	}
	return l
}

func (p *Location) check() error {
	if p == nil {
		return nil
	}
	improbable := func(x float64) bool { return x < 0 || x > 1 }
	if !(geo.LatLon{Lat: p.Lat, Lon: p.Lon}).Valid() || p.RadiusM < 0 || p.AzimuthErrorDeg < 0 || improbable(p.Sector) {
		return errors.New("the estimated location is impossible")
	}
	if r, n := p.Region, p.Region.len(); r != nil && (len(r.EastM) != n || len(r.NorthM) != n || len(r.SideM) != n ||
		slices.ContainsFunc(r.Probability, improbable) || slices.ContainsFunc(r.SideM, func(m float64) bool { return m <= 0 })) {
		return errors.New("the region needs a place, a side and a probability for each square")
	}
	return nil
}

// Finding is something in the site's description that the measurements contradict.
type Finding struct {
	Subject radiomap.Subject `json:"subject"`
	// Text follows the transmitter's name. Show it as text.
	Text string `json:"text"`
	// Unit is that of Stated, Found and Error: "deg" or "m".
	Unit   string  `json:"unit"`
	Stated float64 `json:"stated"`
	Found  float64 `json:"found"`
	Error  float64 `json:"error,omitempty"`
	// Lat and Lon place a transmitter or an obstacle, and EastM and NorthM move the footprints.
	Lat    *float64 `json:"lat,omitempty"`
	Lon    *float64 `json:"lon,omitempty"`
	EastM  float64  `json:"east_m,omitempty"`
	NorthM float64  `json:"north_m,omitempty"`
}

func newFinding(frame geo.Frame, f radiomap.Finding) Finding {
	p := Finding{
		Subject: f.Subject, Text: strings.ToValidUTF8(f.Text[:min(len(f.Text), maxTextBytes)], ""), Unit: "m",
		Stated: Round(f.Stated, 1), Found: Round(f.Found, 1), Error: Round(f.Error, 1),
	}
	switch f.Subject {
	case radiomap.TransmitterAzimuth:
		p.Unit = "deg"
	case radiomap.TransmitterPosition, radiomap.MissingObstacle:
		at := frame.LatLon(f.At)
		p.Lat, p.Lon = new(Round(at.Lat, 7)), new(Round(at.Lon, 7))
	case radiomap.FootprintShift:
		p.EastM, p.NorthM = Round(f.At.X, 1), Round(f.At.Y, 1)
	case radiomap.TransmitterHeight, radiomap.BuildingHeights:
	}
	return p
}

func (p Finding) finding(frame geo.Frame) radiomap.Finding {
	f := radiomap.Finding{Subject: p.Subject, Stated: p.Stated, Found: p.Found, Error: p.Error, At: geo.Point{X: p.EastM, Y: p.NorthM}, Text: p.Text}
	if p.Lat != nil && p.Lon != nil {
		f.At = frame.Local(geo.LatLon{Lat: *p.Lat, Lon: *p.Lon}, 0)
	}
	return f
}

// Weight is one propagation model's share of a map.
type Weight struct {
	Model string  `json:"model"`
	Share float64 `json:"share"`
}
