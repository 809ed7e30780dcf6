// Package mavlink reads an autopilot's position and a telemetry radio's level from MAVLink 1 or 2.
// It sends nothing, unless the settings ask it to request the position messages, and then heartbeats too.
package mavlink

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"time"

	"cgmap/drivers/device"
)

const (
	// receiverLife is how long, on the autopilot's clock, GPS_RAW_INT vouches for later positions.
	receiverLife = 3 * time.Second
	// rawBeforeFallback is how many GPS_RAW_INT must pass without a GLOBAL_POSITION_INT before they
	// are used instead. Their altitudes differ, so the two are not mixed.
	rawBeforeFallback = 10
	// patientBeats is how many heartbeats may pass without a position.
	patientBeats = 3
	// stuckM is how far the receiver may move while the autopilot's filter repeats one position.
	stuckM = 5
	// notAnAutopilot is in the heartbeats of all other components, and usualAutopilot is a component ID.
	notAnAutopilot, usualAutopilot = 8, 1
	// unixFromMicros tells a date from a time since boot, which share their fields.
	unixFromMicros = 946_684_800e6 // the year 2000
	unixToMicros   = 7_258_118_400e6
)

// Driver is the mavlink driver.
var Driver = device.GNSSDriver{
	Name:     "mavlink",
	Keys:     []string{"system_id", "request_hz"},
	Defaults: device.LinkConfig{Baud: 57600, TimeoutS: 10},
	New: func(config device.GNSSConfig) (device.Protocol[device.Fix], error) {
		return func(port device.Port, out device.Sink[device.Fix]) error {
				return (&listener{GNSSConfig: config, port: port, out: out, rawSinceFused: rawBeforeFallback}).run()
			}, cmp.Or(
				device.InRangeIfSet("system_id", config.SystemID, 1, 255),
				device.InRangeIfSet("request_hz", config.RequestHz, 1, 50),
			)
	},
}

type listener struct {
	device.GNSSConfig
	port device.Port
	out  device.Sink[device.Fix]

	system    byte // of the vehicle that is followed; zero until one is heard
	component byte // of that vehicle, which has others with clocks of their own
	standing  int  // how well that component has shown itself to be the autopilot
	v1        bool

	receiver      device.Fix                     // from the latest GPS_RAW_INT
	receiverSince device.Optional[time.Duration] // the first time since boot that was seen after it
	rawSinceFused int
	fused         [2]int32   // the latest position from the filter
	receiverThen  device.Fix // where the receiver was when that was new
	bootUTC       device.Optional[time.Time]
	sinceBoot     time.Duration

	idleBeats int
	requests  requests
	sequence  byte
}

func (l *listener) run() error {
	l.system = byte(l.SystemID)
	var in io.Reader = l.port
	if l.RequestHz != 0 && l.port.Origin() != device.Capture {
		in = &heartbeats{listener: l}
	}
	frames := newFramer(l.port, in, l.out.Reject, heartbeat, systemTime, gpsRaw, globalPosition)
	for f := new(frame); ; {
		if err := frames.next(f); err != nil {
			return err
		}
		if !l.follows(f) {
			continue
		}
		switch f.message {
		case heartbeat:
			if err := l.takeHeartbeat(f); err != nil {
				return err
			}
		case systemTime:
			l.takeTime(f)
		case gpsRaw:
			l.takeRaw(f)
		case globalPosition:
			l.takeFused(f)
		}
	}
}

func (l *listener) follows(f *frame) bool {
	const groundStation = 6
	if f.message == heartbeat && (f.payload[5] == notAnAutopilot || f.payload[4] == groundStation) {
		return false
	}
	// Ground stations send SYSTEM_TIME too.
	if l.system == 0 && f.message != systemTime {
		l.system = f.system
	}
	if f.system != l.system && f.message == gpsRaw && l.SystemID == 0 {
		l.out.Warn(fmt.Sprintf("several vehicles are on this link, and system %d is followed: choose yours with system_id", l.system))
	}
	if f.system != l.system {
		return false
	}
	if claim := standing(f); claim > l.standing {
		if f.component != l.component {
			l.forget()
		}
		l.component, l.standing = f.component, claim
	}
	return l.standing > 0 && f.component == l.component
}

// standing ranks a frame as a sign that its sender is the autopilot: a position above a heartbeat,
// and the usual component above any other. Anyone may tell the time.
func standing(f *frame) (rank int) {
	switch f.message {
	case gpsRaw, globalPosition:
		rank = 4
	case heartbeat:
		rank = 2
	}
	if f.component == usualAutopilot {
		rank++
	}
	return rank
}

func (l *listener) takeTime(f *frame) {
	if f.u32(8) == 0 {
		return // a companion computer's, which has no time since boot
	}
	l.setClock(time.Duration(f.u32(8)) * time.Millisecond)
	if utc := unixTime(f.micros()); utc.Known {
		l.bootUTC = device.Some(utc.Value.Add(-l.sinceBoot))
	}
}

func (l *listener) takeHeartbeat(f *frame) error {
	if l.idleBeats == 0 {
		l.out.Identify(fmt.Sprintf("MAVLink system %d", f.system))
	}
	l.idleBeats++
	idle := l.idleBeats%(patientBeats+1) == 0
	l.v1 = !f.v2
	if l.RequestHz != 0 {
		return l.keepRates(f, idle)
	}
	if idle && l.port.Origin() != device.Capture {
		l.out.Warn("the autopilot sends no GPS_RAW_INT: set request_hz, or raise this port's stream rates in its parameters")
	}
	return nil
}

