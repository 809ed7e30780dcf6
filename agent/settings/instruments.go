package settings

import (
	"errors"

	"cgmap/drivers"
	"cgmap/model/units"
)

// Instruments returns the sensor and the receiver, with their links not yet open. It refuses
// settings that describe only a site.
func (s *Settings) Instruments() (*drivers.Sensor, *drivers.GNSS, error) {
	var frequency units.Hertz
	if s.Transmitter != nil {
		frequency = s.Transmitter.Frequency
	}
	r := &report{file: s.file, lines: s.lines}
	sensor, err := drivers.NewSensor(s.Sensor, frequency)
	r.instrument("sensor", err)
	gnss, err := drivers.NewGNSS(s.GNSS)
	r.instrument("gnss", err)
	if err := r.err(); err != nil {
		return nil, nil, err
	}
	return sensor, gnss, nil
}

func (r *report) instrument(section string, err error) {
	if bad, ok := errors.AsType[*drivers.KeyError](err); ok {
		r.refuse(section+"."+bad.Key, "%s", bad.Problem)
	} else if err != nil {
		r.refuse(section, "%v", err)
	}
}
