package drivers_test

import (
	"errors"
	"strings"
	"testing"

	"cgmap/drivers"
	"cgmap/model/units"
)

func TestBadSettingsNameTheKeyAndWhatIsAllowed(t *testing.T) {
	check := func(settings string, err error, want string) {
		if _, ok := errors.AsType[*drivers.KeyError](err); !ok || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", settings, err, want)
		}
	}
	for settings, want := range map[string]string{
		"":                                    "port is missing",
		"driver: hackrf":                      `driver is "hackrf"; allowed: line, tinysa, rfexplorer, scpi, rtltcp, sweep`,
		"baud: 7":                             "baud is 7; allowed: 50 to 12000000",
		"port: 'http://a:1'":                  `port is "http://a:1"; allowed:`,
		"port: 'tcp://a'":                     `port is "tcp://a"; allowed:`,
		"port: a, command: [b]":               "command cannot be used with port",
		"latency_s: -1":                       "latency_s is -1",
		"cable_loss_db: -3":                   "cable_loss_db is -3; allowed: 0 to 100",
		"antenna_gain_dbi: .nan":              "antenna_gain_dbi is NaN",
		"gain_db: 0":                          "gain_db does not apply to the line driver; allowed with: rtltcp",
		"driver: tinysa, setup: [output on]":  "setup does not apply to the tinysa driver; allowed with: line, scpi",
		"unit: volts":                         `unit is "volts"; allowed:`,
		"unit: raw":                           "unit is raw, which needs slope",
		"slope: 0":                            "slope is 0",
		`terminator: '\n'`:                    "terminator is",
		"pattern: a":                          "pattern is",
		"driver: tinysa, port: a":             "frequency_hz is missing",
		"driver: tinysa, rbw_hz: 5":           "rbw_hz is 5; allowed: [3000 10000",
		"driver: rtltcp, sample_rate_hz: 5e5": "sample_rate_hz is 500000; allowed:",
		"driver: rtltcp, bandwidth_hz: 1e7":   "bandwidth_hz is 10000000; allowed: 0 to 1920000",
		"driver: rtltcp, frequency_hz: 5.8e9": "frequency_hz is 5800000000; allowed:",
		"driver: scpi, unit: mw":              `unit is "mw"; allowed: dbm, w`,
		"driver: tinysa, rbw_hz: 3000, bandwidth_hz: 2e7": "bandwidth_hz takes about 138 s to sweep",
	} {
		_, err := drivers.NewSensor(parse[drivers.SensorConfig]("{"+settings+"}"), 0)
		check(settings, err, want)
	}
	for settings, want := range map[string]string{
		"":                                 "port is missing",
		"driver: ubx":                      `driver is "ubx"; allowed: nmea, gpsd, mavlink`,
		"request_hz: 5":                    "request_hz does not apply to the nmea driver",
		"driver: mavlink, system_id: 1000": "system_id is 1000; allowed: 1 to 255",
	} {
		_, err := drivers.NewGNSS(parse[drivers.GNSSConfig]("{" + settings + "}"))
		check(settings, err, want)
	}
}

func TestLevelsAreRelativeUntilCalibrated(t *testing.T) {
	for settings, want := range map[string]units.Level{
		"":               units.Calibrated,
		"unit: db":       units.Relative,
		"driver: sweep":  units.Relative,
		"driver: rtltcp": units.Relative,
		"driver: rtltcp, calibration_offset_db: 0": units.Calibrated,
	} {
		config := parse[drivers.SensorConfig]("{" + settings + "}")
		if got, err := drivers.SensorLevel(config), drivers.CheckSensor(config); got != want || err != nil {
			t.Errorf("%s: got %s, %v", settings, got, err)
		}
	}
}
