package drivers

import (
	"time"

	"cgmap/drivers/device"
)

// GPS counts weeks in ten bits, and firmware that misses the wrap reports a date this much too early.
const rolloverPeriod = 1024 * 7 * 24 * time.Hour

var (
	// A live receiver cannot be from before the last wrap.
	earliestLive = time.Date(2019, time.April, 6, 0, 0, 0, 0, time.UTC)
	// A recording can, so only the dates that the last wrap produced at first are taken for wrong.
	earliestCapture = time.Date(2002, time.January, 1, 0, 0, 0, 0, time.UTC)
)

// calendar undoes week rollovers. The system clock is no help, since a board may boot in 1970.
type calendar struct {
	earliest time.Time
	last     time.Time
}

func (c *calendar) correct(fix device.Fix) device.Fix {
	if !fix.UTC.Known {
		return fix
	}
	utc := fix.UTC.Value
	for utc.Before(c.earliest) {
		utc = utc.Add(rolloverPeriod)
	}
	// Firmware with a pivot of its own wraps on any day.
	if later := utc.Add(rolloverPeriod); later.Sub(c.last).Abs() < 24*time.Hour {
		utc = later
	}
	fix.UTC.Value, c.last = utc, utc
	return fix
}
