package drivers

import (
	"cgmap/drivers/device"
	"cgmap/model/units"
)

// maxScreened bounds the transmitters whose latest level is remembered.
const maxScreened = 4096

// noValue returns the test for a sensor's codes for "no value". Each transmitter has its own history,
// since a strong one must not vouch for a 0 beside another's name.
func noValue(config SensorConfig) func(device.Reading) bool {
	driver, _ := choose(sensorDrivers, config.Driver, config)
	fresh := units.Screen{Quantity: driver.Quantity, Codes: config.NoValue, Above: config.InvalidAboveDBm}
	if isRelative(config) {
		fresh.Quantity = units.Uncalibrated
	}
	screens := map[string]units.Screen{}
	return func(r device.Reading) bool {
		screen, known := screens[r.Transmitter]
		if !known {
			screen = fresh
			if len(screens) == maxScreened {
				clear(screens)
			}
		}
		isCode := screen.NoValue(r.Power)
		screens[r.Transmitter] = screen
		// A driver that calls a reading clipped knows it for the top of its scale.
		return isCode && (r.State != device.Clipped || r.Power > highestRelative)
	}
}
