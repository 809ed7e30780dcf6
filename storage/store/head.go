package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// The types in this file are the stored form, kept apart from the model's so that it stays fixed.

// head describes a survey, all but its buildings, and holds its running totals.
type head struct {
	Name        string             `json:"name"`
	Device      string             `json:"device,omitempty"`
	Grid        storedGrid         `json:"grid"`
	Transmitter *storedTransmitter `json:"transmitter,omitempty"`
	Channel     units.Hertz        `json:"channel_hz,omitempty"`
	Level       units.Level        `json:"level"`
	Rules       storedRules        `json:"rules"`
	Joint       bool               `json:"joint,omitempty"`

	Counters   survey.Counters `json:"counters,omitempty"`
	GroundM    *float64        `json:"ground_m,omitempty"`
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

func putBothHeads(t *txn, id uint64, h head) error {
	if err := putJSON(t, record.Key{Survey: id, Kind: kindSpareHead}, h); err != nil {
		return err
	}
	return putJSON(t, record.Key{Survey: id, Kind: kindHead}, h)
}

func (h *head) describe(d Description) {
	grid := d.Site.Grid
	corner := grid.Frame.Origin()
	h.Name, h.Device, h.Level, h.Rules, h.Joint = d.Name, d.Device, d.Site.Level, storedRules(d.Rules), d.Joint
	h.Channel = cmp.Or(d.Channel, h.Channel)
	h.Grid = storedGrid{corner.Lat, corner.Lon, grid.CellM, grid.Cols, grid.Rows, grid.HeightsM}
	if t := d.Site.Transmitter; t != nil {
		h.Transmitter = &storedTransmitter{t.Position.Lat, t.Position.Lon, t.HeightM, t.Frequency, t.Power, (*storedAntenna)(t.Antenna)}
	}
}

func (h *head) description(footprints []storedFootprint) (Description, error) {
	g := h.Grid
	grid, err := geo.NewGrid(geo.LatLon{Lat: g.South, Lon: g.West}, float64(g.Cols)*g.CellM, float64(g.Rows)*g.CellM, g.CellM, g.HeightsM)
	d := Description{Name: h.Name, Device: h.Device, Site: site.Site{Grid: grid, Level: h.Level}, Rules: survey.Rules(h.Rules), Joint: h.Joint}
	d.Channel = h.Channel
	if t := h.Transmitter; t != nil {
		d.Site.Transmitter = &site.Transmitter{
			Position: geo.LatLon{Lat: t.Lat, Lon: t.Lon}, HeightM: t.HeightM, Frequency: t.Frequency,
			Power: t.Power, Antenna: (*site.Antenna)(t.Antenna),
		}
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

// Contradiction says how a survey differs from the stored one in what its cells depend on. Buildings,
// the transmitter's power and its antenna may be corrected, and a transmitter may be added.
func Contradiction(stored, given Description) string {
	switch {
	case stored.Joint && !given.Joint:
		return "it is a collector's, not a rig's"
	case !stored.Joint && given.Joint:
		return "it is a rig's own, not a collector's"
	case !stored.Joint && stored.Site.Level != given.Site.Level: // a joint level depends on who has joined
		return fmt.Sprintf("its level is %q, not %q", stored.Site.Level, given.Site.Level)
	case stored.Channel != 0 && given.Channel != 0 && stored.Channel != given.Channel:
		return fmt.Sprintf("its frequency is %.0f Hz, not %.0f Hz", stored.Channel, given.Channel)
	}
	return Disagreement(stored.Site, given.Site)
}

// Disagreement says why cells measured at the given site cannot join those of the stored one, as in
// "its grid is this, not that". It is empty if they can.
func Disagreement(stored, given site.Site) string {
	const sameDeg = 1e-9
	a, b := stored.Transmitter, given.Transmitter
	switch {
	case !stored.Grid.Equal(given.Grid):
		return fmt.Sprintf("its grid is %s, not %s", gridText(stored.Grid), gridText(given.Grid))
	case a == nil:
		return ""
	case b == nil:
		return "it has a transmitter, and now there is none"
	case a.Frequency != b.Frequency:
		return fmt.Sprintf("its frequency is %.0f Hz, not %.0f Hz", a.Frequency, b.Frequency)
	case math.Abs(a.Position.Lat-b.Position.Lat) > sameDeg, math.Abs(a.Position.Lon-b.Position.Lon) > sameDeg, a.HeightM != b.HeightM:
		return fmt.Sprintf("its transmitter is at %s, not %s", transmitterText(a), transmitterText(b))
	}
	return ""
}

func gridText(g geo.Grid) string {
	corner := g.Frame.Origin()
	return fmt.Sprintf("%d × %d cells of %g m from %v, %v at heights %v m", g.Cols, g.Rows, g.CellM, corner.Lat, corner.Lon, g.HeightsM)
}

func transmitterText(t *site.Transmitter) string {
	return fmt.Sprintf("%v, %v and %g m high", t.Position.Lat, t.Position.Lon, t.HeightM)
}