// forget drops what an autopilot loses when it restarts, the requested rates among them.
func (l *listener) forget() {
	l.bootUTC, l.receiver, l.receiverThen, l.requests = device.Optional[time.Time]{}, device.Fix{}, device.Fix{}, requests{}
}

func (l *listener) setClock(sinceBoot time.Duration) {
	if sinceBoot < l.sinceBoot-receiverLife {
		l.forget()
	}
	l.sinceBoot = sinceBoot
}

func (l *listener) takeRaw(f *frame) {
	const fix2D, unknownSatellites = 2, math.MaxUint8
	fix := device.Fix{Quality: quality(f.payload[28]), Lat: float64(f.i32(8)) / 1e7, Lon: float64(f.i32(12)) / 1e7}
	if count := f.payload[29]; count != unknownSatellites {
		fix.Satellites = device.Some(int(count))
	}
	if hdop := f.u16(20); hdop != 0 && hdop != math.MaxUint16 {
		fix.HDOP = device.Some(float64(hdop) / 100)
	}
	if millimetres := f.u32(34); millimetres != 0 && millimetres != math.MaxUint32 {
		fix.AccuracyM = device.Some(float64(millimetres) / 1000)
	}
	if altitude := metres(f, 16); f.payload[28] > fix2D && math.Abs(altitude) <= device.MaxAltitudeM {
		fix.AltitudeM = device.Some(altitude)
	}
	l.receiver, l.receiverSince, l.idleBeats = fix, device.Optional[time.Duration]{}, 0

	if l.rawSinceFused < rawBeforeFallback {
		l.rawSinceFused++
		return
	}
	fix.UTC = unixTime(f.micros())
	if f.micros() < unixFromMicros {
		fix.UTC = l.utc(time.Duration(f.micros()) * time.Microsecond)
	}
	l.emit(fix, f, 8)
}

// takeFused reads GLOBAL_POSITION_INT, which has no flag of its own to say that it is dead-reckoned.
func (l *listener) takeFused(f *frame) {
	l.setClock(time.Duration(f.u32(0)) * time.Millisecond)
	if f.i32(4) == 0 && f.i32(8) == 0 && l.rawSinceFused >= rawBeforeFallback && l.receiver.Valid() {
		return // the autopilot's filter has not started, but its receiver has
	}
	if position := [2]int32{f.i32(4), f.i32(8)}; position != l.fused || !l.receiverThen.Valid() {
		l.fused, l.receiverThen = position, l.receiver
	} else if l.receiver.Valid() && apartM(l.receiver, l.receiverThen) > stuckM {
		// ArduPilot goes on sending the last position of a filter that has failed.
		l.out.Warn("the autopilot's position stands still while its receiver moves, so the receiver's is used")
		l.rawSinceFused = rawBeforeFallback
		return
	}
	l.rawSinceFused = 0
	l.receiverSince = l.receiverSince.Or(device.Some(l.sinceBoot))
	if l.sinceBoot-l.receiverSince.Value > receiverLife {
		l.receiver = device.Fix{}
	}
	fix := l.receiver
	fix.UTC = l.utc(l.sinceBoot)
	if fix.AltitudeM.Known {
		fix.AltitudeM = fusedAltitude(metres(f, 12), metres(f, 16), fix.AltitudeM.Value)
	}
	l.emit(fix, f, 4)
}

// fusedAltitude is unknown until the autopilot has set its home. Before that it reports the height
// since boot as the altitude, which would pass for the level of the ground.
func fusedAltitude(altitude, aboveHome, receivers float64) device.Optional[float64] {
	const noHomeApartM, maxApartM = 10, 200
	apart := math.Abs(altitude - receivers)
	if receivers != 0 && (apart > maxApartM || apart > noHomeApartM && altitude == aboveHome) || math.Abs(altitude) > device.MaxAltitudeM {
		return device.Optional[float64]{}
	}
	return device.Some(altitude)
}

func apartM(a, b device.Fix) float64 {
	const metresPerDegree = 111_195
	return metresPerDegree * math.Hypot(a.Lat-b.Lat, math.Remainder(a.Lon-b.Lon, 360)*math.Cos(a.Lat*math.Pi/180))
}

func metres(f *frame, at int) float64 { return float64(f.i32(at)) / 1000 }

// emit completes a fix from the latitude and longitude that start at an offset.
func (l *listener) emit(fix device.Fix, f *frame, at int) {
	fix.Lat, fix.Lon = float64(f.i32(at))/1e7, float64(f.i32(at+4))/1e7
	if !fix.Valid() || !device.OnGlobe(fix.Lat, fix.Lon) {
		fix = device.Fix{Satellites: fix.Satellites}
	}
	fix.At, fix.Recorded = l.port.Arrived(), f.recorded
	l.requests.positions++
	l.out.Emit(fix)
}

func (l *listener) utc(sinceBoot time.Duration) device.Optional[time.Time] {
	if !l.bootUTC.Known {
		return l.bootUTC
	}
	return device.Some(l.bootUTC.Value.Add(sinceBoot))
}

func unixTime(micros uint64) device.Optional[time.Time] {
	if micros < unixFromMicros || micros > unixToMicros {
		return device.Optional[time.Time]{}
	}
	return device.Some(time.UnixMicro(int64(micros)).UTC())
}

func quality(fixType byte) device.Quality {
	switch fixType {
	case 2, 3:
		return device.Standalone
	case 4, 8:
		return device.Differential
	case 5:
		return device.RTKFloat
	case 6:
		return device.RTKFixed
	}
	return device.NoFix // 7 is a position entered for a base station
}
