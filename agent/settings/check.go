package settings

import (
	"net"
	"slices"
	"strconv"

	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/drivers"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/site"
)

const (
	maxLatitudeDeg = 85
	maxSideM       = 100_000 // the frame is flat
)

func (s *Settings) check(r *report) {
	r.name("device", s.Device, wire.CheckName)
	r.name("survey", s.Survey, wire.CheckName)
	s.Transmitter.check(r)
	s.Transmitters.check(r)
	s.Area.check(r)
	if len(r.problems) == 0 {
		if _, err := s.grid(&geo.LatLon{}); err != nil {
			r.refuse("area", "%v", err)
		}
	}
	if r.given("buildings") && s.Buildings.File == "" {
		r.refuse("buildings.file", "missing: name a GeoJSON, OSM XML, OSM PBF or Overpass JSON file, or a shapefile")
	}
	if !s.Buildings.HeightUnit.Valid() {
		r.refuse("buildings.height_unit", "%q is not allowed: use m, ft or levels", s.Buildings.HeightUnit)
	}
	r.within("buildings.default_height_m", s.Buildings.DefaultHeightM, 1, 1000)
	s.checkGround(r)
	r.section("sensor", drivers.CheckSensor(s.Sensor))
	r.section("gnss", drivers.CheckGNSS(s.GNSS))
	r.within("measuring.max_fix_gap_s", float64(s.Measuring.MaxFixGap), 0.01, 60)
	r.within("measuring.ground_altitude_m", valueOr(s.Measuring.GroundAltitudeM, 0), -1000, 10_000)
	r.within("measuring.layer_tolerance_m", s.Measuring.LayerToleranceM, 0.1, 1000)
	s.Estimator.check(r, s.Transmitter.model())
	s.Planning.check(r, s.Area)
	if s.Storage.Path == "" {
		r.refuse("storage.path", "an empty path is not allowed: name the database's file")
	}
	r.within("storage.flush_s", float64(s.Storage.Flush), 0.05, 60)
	r.within("storage.max_mb", float64(s.Storage.MaxMB), 1, 1024)
	s.MQTT.check(r)
	s.Web.check(r)
}

func (r *report) name(key, name string, check func(string) error) {
	if err := check(name); err != nil {
		r.refuse(key, "%.80q is not allowed: it %v", name, err)
	}
}

func (t *Transmitter) check(r *report) {
	if t == nil {
		return
	}
	r.require("transmitter", "lat", "lon", "height_m", "frequency_hz")
	r.id("transmitter.id", t.ID)
	if t.Was != nil {
		r.require("transmitter.was", "lat", "lon", "height_m")
	}
	t.checkValues(r, "transmitter")
}

func (t *Transmitter) checkValues(r *report, key string) {
	r.within(key+".lat", t.Lat, -maxLatitudeDeg, maxLatitudeDeg)
	r.within(key+".lon", t.Lon, -180, 180)
	r.within(key+".height_m", t.HeightM, 0, site.MaxHeightM)
	if r.given(key+".frequency_hz") && (t.Frequency < 1e6 || t.Frequency > 1e12) {
		r.refuse(key+".frequency_hz", "%s is not allowed: it must be in hertz, from 1e6 to 1e12, such as 2.6e9", plain(float64(t.Frequency)))
	}
	r.within(key+".power_dbm", valueOr(t.Power, 0), -site.MaxPowerDBm, site.MaxPowerDBm)
	if a := t.Antenna; a != nil {
		r.require(key+".antenna", "azimuth_deg")
		r.within(key+".antenna.azimuth_deg", a.AzimuthDeg, -180, 360)
		r.within(key+".antenna.beamwidth_deg", valueOr(a.BeamwidthDeg, 0), 1, 360)
		r.within(key+".antenna.downtilt_deg", valueOr(a.DowntiltDeg, 0), -90, 90)
	}
}

func (a Area) check(r *report) {
	if a.South != nil || a.West != nil {
		r.require("area", "south", "west")
	}
	r.within("area.south", valueOr(a.South, 0), -maxLatitudeDeg, maxLatitudeDeg)
	r.within("area.west", valueOr(a.West, 0), -180, 180)
	r.within("area.width_m", a.WidthM, 1, maxSideM)
	r.within("area.length_m", a.LengthM, 1, maxSideM)
	r.within("area.cell_m", a.CellM, 0.1, 1000)
	for _, heightM := range a.HeightsM {
		r.within("area.heights_m", heightM, 0, site.MaxHeightM)
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(a.HeightsM)))
	if n := len(a.HeightsM); n == 0 || n > geo.MaxLayers || len(distinct) < n {
		r.refuse("area.heights_m", "it must list 1 to %d heights, all different", geo.MaxLayers)
	}
}

func (e Estimator) check(r *report, transmitter *site.Transmitter) {
	if r.given("estimator.method") {
		if _, err := estimate.ParseMethod(string(e.Method)); err != nil {
			r.refuse("estimator.method", "%v", err)
		} else if !r.given("transmitters") && !slices.Contains(estimate.Methods(site.Site{Transmitter: transmitter}), e.Method) {
			r.refuse("estimator.method", "%s needs a transmitter section: without one only %s and %s are allowed", e.Method, estimate.Scatterer, estimate.Kriging)
		}
	}
	r.within("estimator.cpu_share", e.CPUShare, 0.01, 1)
	r.within(memoryKey, float64(e.MemoryMB), refit.MinBudgetMB, refit.MaxBudgetMB)
	r.within("estimator.max_maps", float64(e.MaxMaps), 1, 1000)
	r.within("estimator.interval_s", float64(e.Interval), 0, 3600)
	r.within("estimator.map_threshold_db", float64(e.MapThreshold), 0, 20)
}

func (m *MQTT) check(r *report) {
	if m == nil {
		return
	}
	r.require("mqtt", "broker")
	r.section("mqtt", m.Check())
	r.name("mqtt.prefix", m.Prefix, wire.CheckPrefix)
}

func (w *Web) check(r *report) {
	if w == nil {
		return
	}
	_, port, _ := net.SplitHostPort(w.Listen)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		r.refuse("web.listen", "%.80q is not allowed: it must be HOST:PORT, such as 127.0.0.1:8080", w.Listen)
	}
}
