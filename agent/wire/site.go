package wire

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

const (
	heightDatum = "ground"
	maxSideM    = 1e6 // no part of a site is further than this from its corner
	maxHeightM  = 1e5
	// maxSiteBytes leaves room for a topic under a broker's limit of MaxPayloadBytes.
	maxSiteBytes = MaxPayloadBytes - 10_000
	maxLevelDBm  = survey.MaxLevelDBm + 1
)

// Site holds all that a stranger needs to place the tiles.
type Site struct {
	Header
	Level       units.Level  `json:"level"`
	HeightDatum string       `json:"height_datum"`
	Grid        Grid         `json:"grid"`
	Transmitter *Transmitter `json:"transmitter,omitempty"`
	// Channel is the frequency that the sensor is tuned to, if that is known.
	Channel   units.Hertz `json:"channel_hz,omitempty"`
	Buildings []Building  `json:"buildings"`
	// BuildingsOmitted counts those that the rig has but left out of this message.
	BuildingsOmitted int `json:"buildings_omitted,omitempty"`
	// Ground names the rasters that follow on topics of their own.
	Ground Ground `json:"ground,omitzero"`
	// Network is set in place of Transmitter in the site of a network.
	Network *Network `json:"network,omitempty"`
}

// Kind is that of the topic on which the site belongs.
func (p Site) Kind() Kind {
	if p.Network != nil {
		return KindNetwork
	}
	return KindSite
}

// Grid places the cells. Its lines follow parallels and meridians.
type Grid struct {
	South      float64   `json:"south"`
	West       float64   `json:"west"`
	CellM      float64   `json:"cell_m"`
	CellLatDeg float64   `json:"cell_lat_deg"`
	CellLonDeg float64   `json:"cell_lon_deg"`
	Cols       int       `json:"cols"`
	Rows       int       `json:"rows"`
	HeightsM   []float64 `json:"heights_m"`
	TileCells  int       `json:"tile_cells"`
}

// Transmitter is the source of the mapped signal.
type Transmitter struct {
	Lat       float64     `json:"lat"`
	Lon       float64     `json:"lon"`
	HeightM   float64     `json:"height_m"`
	Frequency units.Hertz `json:"frequency_hz"`
	Power     *units.DBm  `json:"power_dbm,omitempty"`
	Antenna   *Antenna    `json:"antenna,omitempty"`
}

// Antenna is a sector antenna.
type Antenna struct {
	AzimuthDeg   float64 `json:"azimuth_deg"`
	BeamwidthDeg float64 `json:"beamwidth_deg"`
	DowntiltDeg  float64 `json:"downtilt_deg"`
}

func newAntenna(a *site.Antenna) *Antenna {
	if a == nil {
		return nil
	}
	return &Antenna{AzimuthDeg: a.AzimuthDeg, BeamwidthDeg: a.BeamwidthDeg, DowntiltDeg: a.DowntiltDeg}
}

func (a *Antenna) model() *site.Antenna {
	if a == nil {
		return nil
	}
	return &site.Antenna{AzimuthDeg: a.AzimuthDeg, BeamwidthDeg: a.BeamwidthDeg, DowntiltDeg: a.DowntiltDeg}
}

// Building is a prism.
type Building struct {
	HeightM       float64 `json:"height_m"`
	HeightAssumed bool    `json:"height_assumed,omitempty"`
	// RingsM holds the outline, then any courtyards, as metres east and north of the grid's corner,
	// which take half the bytes of degrees.
	RingsM [][][2]float64 `json:"rings_m"`
}

// NewSite describes a site. If its buildings and listed transmitters do not all fit in a message,
// those furthest from the middle of the area are left out.
func NewSite(instance string, s site.Site) Site {
	g := s.Grid
	origin := g.Frame.Origin()
	degreeM := g.Frame.Local(geo.LatLon{Lat: origin.Lat + 1, Lon: origin.Lon + 1}, 0)
	p := Site{
		Header: NewHeader(instance), Level: s.Level, HeightDatum: heightDatum, Channel: s.Channel,
		Grid: Grid{
			South: origin.Lat, West: origin.Lon, CellM: g.CellM, CellLatDeg: g.CellM / degreeM.Y, CellLonDeg: g.CellM / degreeM.X,
			Cols: g.Cols, Rows: g.Rows, HeightsM: g.HeightsM, TileCells: survey.TileSide,
		},
		Buildings: []Building{}, Network: newNetwork(s.Network), Ground: GroundOf(s),
	}
	if t := s.Transmitter; t != nil {
		p.Transmitter = &Transmitter{
			Lat: t.Position.Lat, Lon: t.Position.Lon, HeightM: t.HeightM, Frequency: t.Frequency, Power: t.Power, Antenna: newAntenna(t.Antenna),
		}
	}
	for _, f := range s.Footprints {
		if b := newBuilding(g.Frame, f); b.check() == nil {
			p.Buildings = append(p.Buildings, b)
		}
	}
	p.BuildingsOmitted = len(s.Footprints) - len(p.Buildings)
	return p.Within(maxSiteBytes)
}

// SiteID is the same for sites with the same grid, and the same place and frequency of transmitter.
func SiteID(s site.Site) string { return s.ID() }

