package instrument

import (
	"encoding/binary"
	"fmt"
	"math"
)

const (
	knotsPerMPS     = 3600.0 / 1852
	geoidSeparation = -33.0 // metres
	satellitesInUse = 12
)

var nmeaModel = Model{
	Name: "nmea", Kind: Receiver, Transport: Serial, Baud: 115200, Driver: "nmea",
	New: func(Options) Emulator { return &nmeaReceiver{} },
}

// nmeaReceiver talks like a u-blox module: the GN talker, RMC before GGA, a navigation status of V on
// good fixes, and binary frames in between. Like some others, it repeats its last position when it
// has lost the fix.
type nmeaReceiver struct {
	deaf
	position string
}

func (r *nmeaReceiver) Connect(out []byte) []byte {
	r.position = ""
	return appendSentence(out, "GNTXT,01,01,02,ANTSTATUS=OK")
}

func (r *nmeaReceiver) Measure(out []byte, state State) []byte {
	utc := state.UTC.UTC()
	clock, date := utc.Format("150405.000"), utc.Format("020106")
	if !state.Fixed {
		if r.position == "" {
			r.position = ",,,"
		}
		out = appendSentence(out, "GNRMC,%s,V,%s,,,%s,,,N,V", clock, r.position, date)
		return appendSentence(out, "GNGGA,%s,%s,0,00,99.99,,,,,,", clock, r.position)
	}
	r.position = nmeaAngle(state.Position.Lat, 2, 'N', 'S') + "," + nmeaAngle(state.Position.Lon, 3, 'E', 'W')
	out = appendSentence(out, "GNRMC,%s,A,%s,%.3f,%.2f,%s,,,A,V",
		clock, r.position, state.SpeedMPS*knotsPerMPS, math.Mod(state.CourseDeg+360, 360), date)
	out = appendSentence(out, "GNGGA,%s,%s,1,%02d,0.80,%.2f,M,%.1f,M,,",
		clock, r.position, satellitesInUse, state.AltitudeM, geoidSeparation)
	if state.AccuracyM > 0 {
		perAxis := state.AccuracyM / math.Sqrt2
		out = appendSentence(out, "GNGST,%s,10,,,,%.3f,%.3f,%.3f", clock, perAxis, perAxis, 2*perAxis)
	}
	return appendEndOfEpoch(out, uint32(utc.UnixMilli()%(7*24*3600*1000)))
}

func appendSentence(out []byte, format string, args ...any) []byte {
	start := len(out) + 1
	out = fmt.Appendf(append(out, '$'), format, args...)
	var sum byte
	for _, b := range out[start:] {
		sum ^= b
	}
	return fmt.Appendf(out, "*%02X\r\n", sum)
}

func nmeaAngle(degrees float64, digits int, positive, negative rune) string {
	const perMinute = 1_000_000
	hemisphere := positive
	if degrees < 0 {
		hemisphere = negative
	}
	n := int64(math.Round(math.Abs(degrees) * 60 * perMinute))
	return fmt.Sprintf("%0*d%02d.%06d,%c", digits, n/(60*perMinute), n/perMinute%60, n%perMinute, hemisphere)
}

// appendEndOfEpoch adds a UBX NAV-EOE frame, whose counter now and then holds a dollar sign or a newline.
func appendEndOfEpoch(out []byte, milliseconds uint32) []byte {
	start := len(out) + 2
	out = binary.LittleEndian.AppendUint32(append(out, 0xB5, 0x62, 0x01, 0x61, 4, 0), milliseconds)
	var a, b byte
	for _, c := range out[start:] {
		a += c
		b += a
	}
	return append(out, a, b)
}
