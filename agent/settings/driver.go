package settings

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"cgmap/drivers"
)

// ForDriver returns the settings for decoding a capture: those of the file, if path is not empty,
// with the driver's section changed by overrides of the form key=value.
func ForDriver(driver, path string, overrides []string) (*Settings, error) {
	s := defaults()
	if path != "" {
		var err error
		if s, err = Load(path); err != nil {
			return nil, err
		}
	}
	name, section := "sensor", reflect.ValueOf(&s.Sensor).Elem()
	if slices.Contains(drivers.GNSSNames(), driver) {
		name, section = "gnss", reflect.ValueOf(&s.GNSS).Elem()
	}
	r := &report{file: "--set", lines: map[string]int{}}
	keys := &yaml.Node{Kind: yaml.MappingNode}
	for _, override := range append(slices.Clone(overrides), "driver="+driver) {
		key, value, found := strings.Cut(override, "=")
		if !found {
			return nil, fmt.Errorf("--set is %q; allowed: key=value", override)
		}
		keys.Content = append(keys.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: key}, &yaml.Node{Kind: yaml.ScalarNode, Value: value})
	}
	r.decode(name, keys, section)
	if err := r.err(); err != nil {
		return nil, err
	}
	if s.Transmitter != nil && len(s.Sensor.Channels) == 0 {
		s.Sensor.FrequencyHz = cmp.Or(s.Sensor.FrequencyHz, s.Transmitter.Frequency)
	}
	r.file = "--set or --config"
	if name == "gnss" {
		r.section(name, drivers.CheckGNSS(s.GNSS))
	} else if config, err := s.forNetwork(s.Sensor); err != nil {
		r.section(name, err)
	} else {
		s.Sensor = config
		r.section(name, drivers.CheckSensor(s.Sensor))
	}
	return s, r.err()
}
