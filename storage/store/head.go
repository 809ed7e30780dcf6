package store

import (
	"encoding/json"
	"fmt"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// The types in this file are the stored form, kept apart from the model's so that it stays fixed.

// head describes a survey, all but its buildings and ground, and holds its running totals.
type head struct {
	Name        string             `json:"name"`
	Device      string             `json:"device,omitempty"`
	Grid        storedGrid         `json:"grid"`
	Transmitter *storedTransmitter `json:"transmitter,omitempty"`
	Channel     units.Hertz        `json:"channel_hz,omitempty"`
	Level       units.Level        `json:"level"`
	Rules       storedRules        `json:"rules"`
	Joint       bool               `json:"joint,omitempty"`
	Network     bool               `json:"network,omitempty"`
	Ground      bool               `json:"ground,omitempty"` // it has terrain or vegetation

	Corrections     []units.DB `json:"corrections_db,omitempty"`
	TransmitterFrom string     `json:"transmitter_from,omitempty"`
	BuildingsFrom   string     `json:"buildings_from,omitempty"`
	GroundFrom      string     `json:"ground_from,omitempty"`

	Counters   survey.Counters `json:"counters,omitempty"`
	GroundM    *float64        `json:"ground_m,omitempty"`
	Takeoff    *[2]float64     `json:"takeoff,omitempty"` // latitude, longitude
	Picked     storedSource    `json:"picked,omitzero"`
	NextSample uint64          `json:"next_sample,omitempty"`
	// RevisionFloor is the least revision of any tile. Salvage raises it.
	RevisionFloor uint64 `json:"revision_floor,omitempty"`
}

type storedGrid struct {
	South    float64   `json:"south"`
	West     float64   `json:"west"`
	CellM    float64   `json:"cell_m"`
	Cols     int       `json:"cols"`
	Rows     int       `json:"rows"`
	HeightsM []float64 `json:"heights_m"`
}

type storedTransmitter struct {
	Lat       float64        `json:"lat"`
	Lon       float64        `json:"lon"`
	HeightM   float64        `json:"height_m"`
	Frequency units.Hertz    `json:"frequency_hz"`
	Power     *units.DBm     `json:"power_dbm,omitempty"`
	Antenna   *storedAntenna `json:"antenna,omitempty"`
}

type storedAntenna struct {
	AzimuthDeg   float64 `json:"azimuth_deg"`
	BeamwidthDeg float64 `json:"beamwidth_deg"`
	DowntiltDeg  float64 `json:"downtilt_deg"`
}

type storedRules struct {
	NoiseFloor      *units.DBm `json:"noise_floor_dbm,omitempty"`
	InvalidBelow    *units.DBm `json:"invalid_below_dbm,omitempty"`
	LayerToleranceM float64    `json:"layer_tolerance_m,omitempty"`
}

type storedFootprint struct {
	Rings       [][][2]float64 `json:"rings"` // latitude, longitude
	HeightM     float64        `json:"height_m"`
	HeightKnown bool           `json:"height_known,omitempty"`
}

func decodeHead(payload []byte) (h head, err error) {
	if err := json.Unmarshal(payload, &h); err != nil {
		return h, fmt.Errorf("%w: %w", record.ErrDamaged, err)
	}
	return h, nil
}

// format is 2 only for a network or a site with ground, so that releases without those go on reading the others.
func (h head) format() byte {
	if h.Network || h.Ground {
		return 2
	}
	return 1
}

func putBothHeads(t *txn, id uint64, h head) error {
	t.format = h.format()
	if err := putJSON(t, record.Key{Survey: id, Kind: kindBackupHead}, h); err != nil {
		return err
	}
	return putJSON(t, record.Key{Survey: id, Kind: kindHead}, h)
}

func (h *head) describe(d Description) {
	grid := d.Site.Grid
	corner := grid.Frame.Origin()
	h.Name, h.Device, h.Level, h.Channel, h.Joint = d.Name, d.Device, d.Site.Level, d.Site.Channel, d.Joint
	h.Rules = storedRules{NoiseFloor: d.Rules.NoiseFloor, InvalidBelow: d.Rules.InvalidBelow, LayerToleranceM: d.Rules.LayerToleranceM}
	h.Corrections, h.TransmitterFrom, h.BuildingsFrom = d.Corrections, d.TransmitterFrom, d.BuildingsFrom
	h.Network, h.Ground, h.GroundFrom = d.Site.Network != nil, d.Site.Terrain != nil || d.Site.Vegetation != nil, d.GroundFrom
	h.Grid = storedGrid{corner.Lat, corner.Lon, grid.CellM, grid.Cols, grid.Rows, grid.HeightsM}
	if t := d.Site.Transmitter; t != nil {
		h.Transmitter = &storedTransmitter{t.Position.Lat, t.Position.Lon, t.HeightM, t.Frequency, t.Power, storeAntenna(t.Antenna)}
	}
}

func (h *head) description(footprints []storedFootprint) (Description, error) {
	g := h.Grid
	grid, err := geo.NewGrid(geo.LatLon{Lat: g.South, Lon: g.West}, float64(g.Cols)*g.CellM, float64(g.Rows)*g.CellM, g.CellM, g.HeightsM)
	d := Description{
		Name: h.Name, Device: h.Device, Joint: h.Joint, Channel: h.Channel,
		Site:        site.Site{Grid: grid, Level: h.Level, Channel: h.Channel},
		Rules:       survey.Rules{NoiseFloor: h.Rules.NoiseFloor, InvalidBelow: h.Rules.InvalidBelow, LayerToleranceM: h.Rules.LayerToleranceM},
		Corrections: h.Corrections, TransmitterFrom: h.TransmitterFrom, BuildingsFrom: h.BuildingsFrom, GroundFrom: h.GroundFrom,
	}
	if t := h.Transmitter; t != nil {
		d.Site.Transmitter = &site.Transmitter{
			Position: geo.LatLon{Lat: t.Lat, Lon: t.Lon}, HeightM: t.HeightM, Frequency: t.Frequency, Power: t.Power, Antenna: t.Antenna.model(),
		}
	}
	if h.Network {
		d.Site.Network = &site.Network{}
	}
	for _, f := range footprints {
		rings := make([][]geo.LatLon, len(f.Rings))
		for i, ring := range f.Rings {
			for _, corner := range ring {
				rings[i] = append(rings[i], geo.LatLon{Lat: corner[0], Lon: corner[1]})
			}
		}
		d.Site.Footprints = append(d.Site.Footprints, buildings.Footprint{Rings: rings, HeightM: f.HeightM, HeightKnown: f.HeightKnown})
	}
	return d, err
}

func storeFootprints(footprints []buildings.Footprint) []storedFootprint {
	stored := make([]storedFootprint, len(footprints))
	for i, f := range footprints {
		stored[i] = storedFootprint{Rings: make([][][2]float64, len(f.Rings)), HeightM: f.HeightM, HeightKnown: f.HeightKnown}
		for j, ring := range f.Rings {
			for _, corner := range ring {
				stored[i].Rings[j] = append(stored[i].Rings[j], [2]float64{corner.Lat, corner.Lon})
			}
		}
	}
	return stored
}
