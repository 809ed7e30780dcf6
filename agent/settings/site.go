package settings

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"

	"cgmap/drivers"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/footprints"
)

// Transmitter describes the source of the signal.
type Transmitter struct {
	Lat       float64     `yaml:"lat"`
	Lon       float64     `yaml:"lon"`
	HeightM   float64     `yaml:"height_m"`
	Frequency units.Hertz `yaml:"frequency_hz"`
	Power     *units.DBm  `yaml:"power_dbm"`
	Antenna   *Antenna    `yaml:"antenna"`
	// Was is the mistaken place that a stored survey has. Naming it allows this one correction, and
	// no later move, which may be to another mast.
	Was *Place `yaml:"was"`
	// ID picks this transmitter's readings out of several.
	ID string `yaml:"id"`
}

// Place is where a transmitter stands.
type Place struct {
	Lat     float64 `yaml:"lat"`
	Lon     float64 `yaml:"lon"`
	HeightM float64 `yaml:"height_m"`
}

// Antenna describes a sector antenna.
type Antenna struct {
	AzimuthDeg   float64  `yaml:"azimuth_deg"`
	BeamwidthDeg *float64 `yaml:"beamwidth_deg"`
	DowntiltDeg  *float64 `yaml:"downtilt_deg"`
}

// Area describes the grid. South and West are both given or both nil.
type Area struct {
	South    *float64  `yaml:"south"`
	West     *float64  `yaml:"west"`
	WidthM   float64   `yaml:"width_m"`
	LengthM  float64   `yaml:"length_m"`
	CellM    float64   `yaml:"cell_m"`
	HeightsM []float64 `yaml:"heights_m"`
}

// String is the area as a line of a settings file.
func (a Area) String() string {
	corner := ""
	if a.South != nil && a.West != nil {
		corner = fmt.Sprintf("south: %s, west: %s, ", plain(*a.South), plain(*a.West))
	}
	heights := strings.ReplaceAll(fmt.Sprint(a.HeightsM), " ", ", ")
	return fmt.Sprintf("area: {%swidth_m: %s, length_m: %s, cell_m: %s, heights_m: %s}", corner, plain(a.WidthM), plain(a.LengthM), plain(a.CellM), heights)
}

// Buildings names a file of buildings, if any.
type Buildings struct {
	File           string                `yaml:"file"`
	DefaultHeightM float64               `yaml:"default_height_m"`
	HeightProperty string                `yaml:"height_property"`
	HeightUnit     footprints.HeightUnit `yaml:"height_unit"`
	CRS            string                `yaml:"crs"`
	Layer          string                `yaml:"layer"`
}

// Load reads the buildings around a site. progress may be nil.
func (b Buildings) Load(ctx context.Context, place site.Site, progress func(stage string, done, total int)) (footprints.Result, error) {
	return footprints.Load(ctx, b.File, footprints.Options{
		Area: footprints.Around(place), DefaultHeightM: b.DefaultHeightM, Progress: progress,
		HeightProperty: b.HeightProperty, HeightUnit: b.HeightUnit, CRS: b.CRS, Layer: b.Layer,
	})
}

// errUnplaced means that the area is to lie around the first fix, and none was given.
var errUnplaced = errors.New("the settings give neither the area's corner nor a transmitter")

// Placed reports whether the settings say where the area is. If not, it lies around the first fix.
func (s *Settings) Placed() bool {
	_, _, listed := s.listedArea()
	return s.Area.South != nil || s.Transmitter != nil || listed
}

// Continuing returns the settings for going on with a stored survey. Unless they give a corner, its
// area stays where it is, even if a transmitter has been added or corrected since.
func (s *Settings) Continuing(stored geo.Grid) *Settings {
	if s.Area.South != nil {
		return s
	}
	placed, corner := *s, stored.Frame.Origin()
	placed.Area.South, placed.Area.West = &corner.Lat, &corner.Lon
	if _, _, listed := s.listedArea(); listed && !s.Given("area.width_m") && !s.Given("area.length_m") {
		placed.Area.WidthM, placed.Area.LengthM = stored.WidthM(), stored.LengthM()
	}
	return &placed
}

// Method is the estimator that the settings name, or else the site's default.
func (s *Settings) Method() estimate.Method {
	return cmp.Or(s.Estimator.Method, estimate.Methods(site.Site{Transmitter: s.Transmitter.model()})[0])
}

// Channel is the frequency that a survey without a transmitter keeps to. It is zero if there is a
// transmitter, or if the sensor has no frequency.
//
// Deprecated: use the Channel of Site, which is set with a transmitter too.
func (s *Settings) Channel() units.Hertz {
	if s.Transmitter != nil {
		return 0
	}
	return s.Sensor.FrequencyHz
}