func newBuilding(frame geo.Frame, f buildings.Footprint) Building {
	b := Building{HeightM: Round(cmp.Or(f.HeightM, buildings.DefaultHeightM), 2), HeightAssumed: !f.HeightKnown}
	for _, ring := range f.Rings {
		if len(ring) > 1 && ring[0] == ring[len(ring)-1] {
			ring = ring[:len(ring)-1]
		}
		points := make([][2]float64, len(ring))
		for i, position := range ring {
			p := frame.Local(position, 0)
			points[i] = [2]float64{Round(p.X, 2), Round(p.Y, 2)}
		}
		b.RingsM = append(b.RingsM, points)
	}
	return b
}

// WithoutBuildings is the part of the message that places the tiles. It lacks a network's list too.
func (p Site) WithoutBuildings() Site {
	if p.Network != nil {
		p.Network = p.Network.first(0)
	}
	p.Buildings, p.BuildingsOmitted = []Building{}, p.BuildingsOmitted+len(p.Buildings)
	return p
}

// Site is the inverse of NewSite, with buildings rounded to a centimetre and no ground. p must come from NewSite or Decode.
func (p Site) Site() site.Site {
	grid, _ := p.Grid.model()
	s := site.Site{Grid: grid, Level: p.Level, Channel: p.Channel, Network: p.Network.model()}
	if t := p.Transmitter; t != nil {
		s.Transmitter = &site.Transmitter{
			Position: geo.LatLon{Lat: t.Lat, Lon: t.Lon}, HeightM: t.HeightM, Frequency: t.Frequency, Power: t.Power, Antenna: t.Antenna.model(),
		}
	}
	for _, b := range p.Buildings {
		f := buildings.Footprint{HeightM: b.HeightM, HeightKnown: !b.HeightAssumed}
		for _, points := range b.RingsM {
			ring := make([]geo.LatLon, len(points))
			for i, point := range points {
				ring[i] = grid.Frame.LatLon(geo.Point{X: point[0], Y: point[1]})
			}
			f.Rings = append(f.Rings, ring)
		}
		s.Footprints = append(s.Footprints, f)
	}
	return s
}

func (g Grid) model() (geo.Grid, error) {
	return geo.NewGrid(geo.LatLon{Lat: g.South, Lon: g.West}, float64(g.Cols)*g.CellM, float64(g.Rows)*g.CellM, g.CellM, g.HeightsM)
}

func (p Site) check() error {
	if p.HeightDatum != heightDatum {
		return fmt.Errorf("height_datum must be %s", heightDatum)
	}
	if p.Channel != 0 && !possibleFrequency(p.Channel) {
		return errors.New("channel_hz is impossible")
	}
	if p.Network != nil && p.Transmitter != nil {
		return errors.New("a site has a transmitter or a network, not both")
	}
	for _, b := range p.Buildings {
		if err := b.check(); err != nil {
			return err
		}
	}
	return cmp.Or(checkLevel(p.Level), p.Grid.check(), p.Transmitter.check(), p.Network.check(), p.Ground.check())
}

func (g Grid) check() error {
	const smallestCellM = 0.01
	grid, err := g.model()
	switch {
	case err != nil:
		return err
	case g.TileCells != survey.TileSide:
		return fmt.Errorf("tile_cells must be %d", survey.TileSide)
	case !slices.IsSorted(g.HeightsM) || slices.Max(g.HeightsM) > maxHeightM:
		return fmt.Errorf("heights_m must ascend, up to %g m", maxHeightM)
	case g.CellM < smallestCellM || max(grid.WidthM(), grid.LengthM()) > maxSideM:
		return fmt.Errorf("the grid must have cells of at least %g m, and sides of at most %g m", smallestCellM, maxSideM)
	}
	return nil
}

func (t *Transmitter) check() error {
	if t == nil {
		return nil
	}
	a := t.Antenna
	if !(geo.LatLon{Lat: t.Lat, Lon: t.Lon}).Valid() || t.HeightM < 0 || t.HeightM > maxHeightM ||
		!possibleFrequency(t.Frequency) || t.Power != nil && math.Abs(float64(*t.Power)) > maxLevelDBm ||
		a != nil && (math.Abs(a.AzimuthDeg) > 360 || a.BeamwidthDeg < 1 || a.BeamwidthDeg > 360 || math.Abs(a.DowntiltDeg) > 90) {
		return errors.New("the transmitter's position, height, frequency, power or antenna is impossible")
	}
	return nil
}

func possibleFrequency(f units.Hertz) bool { return f >= 1e3 && f <= 1e13 }

func (b Building) check() error {
	far := func(p [2]float64) bool { return !(math.Abs(p[0]) <= maxSideM && math.Abs(p[1]) <= maxSideM) }
	bad := func(ring [][2]float64) bool { return len(ring) < 3 || slices.ContainsFunc(ring, far) }
	if !(b.HeightM > 0 && b.HeightM <= maxHeightM) || len(b.RingsM) == 0 || slices.ContainsFunc(b.RingsM, bad) {
		return errors.New("a building needs a height, and rings of at least three points near the grid")
	}
	return nil
}
