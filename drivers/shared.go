package drivers

import (
	"cmp"
	"path/filepath"
	"slices"

	"cgmap/drivers/internal/link"
	"cgmap/drivers/internal/mavlink"
)

// OnLinkOf gives a telemetry radio that names no link of its own that of the autopilot.
func OnLinkOf(gnss GNSSConfig, sensor SensorConfig) SensorConfig {
	if sensor.Driver == mavlink.RadioDriver.Name && gnss.Driver == mavlink.Driver.Name && sensor.Port == "" && sensor.Command == nil {
		sensor.Port, sensor.Command = gnss.Port, gnss.Command
		sensor.LatencyS = cmp.Or(sensor.LatencyS, gnss.LatencyS)
	}
	return sensor
}

// Share makes a telemetry radio listen to the autopilot's link, if both name the same one. It then
// hears something only while gnss runs. Call it before either does.
func (s *Sensor) Share(gnss *GNSS) {
	sameLink := resolved(s.link.Port) == resolved(gnss.link.Port) && slices.Equal(s.link.Command, gnss.link.Command)
	if sameLink && s.driver == mavlink.RadioDriver.Name && gnss.driver == mavlink.Driver.Name {
		s.hears = link.NewTap()
		gnss.feeds = s.hears
	}
}

// Shared reports whether the sensor listens to the position source's link.
func (s *Sensor) Shared() bool { return s.hears != nil }

func resolved(port string) string {
	if target, err := filepath.EvalSymlinks(port); err == nil {
		return target
	}
	return port
}