// Site is the site without its buildings and ground. firstFix may be nil if the area is Placed.
func (s *Settings) Site(firstFix *geo.LatLon) (site.Site, error) {
	grid, err := s.grid(firstFix)
	if err != nil {
		return site.Site{}, err
	}
	place := site.Site{Grid: grid, Transmitter: s.Transmitter.model(), Network: s.Network(), Level: drivers.SensorLevel(s.Sensor)}
	place.Channel = cmp.Or(s.Sensor.FrequencyHz, place.Frequency())
	return place, nil
}

// LoadSite is Site, then AddBuildings.
func (s *Settings) LoadSite(ctx context.Context, firstFix *geo.LatLon, log *slog.Logger, progress func(stage string, done, total int)) (site.Site, error) {
	place, err := s.Site(firstFix)
	if err != nil {
		return site.Site{}, err
	}
	return s.AddBuildings(ctx, place, log, progress)
}

// AddBuildings reads the buildings around a site and the ground under it, and logs what it found and
// any doubt about the site. progress may be nil.
func (s *Settings) AddBuildings(ctx context.Context, place site.Site, log *slog.Logger, progress func(stage string, done, total int)) (site.Site, error) {
	if warning := survey.SmallCellWarning(place); warning != "" {
		log.Warn(warning)
	}
	if warning := s.detuned(); warning != "" {
		log.Warn(warning)
	}
	if s.Buildings.File == "" {
		return s.AddGround(ctx, place, logTo(log))
	}
	found, err := s.Buildings.Load(ctx, place, progress)
	if ctx.Err() != nil {
		return site.Site{}, ctx.Err()
	}
	if err != nil {
		return site.Site{}, s.Refuse("buildings.file", err)
	}
	if warning := found.Warning(); warning != "" {
		log.Warn(warning)
	} else {
		log.Info(found.String())
	}
	for _, warning := range found.Doubts() {
		log.Warn(warning)
	}
	place.Footprints = found.Footprints
	return s.AddGround(ctx, place, logTo(log))
}

// detuned warns of a sensor that listens outside its transmitter's band.
func (s *Settings) detuned() string {
	const bandShare = 0.05
	t, tuned := s.Transmitter, s.Sensor.FrequencyHz
	if t == nil || tuned == 0 || math.Abs(float64(tuned/t.Frequency)-1) <= bandShare {
		return ""
	}
	return fmt.Sprintf("the sensor is tuned to %.0f Hz and the transmitter is on %.0f Hz: unless a converter lies between them, another signal is being mapped",
		tuned, t.Frequency)
}

func (s *Settings) grid(firstFix *geo.LatLon) (geo.Grid, error) {
	a := s.Area
	var corner geo.LatLon
	aroundListed, centre, listed := s.listedArea()
	switch {
	case a.South != nil:
		corner = geo.LatLon{Lat: *a.South, Lon: *a.West}
	case s.Transmitter != nil:
		corner = a.cornerAround(s.Transmitter.model().Position)
	case listed:
		a, corner = aroundListed, aroundListed.cornerAround(centre)
	case firstFix != nil:
		corner = a.cornerAround(*firstFix)
	default:
		return geo.Grid{}, errUnplaced
	}
	return geo.NewGrid(corner, a.WidthM, a.LengthM, a.CellM, a.HeightsM)
}

// cornerAround rounds to about a millimetre, so that rigs with different processors agree on the
// grid to the last bit, and a person can copy the corner into the settings.
func (a Area) cornerAround(centre geo.LatLon) geo.LatLon {
	const stepsPerDeg = 1e8
	corner := geo.NewFrame(centre).LatLon(geo.Point{X: -a.WidthM / 2, Y: -a.LengthM / 2})
	return geo.LatLon{Lat: math.Round(corner.Lat*stepsPerDeg) / stepsPerDeg, Lon: math.Round(corner.Lon*stepsPerDeg) / stepsPerDeg}
}

func (t *Transmitter) model() *site.Transmitter {
	if t == nil {
		return nil
	}
	return &site.Transmitter{
		Position: geo.LatLon{Lat: t.Lat, Lon: t.Lon}, HeightM: t.HeightM, Frequency: t.Frequency, Power: t.Power, Antenna: t.Antenna.model(),
	}
}

func (a *Antenna) model() *site.Antenna {
	if a == nil {
		return nil
	}
	return &site.Antenna{
		AzimuthDeg:   a.AzimuthDeg,
		BeamwidthDeg: valueOr(a.BeamwidthDeg, site.DefaultBeamwidthDeg),
		DowntiltDeg:  valueOr(a.DowntiltDeg, site.DefaultDowntiltDeg),
	}
}

func valueOr[T ~float64](value *T, otherwise T) float64 {
	if value == nil {
		return float64(otherwise)
	}
	return float64(*value)
}
