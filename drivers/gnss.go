package drivers

import (
	"cmp"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/link"
)

// GNSS is a source of fixes. When its link is lost it emits one that is not valid.
type GNSS struct{ *Source[device.Fix] }

// CheckGNSS refuses bad values with a *KeyError. It does not ask for a port.
func CheckGNSS(config GNSSConfig) error {
	_, _, err := gnssProtocol(config)
	return err
}

// NewGNSS returns the receiver that the settings describe, or a *KeyError. It opens nothing yet.
func NewGNSS(config GNSSConfig) (*GNSS, error) {
	driver, protocol, err := gnssProtocol(config)
	if err != nil {
		return nil, err
	}
	linkConfig, err := linkOf(config.LinkConfig, driver.Defaults)
	if err != nil {
		return nil, err
	}
	latency := device.Seconds(config.LatencyS)
	calendar := calendar{earliest: earliestLive}
	source := newSource(gnssSection, driver.Name, linkConfig, protocol, func(fix device.Fix) device.Fix {
		fix.At = fix.At.Add(-latency)
		return calendar.correct(fix)
	})
	source.screen = unscreened{}
	source.late = func(fix device.Fix) device.Fix { return device.Fix{At: fix.At} }
	source.lost = func() device.Fix { return device.Fix{At: time.Now()} }
	return &GNSS{source}, nil
}

func gnssProtocol(config GNSSConfig) (device.GNSSDriver, device.Protocol[device.Fix], error) {
	driver, err := choose(gnssDrivers, config.Driver, config)
	if err = cmp.Or(err, link.Check(config.LinkConfig)); err != nil {
		return driver, nil, err
	}
	protocol, err := driver.New(config)
	return driver, protocol, err
}
