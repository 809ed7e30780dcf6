package drivers

import (
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

// screen stands between a protocol and the user of its records. A sensor's is a frozen.Watch.
type screen[T record] interface {
	Row(low units.Hertz, bins []units.DBm)
	// Pass emits the record now or later, and fails if the instrument has stopped measuring.
	Pass(record T, arrived time.Time, emit func(T)) error
	Release(upTo time.Time, emit func(T))
	End(emit func(T))
}

// unscreened passes every fix on at once: a receiver at rest may hold its position.
type unscreened struct{}

func (unscreened) Row(units.Hertz, []units.DBm)        {}
func (unscreened) Release(time.Time, func(device.Fix)) {}
func (unscreened) End(func(device.Fix))                {}

func (unscreened) Pass(fix device.Fix, _ time.Time, emit func(device.Fix)) error {
	emit(fix)
	return nil
}
