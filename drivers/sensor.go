package drivers

import (
	"cmp"
	"math"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/link"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

// No instrument reports a level beyond these, so one that does has failed.
var lowestLevel, highestRelative = units.Uncalibrated.Range()

// Sensor is a source of power readings.
type Sensor struct {
	*Source[device.Reading]
	// Level says whether the readings are calibrated.
	Level units.Level
	// GivesIDs says whether the readings name their transmitter.
	GivesIDs bool
}

// CheckSensor refuses bad values with a *KeyError. It does not ask for what only a running
// instrument needs, a port or a frequency, so it suits settings that are used with a log.
func CheckSensor(config SensorConfig) error {
	driver, err := choose(sensorDrivers, config.Driver, config)
	err = cmp.Or(err,
		link.Check(config.LinkConfig),
		device.InRangeIfSet("frequency_hz", config.FrequencyHz, 1e3, 1e12),
		device.InRangeIfSet("bandwidth_hz", config.BandwidthHz, 10, 1e10),
		checkChannels(config),
		optionalInRange("calibration_offset_db", config.CalibrationOffsetDB, -250, 250),
		device.InRange("antenna_gain_dbi", config.AntennaGainDBi, -60, 60),
		device.InRange("cable_loss_db", config.CableLossDB, 0, 100),
		optionalInRange("noise_floor_dbm", config.NoiseFloorDBm, lowestLevel, highestRelative),
		optionalInRange("invalid_below_dbm", config.InvalidBelowDBm, -1e6, highestRelative),
		optionalInRange("invalid_above_dbm", config.InvalidAboveDBm, lowestLevel, highestRelative),
		optionalInRange("clipped_above_dbm", config.ClippedAboveDBm, lowestLevel, highestRelative),
	)
	if err == nil {
		_, err = driver.New(config)
	}
	return err
}

func optionalInRange[N ~float64](key string, value *N, low, high N) error {
	if value == nil {
		return nil
	}
	return device.InRange(key, *value, low, high)
}

// SensorLevel says whether readings taken with these settings are calibrated.
func SensorLevel(config SensorConfig) units.Level {
	if isRelative(config) && config.CalibrationOffsetDB == nil {
		return units.Relative
	}
	return units.Calibrated
}

// GivesIDs says whether readings taken with these settings name their transmitter.
func GivesIDs(config SensorConfig) bool {
	driver, _ := choose(sensorDrivers, config.Driver, config)
	return driver.GivesIDs != nil && driver.GivesIDs(config)
}

func isRelative(config SensorConfig) bool {
	driver, _ := choose(sensorDrivers, config.Driver, config)
	return driver.Relative != nil && driver.Relative(config)
}

// NewSensor returns the sensor that the settings describe, or a *KeyError. It opens nothing yet.
// The transmitter's frequency, zero if unknown, is the default for the sensor's.
func NewSensor(config SensorConfig, transmitter units.Hertz) (*Sensor, error) {
	if len(config.Channels) == 0 {
		config.FrequencyHz = cmp.Or(config.FrequencyHz, transmitter)
	}
	driver, protocol, err := sensorProtocol(config)
	if err != nil {
		return nil, err
	}
	if driver.Tuned && config.FrequencyHz == 0 && len(config.Channels) == 0 {
		return nil, device.KeyErrorf("frequency_hz", "is missing: the %s driver needs it, or the transmitter's", driver.Name)
	}
	linkConfig, err := linkOf(config.LinkConfig, driver.Defaults)
	if err != nil {
		return nil, err
	}
	source := newSource(sensorSection, driver.Name, linkConfig, protocol, correction(config))
	source.screen = &frozen.Watch{Floor: config.NoiseFloorDBm}
	for _, channel := range spectrum.Channels(config) {
		if channel.ID != "" {
			source.channelIDs = append(source.channelIDs, channel.ID)
		}
	}
	source.late = func(r device.Reading) device.Reading {
		if r.State == device.Good {
			r.State = device.Stale
		}
		return r
	}
	return &Sensor{Source: source, Level: SensorLevel(config), GivesIDs: GivesIDs(config)}, nil
}

func sensorProtocol(config SensorConfig) (device.SensorDriver, device.Protocol[device.Reading], error) {
	driver, _ := choose(sensorDrivers, config.Driver, config)
	if err := CheckSensor(config); err != nil {
		return driver, nil, err
	}
	protocol, err := driver.New(config)
	return driver, protocol, err
}

// correction refers readings to an isotropic antenna and to the time of measurement. It judges them
// as the instrument gave them, because its limits and its sign for a failure know of no corrections.
func correction(config SensorConfig) func(device.Reading) device.Reading {
	gain := config.CableLossDB - config.AntennaGainDBi
	if config.CalibrationOffsetDB != nil {
		gain += *config.CalibrationOffsetDB
	}
	latency := device.Seconds(config.LatencyS)
	lowest, clipping, isCode := lowestLevel, units.DBm(math.Inf(1)), noValue(config)
	if config.InvalidBelowDBm != nil {
		lowest = max(lowest, *config.InvalidBelowDBm)
	}
	if config.ClippedAboveDBm != nil {
		clipping = *config.ClippedAboveDBm
	}
	return func(r device.Reading) device.Reading {
		r.At = r.At.Add(-latency)
		if r.State == device.Invalid || r.Power <= lowest || isCode(r) {
			r.Power, r.State = 0, device.Invalid
			return r
		}
		if r.Power >= clipping && r.State == device.Good {
			r.State = device.Clipped
		}
		r.Power = r.Power.Add(gain)
		return r
	}
}
