package settings

import (
	"errors"

	"cgmap/agent/mqttconn"
	"cgmap/drivers"
	"cgmap/drivers/device"
)

// Instruments returns the sensor and the receiver, with their links not yet open. It refuses
// settings that describe only a site.
func (s *Settings) Instruments() (*drivers.Sensor, *drivers.GNSS, error) {
	r := &report{file: s.file, lines: s.lines}
	sensor, err := s.newSensor()
	r.section("sensor", err)
	gnss, err := drivers.NewGNSS(s.GNSS)
	r.section("gnss", err)
	if err := r.err(); err != nil {
		return nil, nil, err
	}
	sensor.Share(gnss)
	return sensor, gnss, nil
}

func (s *Settings) newSensor() (*drivers.Sensor, error) {
	config := drivers.OnLinkOf(s.GNSS, s.Sensor)
	if s.Transmitter != nil {
		return drivers.NewSensor(config, s.Transmitter.Frequency)
	}
	config, err := s.forNetwork(config)
	if err != nil {
		return nil, err
	}
	return drivers.NewSensor(config, 0)
}

// forNetwork tunes a sensor to the listed transmitters, if the settings have any.
func (s *Settings) forNetwork(config drivers.SensorConfig) (drivers.SensorConfig, error) {
	if s.Network() == nil {
		return config, nil
	}
	var listed []device.Channel
	for _, l := range s.Network().Listed {
		listed = append(listed, device.Channel{ID: l.ID, FrequencyHz: l.Frequency})
	}
	return drivers.ForNetwork(config, listed)
}

// Dialer returns the way to the broker, having read its secrets. It is nil without an mqtt section.
func (s *Settings) Dialer() (*mqttconn.Dialer, error) {
	if s.MQTT == nil {
		return nil, nil
	}
	r := &report{file: s.file, lines: s.lines}
	dialer, err := mqttconn.NewDialer(s.MQTT.Config)
	r.section("mqtt", err)
	return dialer, r.err()
}

// section notes an error from the package that owns a section.
func (r *report) section(section string, err error) {
	if bad, ok := errors.AsType[*drivers.KeyError](err); ok {
		r.refuse(section+"."+bad.Key, "%s", bad.Problem)
	} else if bad, ok := errors.AsType[*mqttconn.ConfigError](err); ok {
		r.refuse(section+"."+bad.Key, "%v", bad.Err)
	} else if err != nil {
		r.refuse(section, "%v", err)
	}
}
