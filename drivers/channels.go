package drivers

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/ident"
	"cgmap/drivers/internal/spectrum"
	"cgmap/model/units"
)

const maxChannels = 256

// ForNetwork returns the settings with which a sensor surveys a network, or a *KeyError if it cannot
// tell transmitters apart. A tuned one measures the listed frequencies, unless it has channels of
// its own; those of them that have no id take that of the transmitter listed there. A listed
// frequency is zero if it is unknown.
func ForNetwork(config SensorConfig, listed []device.Channel) (SensorConfig, error) {
	driver, err := choose(sensorDrivers, config.Driver, config)
	switch {
	case err != nil:
		return config, err
	case slices.Contains(driver.Keys, "channels"):
		config.Channels, err = networkChannels(config, listed)
		config.FrequencyHz = 0
		return config, err
	case GivesIDs(config):
		return config, nil
	case slices.Contains(driver.Keys, "id_field"):
		return config, device.KeyErrorf("id_field", "is missing: with transmitters, each line must say whose level it is")
	}
	return config, device.KeyErrorf("driver", "is %s, which cannot tell transmitters apart; allowed: only with one transmitter", driver.Name)
}

func networkChannels(config SensorConfig, listed []device.Channel) ([]device.Channel, error) {
	channels := slices.Clone(config.Channels)
	if len(channels) == 0 && config.FrequencyHz != 0 {
		channels = []device.Channel{{FrequencyHz: config.FrequencyHz}}
	}
	if len(channels) == 0 {
		for _, l := range listed {
			if l.FrequencyHz == 0 {
				return nil, device.KeyErrorf("channels", "is missing, and transmitter %q has no frequency_hz to tune to: give one or the other", l.ID)
			}
			channels = append(channels, l)
		}
	}
	if len(channels) == 0 {
		return nil, device.KeyErrorf("channels", "is missing: the %s driver needs it, or listed transmitters with their frequencies", config.Driver)
	}
	for i, c := range channels {
		within := listedWithin(listed, c.FrequencyHz, cmp.Or(c.BandwidthHz, config.BandwidthHz))
		isNamed := func(id string) bool { return strings.EqualFold(id, c.ID) }
		switch {
		case len(within) > 1 && (c.ID == "" || slices.ContainsFunc(within, isNamed)):
			return nil, device.KeyErrorf("driver", "is %s, which cannot tell %q from %q: both are in the channel at %.9g MHz. "+
				"Use a modem or a scanner, or map their sum as one of sensor.channels with an id of its own", config.Driver, within[0], within[1], c.FrequencyHz/1e6)
		case len(within) == 1:
			channels[i].ID = cmp.Or(c.ID, within[0])
		}
	}
	return channels, nil
}

func listedWithin(listed []device.Channel, centre, width units.Hertz) (ids []string) {
	const roundingHz = 500
	for _, l := range listed {
		if l.FrequencyHz != 0 && math.Abs(float64(l.FrequencyHz-centre)) < max(float64(width)/2, roundingHz) {
			ids = append(ids, l.ID)
		}
	}
	return ids
}

func checkChannels(config SensorConfig) error {
	switch n := len(config.Channels); {
	case n == 0:
		return nil
	case n > maxChannels:
		return device.KeyErrorf("channels", "would have %d entries; allowed: up to %d", n, maxChannels)
	case config.FrequencyHz != 0:
		return device.KeyErrorf("channels", "cannot be used with frequency_hz; allowed: one of the two")
	}
	for i, c := range config.Channels {
		key := fmt.Sprintf("channels[%d].", i+1)
		if !ident.IsText(c.ID) {
			return device.KeyErrorf(key+"id", "is %.80q; allowed: text of up to %d bytes", c.ID, ident.MaxBytes)
		}
		err := cmp.Or(device.InRange(key+"frequency_hz", c.FrequencyHz, 1e5, 1e12), device.InRangeIfSet(key+"bandwidth_hz", c.BandwidthHz, 10, 1e10))
		if err != nil {
			return err
		}
	}
	channels := spectrum.Channels(config)
	for i, c := range channels {
		for _, other := range channels[:i] {
			if apart := c.Centre - other.Centre; apart == 0 || apart < (c.Width+other.Width)/2-1 {
				return device.KeyErrorf("channels", "would have %s and %s, which overlap, so that each would be given the other's power: narrow bandwidth_hz, or leave one out", other, c)
			}
			if strings.EqualFold(c.ID, other.ID) {
				return device.KeyErrorf("channels", "has the id %q twice; allowed: one channel for each", c.ID)
			}
		}
	}
	return nil
}

// ChannelIDs lists the ids of the channels that the sensor visits, in the order of frequency. It is
// empty unless the sensor is tuned to a network's.
func (s *Sensor) ChannelIDs() []string { return slices.Clone(s.channelIDs) }
