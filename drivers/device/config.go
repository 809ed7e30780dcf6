package device

import (
	"fmt"
	"time"

	"cgmap/model/units"
)

// LinkConfig says how to reach an instrument.
type LinkConfig struct {
	// Port is a serial device, tcp://host:port, udp://host:port to listen on, a named pipe, or "-"
	// for standard input.
	Port string `yaml:"port,omitempty"`
	Baud int    `yaml:"baud,omitempty"`
	// Command is a program and its arguments, whose output is read instead of a port.
	Command []string `yaml:"command,omitempty"`
	// TimeoutS is how long the link may go without a record before it is reopened.
	TimeoutS float64 `yaml:"timeout_s,omitempty"`
	// SettleS is how long to ignore an instrument after opening its port, which may reset it.
	SettleS float64 `yaml:"settle_s,omitempty"`
	// LatencyS is the time from a measurement to its arrival.
	LatencyS float64 `yaml:"latency_s,omitempty"`
}

// SensorConfig is the sensor section of the settings. A driver takes a key that is tagged
// `only:"some"` if it lists it in Driver.Keys.
type SensorConfig struct {
	Driver     string `yaml:"driver,omitempty"`
	LinkConfig `yaml:",inline"`

	FrequencyHz         units.Hertz `yaml:"frequency_hz,omitempty"` // by default the transmitter's
	BandwidthHz         units.Hertz `yaml:"bandwidth_hz,omitempty"`
	CalibrationOffsetDB *units.DB   `yaml:"calibration_offset_db,omitempty"`
	AntennaGainDBi      units.DB    `yaml:"antenna_gain_dbi,omitempty"`
	CableLossDB         units.DB    `yaml:"cable_loss_db,omitempty"`
	NoiseFloorDBm       *units.DBm  `yaml:"noise_floor_dbm,omitempty"`
	InvalidBelowDBm     *units.DBm  `yaml:"invalid_below_dbm,omitempty"`
	InvalidAboveDBm     *units.DBm  `yaml:"invalid_above_dbm,omitempty"`
	NoValue             []units.DBm `yaml:"no_value,omitempty"` // further codes for "no value"
	ClippedAboveDBm     *units.DBm  `yaml:"clipped_above_dbm,omitempty"`

	Field      int      `yaml:"field,omitempty" only:"some"`
	IDField    int      `yaml:"id_field,omitempty" only:"some"`
	ScanEnd    string   `yaml:"scan_end,omitempty" only:"some"`
	Pattern    string   `yaml:"pattern,omitempty" only:"some"`
	Terminator string   `yaml:"terminator,omitempty" only:"some"`
	Unit       string   `yaml:"unit,omitempty" only:"some"`
	Slope      *float64 `yaml:"slope,omitempty" only:"some"`
	Offset     float64  `yaml:"offset,omitempty" only:"some"`

	Radio string `yaml:"radio,omitempty" only:"some"`
	RSSI  string `yaml:"rssi,omitempty" only:"some"`

	Setup     []string `yaml:"setup,omitempty" only:"some"`
	Query     string   `yaml:"query,omitempty" only:"some"`
	IntervalS float64  `yaml:"interval_s,omitempty" only:"some"`

	RBWHz         units.Hertz `yaml:"rbw_hz,omitempty" only:"some"`
	AttenuationDB units.DB    `yaml:"attenuation_db,omitempty" only:"some"`
	LNA           bool        `yaml:"lna,omitempty" only:"some"`
	ZeroDB        units.DB    `yaml:"zero_db,omitempty" only:"some"`
	GainDB        *units.DB   `yaml:"gain_db,omitempty" only:"some"`
	SampleRateHz  units.Hertz `yaml:"sample_rate_hz,omitempty" only:"some"`
	CorrectionPPM int         `yaml:"correction_ppm,omitempty" only:"some"`

	Channels []Channel `yaml:"channels,omitempty" only:"some"` // in place of FrequencyHz
}

// Channel is one of several that a tuned sensor measures.
type Channel struct {
	ID          string      `yaml:"id,omitempty"` // by default the frequency, as in "868.1MHz"
	FrequencyHz units.Hertz `yaml:"frequency_hz"`
	BandwidthHz units.Hertz `yaml:"bandwidth_hz,omitempty"` // by default the sensor's
}

// GNSSConfig is the gnss section of the settings.
type GNSSConfig struct {
	Driver     string `yaml:"driver,omitempty"`
	LinkConfig `yaml:",inline"`

	Receiver  string  `yaml:"receiver,omitempty" only:"some"`
	SystemID  int     `yaml:"system_id,omitempty" only:"some"`
	RequestHz float64 `yaml:"request_hz,omitempty" only:"some"`
}

// KeyError is a setting that is missing or has a value that is not allowed.
type KeyError struct {
	Key     string // within its section, such as "baud"
	Problem string // the value and what is allowed, such as "is 7; allowed: 50 to 12000000"
}

func (e *KeyError) Error() string { return e.Key + " " + e.Problem }

// KeyErrorf returns a *KeyError.
func KeyErrorf(key, format string, args ...any) error {
	return &KeyError{Key: key, Problem: fmt.Sprintf(format, args...)}
}

// InRange returns a *KeyError unless value is from low to high.
func InRange[N ~int | ~float64](key string, value, low, high N) error {
	if value >= low && value <= high {
		return nil
	}
	return KeyErrorf(key, "is %.12g; allowed: %.12g to %.12g", float64(value), float64(low), float64(high))
}

// InRangeIfSet is InRange for a key whose zero value means that it was left out.
func InRangeIfSet[N ~int | ~float64](key string, value, low, high N) error {
	if value == 0 {
		return nil
	}
	return InRange(key, value, low, high)
}

// Seconds converts a setting to a duration.
func Seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
