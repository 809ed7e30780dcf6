package nmea

import (
	"bytes"
	"math"
	"strconv"
	"time"

	"cgmap/drivers/device"
)

// addressBytes is the length of a talker and a type, such as GPGGA.
const addressBytes = 5

// fields are a sentence's, after the address. Those beyond its end are empty.
type fields [14][]byte

// sentence is what one position sentence says.
type sentence struct {
	address   [addressBytes]byte
	timeOfDay device.Optional[time.Duration]
	date      device.Optional[time.Time]
	fix       device.Fix
	// decimals is how finely the position is given.
	decimals int
	// unmeasured marks a position that is dead-reckoned, entered by hand or simulated.
	unmeasured bool
}

func split(body []byte) (f fields) {
	for i := range f {
		f[i], body, _ = bytes.Cut(body, []byte(","))
	}
	return f
}

func parseGGA(f *fields) sentence {
	s := sentence{timeOfDay: timeOfDay(f[0])}
	switch string(bytes.TrimLeft(f[5], "0")) {
	case "1", "3":
		s.fix.Quality = device.Standalone
	case "2", "9": // some receivers use 9 for SBAS
		s.fix.Quality = device.Differential
	case "4":
		s.fix.Quality = device.RTKFixed
	case "5":
		s.fix.Quality = device.RTKFloat
	case "6", "7", "8":
		s.unmeasured = true
	}
	s.setPosition(f[1:5])
	s.setSolution(f[6], f[7], f[8])
	return s
}

func parseGNS(f *fields) sentence {
	s := sentence{timeOfDay: timeOfDay(f[0])}
	s.setMode(f[5])
	s.setPosition(f[1:5])
	s.setSolution(f[6], f[7], f[8])
	return s
}

func parseRMC(f *fields) sentence {
	s := sentence{timeOfDay: timeOfDay(f[0])}
	s.setStatus(f[1], f[11])
	s.setPosition(f[2:6])
	if ddmmyy := f[8]; len(ddmmyy) == 6 && s.fix.Valid() {
		s.date = date(ddmmyy[4:], ddmmyy[2:4], ddmmyy[:2])
	}
	return s
}

func parseGLL(f *fields) sentence {
	s := sentence{timeOfDay: timeOfDay(f[4])}
	s.setStatus(f[5], f[6])
	s.setPosition(f[0:4])
	return s
}

// setStatus takes the A or V of RMC and GLL, and the mode that newer receivers add.
func (s *sentence) setStatus(status, mode []byte) {
	if len(mode) == 0 {
		mode = status
	}
	s.setMode(mode)
	if string(status) != "A" && string(status) != "D" {
		s.fix.Quality = device.NoFix
	}
}

// setMode takes the best of the letters, of which GNS has one for each constellation.
func (s *sentence) setMode(letters []byte) {
	switch {
	case bytes.ContainsAny(letters, "R"):
		s.fix.Quality = device.RTKFixed
	case bytes.ContainsAny(letters, "F"):
		s.fix.Quality = device.RTKFloat
	case bytes.ContainsAny(letters, "D"):
		s.fix.Quality = device.Differential
	case bytes.ContainsAny(letters, "AP"):
		s.fix.Quality = device.Standalone
	default:
		s.unmeasured = bytes.ContainsAny(letters, "EMS")
	}
}

func (s *sentence) setPosition(f [][]byte) {
	_, fraction, _ := bytes.Cut(f[0], []byte("."))
	s.decimals = len(fraction)
	lat, lon := degrees(f[0], f[1], "N", "S"), degrees(f[2], f[3], "E", "W")
	s.fix.Lat, s.fix.Lon = lat.Value, lon.Value
	if !lat.Known || !lon.Known || !device.OnGlobe(lat.Value, lon.Value) {
		s.fix = device.Fix{}
	}
}

func (s *sentence) setSolution(satellites, hdop, altitude []byte) {
	if count := number(satellites, 0, 999); count.Known {
		s.fix.Satellites = device.Some(int(count.Value))
	}
	s.fix.HDOP = number(hdop, 0.01, 9999)
	s.fix.AltitudeM = number(altitude, -device.MaxAltitudeM, device.MaxAltitudeM)
}

// number is unknown if the field is empty, damaged or out of range.
func number(field []byte, low, high float64) device.Optional[float64] {
	if len(field) == 0 {
		return device.Optional[float64]{}
	}
	value, err := strconv.ParseFloat(string(field), 64)
	if err == nil && value >= low && value <= high {
		return device.Some(value)
	}
	return device.Optional[float64]{}
}

func degrees(dddmm, hemisphere []byte, positive, negative string) device.Optional[float64] {
	angle := number(dddmm, 0, 18000)
	whole := math.Floor(angle.Value / 100)
	minutes := angle.Value - 100*whole
	switch {
	case !angle.Known || minutes > 60:
	case string(hemisphere) == positive:
		return device.Some(whole + minutes/60)
	case string(hemisphere) == negative:
		return device.Some(-whole - minutes/60)
	}
	return device.Optional[float64]{}
}

func timeOfDay(hhmmss []byte) device.Optional[time.Duration] {
	if len(hhmmss) >= 6 {
		h, m, s := number(hhmmss[:2], 0, 23), number(hhmmss[2:4], 0, 59), number(hhmmss[4:], 0, 61)
		if h.Known && m.Known && s.Known {
			return device.Some(device.Seconds(3600*h.Value + 60*m.Value + s.Value).Round(time.Microsecond))
		}
	}
	return device.Optional[time.Duration]{}
}

// date takes a year of two or four digits.
func date(year, month, day []byte) device.Optional[time.Time] {
	y, m, d := number(year, 0, 2199), number(month, 1, 12), number(day, 1, 31)
	switch {
	case y.Value < 80:
		y.Value += 2000
	case y.Value < 100:
		y.Value += 1900
	}
	midnight := time.Date(int(y.Value), time.Month(m.Value), int(d.Value), 0, 0, 0, 0, time.UTC)
	if !y.Known || !m.Known || !d.Known || midnight.Day() != int(d.Value) || y.Value < 1980 {
		return device.Optional[time.Time]{}
	}
	return device.Some(midnight)
}
