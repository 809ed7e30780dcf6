// Package drivers turns the sensor and gnss settings into sources of readings and fixes, whose links
// reopen by themselves.
package drivers

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/gpsd"
	"cgmap/drivers/internal/link"
	"cgmap/drivers/internal/mavlink"
	"cgmap/drivers/internal/modem"
	"cgmap/drivers/internal/nmea"
	"cgmap/drivers/internal/rfexplorer"
	"cgmap/drivers/internal/rtltcp"
	"cgmap/drivers/internal/scpi"
	"cgmap/drivers/internal/sweep"
	"cgmap/drivers/internal/textmeter"
	"cgmap/drivers/internal/tinysa"
)

// The first driver of each kind is the default.
var (
	sensorDrivers = []device.SensorDriver{
		textmeter.Driver,
		tinysa.Driver,
		rfexplorer.Driver,
		scpi.Driver,
		rtltcp.Driver,
		sweep.Driver,
		mavlink.RadioDriver,
		modem.Driver,
	}
	gnssDrivers = []device.GNSSDriver{
		nmea.Driver,
		gpsd.Driver,
		mavlink.Driver,
	}
)

const sensorSection, gnssSection = "sensor", "gnss"

type (
	// SensorConfig is the sensor section of the settings.
	SensorConfig = device.SensorConfig
	// GNSSConfig is the gnss section of the settings.
	GNSSConfig = device.GNSSConfig
	// KeyError is a bad key in one of them.
	KeyError = device.KeyError
)

// SensorNames lists the power sensor drivers.
func SensorNames() []string { return names(sensorDrivers) }

// GNSSNames lists the position drivers.
func GNSSNames() []string { return names(gnssDrivers) }

type section interface{ SensorConfig | GNSSConfig }

type record interface{ device.Reading | device.Fix }

func names[C section, T record](drivers []device.Driver[C, T]) []string {
	var list []string
	for _, driver := range drivers {
		list = append(list, driver.Name)
	}
	return list
}

// choose returns the named driver, having checked that it takes every key that config sets.
func choose[C section, T record](drivers []device.Driver[C, T], name string, config C) (device.Driver[C, T], error) {
	i := slices.Index(names(drivers), cmp.Or(name, drivers[0].Name))
	if i < 0 {
		return drivers[0], device.KeyErrorf("driver", "is %q; allowed: %s", name, strings.Join(names(drivers), ", "))
	}
	for field, value := range reflect.ValueOf(config).Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		lacks := func(driver device.Driver[C, T]) bool { return !slices.Contains(driver.Keys, key) }
		if field.Tag.Get("only") != "" && !value.IsZero() && lacks(drivers[i]) {
			takers := names(slices.DeleteFunc(slices.Clone(drivers), lacks))
			return drivers[i], device.KeyErrorf(key, "does not apply to the %s driver; allowed with: %s", drivers[i].Name, strings.Join(takers, ", "))
		}
	}
	return drivers[i], nil
}

// linkOf fills in a driver's defaults, and insists on a port or a command.
func linkOf(config, defaults device.LinkConfig) (device.LinkConfig, error) {
	config.Baud = cmp.Or(config.Baud, defaults.Baud, 115200)
	config.TimeoutS = cmp.Or(config.TimeoutS, defaults.TimeoutS)
	if len(config.Command) == 0 {
		config.Port = cmp.Or(config.Port, defaults.Port)
		if config.Port == "" {
			return config, device.KeyErrorf("port", "is missing; allowed: a serial device such as /dev/ttyUSB0, tcp://host:port or udp://host:port, or give command instead")
		}
	}
	return config, link.Check(config)
}
