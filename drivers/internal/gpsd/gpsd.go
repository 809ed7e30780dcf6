// Package gpsd reads positions from gpsd's JSON reports.
package gpsd

import (
	"encoding/json"
	"io"
	"math"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/linereader"
)

const (
	watch          = `?WATCH={"enable":true,"json":true}` + "\n"
	maxReportBytes = 64 << 10
)

// Driver is the gpsd driver.
var Driver = device.GNSSDriver{
	Name:     "gpsd",
	Keys:     []string{"receiver"},
	Defaults: device.LinkConfig{Port: "tcp://127.0.0.1:2947", TimeoutS: 10},
	Text:     true,
	New: func(config device.GNSSConfig) (device.Protocol[device.Fix], error) {
		return func(port device.Port, out device.Sink[device.Fix]) error {
			return (&client{out: out, wanted: config.Receiver}).run(port)
		}, nil
	},
}

// report has the fields that are used, of any class.
type report struct {
	Class   string `json:"class"`
	Release string `json:"release"`
	Device  string `json:"device"`

	Mode     int             `json:"mode"`
	Status   int             `json:"status"`
	Time     json.RawMessage `json:"time"` // a number in some classes and old releases
	Lat      *float64        `json:"lat"`
	Lon      *float64        `json:"lon"`
	AltMSL   *float64        `json:"altMSL"`
	AltHAE   *float64        `json:"altHAE"`
	GeoidSep *float64        `json:"geoidSep"`
	Alt      *float64        `json:"alt"`
	EPH      *float64        `json:"eph"`
}

type client struct {
	out    device.Sink[device.Fix]
	wanted string
	// following is the receiver that last gave a fix. Mixing two would make the track zigzag.
	following string
	last      device.Fix
	held      bool // last has not been emitted yet
	strangers int  // reports from other receivers since the last from that one
}

// maxStrangers is how many reports from others it takes to give up on a receiver that is silent.
const maxStrangers = 50

func (c *client) run(port device.Port) error {
	if _, err := io.WriteString(port, watch); err != nil {
		return err
	}
	defer c.release()
	reader := linereader.NewReader(port, linereader.Options{Terminators: linereader.Newline, MaxBytes: maxReportBytes, KeepLast: true, Reject: c.out.Reject})
	for {
		line, err := reader.Next()
		if err != nil {
			return err
		}
		var r report
		switch err := json.Unmarshal(line, &r); {
		case err != nil && (r.Class == "" || r.Class == "TPV"):
			c.out.Reject("not a gpsd report", line)
		case r.Class == "VERSION":
			c.out.Identify("gpsd " + r.Release)
		case r.Class == "ERROR":
			c.out.Reject("gpsd reports an error", line)
		case r.Class == "TPV" && c.follows(r.Device):
			c.take(r.Device, r.fix(port.Arrived()))
		}
	}
}

func (c *client) follows(receiver string) bool {
	if c.wanted != "" {
		return receiver == c.wanted
	}
	if receiver != c.following && c.last.Valid() && c.strangers < maxStrangers {
		c.strangers++
		c.out.Warn("gpsd has several receivers: choose one with receiver")
		return false
	}
	c.strangers = 0
	return true
}

// take makes one fix of the several reports that an epoch can yield.
func (c *client) take(receiver string, fix device.Fix) {
	sameEpoch := fix.UTC.Known && fix.UTC.Value.Equal(c.last.UTC.Value) ||
		!fix.UTC.Known && fix.Lat == c.last.Lat && fix.Lon == c.last.Lon && c.last.UTC.Known
	if sameEpoch && fix.Valid() && c.last.Valid() {
		c.last.AltitudeM = c.last.AltitudeM.Or(fix.AltitudeM)
		if c.last.AltitudeM.Known {
			c.release()
		}
		return
	}
	c.release()
	// An epoch's first report can come before the sentence with its altitude.
	altitudeDue := fix.Valid() && !fix.AltitudeM.Known && c.last.AltitudeM.Known
	c.following, c.last, c.held = receiver, fix, true
	if !altitudeDue {
		c.release()
	}
}

func (c *client) release() {
	if c.held {
		c.held = false
		c.out.Emit(c.last)
	}
}

func (r report) fix(arrived time.Time) device.Fix {
	const mode2D, mode3D = 2, 3
	quality := r.quality()
	if r.Mode < mode2D || quality == device.NoFix || r.Lat == nil || r.Lon == nil || !device.OnGlobe(*r.Lat, *r.Lon) {
		return device.Fix{At: arrived}
	}
	fix := device.Fix{At: arrived, Quality: quality, Lat: *r.Lat, Lon: *r.Lon}
	var utc time.Time
	if utc.UnmarshalJSON(r.Time) == nil && utc.Year() >= 1980 {
		fix.UTC = device.Some(utc.UTC())
	}
	if altitude := r.altitude(); r.Mode >= mode3D && math.Abs(altitude) <= device.MaxAltitudeM {
		fix.AltitudeM = device.Some(altitude)
	}
	if r.EPH != nil && *r.EPH > 0 {
		fix.AccuracyM = device.Some(*r.EPH)
	}
	return fix
}

func (r report) quality() device.Quality {
	switch r.Status {
	case 0, 1, 6, 9: // 6 is GNSS aided by dead reckoning
		return device.Standalone
	case 2:
		return device.Differential
	case 3:
		return device.RTKFixed
	case 4:
		return device.RTKFloat
	}
	return device.NoFix // dead-reckoned, entered by hand or simulated
}

// altitude is above mean sea level, or NaN.
func (r report) altitude() float64 {
	switch {
	case r.AltMSL != nil:
		return *r.AltMSL
	case r.AltHAE != nil && r.GeoidSep != nil:
		return *r.AltHAE - *r.GeoidSep
	case r.AltHAE == nil && r.Alt != nil: // releases before 3.20
		return *r.Alt
	}
	return math.NaN()
}
