package mavlink

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

const (
	local, remote = "local", "remote"
	unknownRSSI   = 255
	// SiK firmware signs its reports with the characters "3D".
	sikSystem, sikComponent = '3', 'D'
)

// radio says what a family of radios means by RADIO_STATUS, whose unit the standard leaves to them.
type radio struct {
	name string
	read func(own, other byte) device.Reading
	// ownOnly marks a radio that does not report the other end's level.
	ownOnly bool
}

var radios = map[string]radio{
	// Once the link is lost, the remote level is 0, and the local one is stale and then that of noise.
	"sik": {name: "SiK", read: func(own, other byte) device.Reading {
		return level(float64(own)/1.9-127, own != 0 && own != unknownRSSI && other != 0)
	}},
	"mlrs": {name: "mLRS", ownOnly: true, read: func(own, _ byte) device.Reading {
		const top = 254
		r := level(-120+70*float64(own)/top, own != 0 && own != unknownRSSI)
		if own == top {
			r.State = device.Clipped
		}
		return r
	}},
	// The receiver puts its link quality in rssi, and its own level, without the sign, in remrssi.
	"elrs": {name: "ExpressLRS", ownOnly: true, read: func(quality, attenuation byte) device.Reading {
		return level(-float64(attenuation), quality != 0 && attenuation != 0 && attenuation != unknownRSSI)
	}},
}

func level(dBm float64, measured bool) device.Reading {
	if !measured {
		return device.Reading{State: device.Invalid}
	}
	return device.Reading{Power: units.DBm(dBm), State: device.Good}
}

// RadioDriver is the mavlink-rssi driver, which reads a telemetry radio's RADIO_STATUS and sends nothing.
var RadioDriver = device.SensorDriver{
	Name:     "mavlink-rssi",
	Keys:     []string{"radio", "rssi", "slope", "offset"},
	Defaults: Driver.Defaults,
	Quantity: units.RSSI,
	New: func(config device.SensorConfig) (device.Protocol[device.Reading], error) {
		kind, err := radioOf(config)
		return func(port device.Port, out device.Sink[device.Reading]) error {
			return readRadio(kind, cmp.Or(config.RSSI, local), port, out)
		}, err
	},
}

// radioOf returns the zero radio if the settings name none.
func radioOf(config device.SensorConfig) (radio, error) {
	kind, known := radios[config.Radio]
	switch {
	case !known && config.Radio != "":
		return kind, device.KeyErrorf("radio", "is %q; allowed: %s", config.Radio, radioNames())
	case config.RSSI != "" && config.RSSI != local && config.RSSI != remote:
		return kind, device.KeyErrorf("rssi", "is %q; allowed: %s, %s", config.RSSI, local, remote)
	case config.RSSI == remote && kind.ownOnly:
		return kind, device.KeyErrorf("rssi", "is %s, which %s does not report; allowed: %s", remote, kind.name, local)
	case config.Slope == nil && config.Offset != 0:
		return kind, device.KeyErrorf("offset", "needs slope")
	case config.Slope == nil:
		return kind, nil
	case known:
		return kind, device.KeyErrorf("slope", "cannot be used with radio; allowed: one of the two")
	}
	return radio{name: "telemetry", read: func(own, _ byte) device.Reading {
		return level(*config.Slope*float64(own)+config.Offset, own != 0 && own != unknownRSSI)
	}}, cmp.Or(device.InRange("slope", *config.Slope, -10, 10), device.InRange("offset", config.Offset, -300, 300))
}

func radioNames() string { return strings.Join(slices.Sorted(maps.Keys(radios)), ", ") }

// readRadio follows the first radio that it can read.
func readRadio(kind radio, end string, port device.Port, out device.Sink[device.Reading]) error {
	frames := newFramer(port, port, out.Reject, radioStatus)
	var followed device.Optional[[2]byte]
	for f := new(frame); ; {
		if err := frames.next(f); err != nil {
			return err
		}
		sender := [2]byte{f.system, f.component}
		if kind.read == nil && sender == [2]byte{sikSystem, sikComponent} {
			kind = radios["sik"]
		}
		if kind.read == nil {
			out.Reject(fmt.Sprintf("the radio is no SiK, so its scale is unknown: set sensor.radio to one of %s, or slope and offset", radioNames()), f.payload[:f.baseBytes])
			continue
		}
		if !followed.Known {
			followed = device.Some(sender)
			out.Identify(fmt.Sprintf("%s radio, %s RSSI", kind.name, end))
		}
		if sender != followed.Value {
			out.Warn(fmt.Sprintf("several radios report on this link, and system %d, component %d is followed", followed.Value[0], followed.Value[1]))
			continue
		}
		own, other := f.payload[4], f.payload[5]
		if end == remote {
			own, other = other, own
		}
		reading := kind.read(own, other)
		reading.At, reading.Printed = port.Arrived(), f.recorded
		out.Emit(reading)
	}
}
