package table

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"cgmap/model/units"
)

var (
	metresIn     = map[string]float64{"": 1, "m": 1, "ft": 0.3048, "cm": 0.01, "mm": 0.001, "km": 1000}
	milliWattsIn = map[string]float64{"w": 1e3, "mw": 1, "uw": 1e-3, "nw": 1e-6, "pw": 1e-9}
	hertzIn      = map[string]float64{"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
)

// IsLength reports whether a unit is one of length.
func IsLength(unit string) bool { return unit != "" && metresIn[unit] > 0 }

// ParseMetres reads a length, in the column's unit unless it has its own.
func ParseMetres(s, unit string, mark byte) (float64, error) {
	v, unit, err := ParseQuantity(s, unit, mark)
	if err != nil {
		return 0, err
	}
	metres, ok := metresIn[unit]
	if !ok {
		return 0, fmt.Errorf("%s is not a unit of length", unit)
	}
	return v * metres, nil
}

// ParsePower reads a power, in the column's unit unless it has its own. Zero watts give minus infinity.
func ParsePower(s, unit string) (units.DBm, error) {
	v, unit, err := ParseQuantity(s, unit, 0)
	if err != nil {
		return 0, err
	}
	switch unit {
	case "", "dbm", "db", "dbfs":
		return units.DBm(v), nil
	case "dbw":
		return units.DBm(v + 30), nil
	case "w", "mw", "uw", "nw", "pw":
		return units.MilliWatt(v * milliWattsIn[unit]).DBm(), nil
	case Voltage:
		return 0, errors.New("a voltage or a field strength: convert it to dBm")
	}
	return 0, fmt.Errorf("%s is not a unit of power", unit)
}

// ParseFrequency reads a radio frequency. Without a unit it takes the one that puts it between 100 MHz and 100 GHz.
func ParseFrequency(s, unit string, mark byte) (units.Hertz, error) {
	v, unit, err := ParseQuantity(s, unit, mark)
	if err != nil {
		return 0, err
	}
	switch {
	case unit != "":
	case v >= 1e7:
		unit = "hz"
	case v >= 1e5:
		unit = "khz"
	case v >= 100:
		unit = "mhz"
	case v < 10:
		unit = "ghz"
	default:
		return 0, errors.New("this may be MHz or GHz: put the unit in the column's name")
	}
	hertz := math.Round(v * hertzIn[unit])
	if hertz < 1e6 || hertz > 1e12 {
		return 0, errors.New("not a frequency from 1 MHz to 1 THz")
	}
	return units.Hertz(hertz), nil
}

var (
	wholeNumber = regexp.MustCompile(`^\d+[.,]0+$`)
	macAddress  = regexp.MustCompile(`^[[:xdigit:]]{2}([:-][[:xdigit:]]{2}){5}$`)
)

// ParseID undoes what spreadsheets do to a name, and what guards it from them, and spells a MAC address in one way.
func ParseID(s string) string {
	const macLength = 17
	switch {
	case len(s) > 1 && s[0] == '\'' && strings.ContainsRune("=+-@'\t\r", rune(s[1])):
		return s[1:]
	case len(s) > 3 && strings.HasPrefix(s, `="`) && strings.HasSuffix(s, `"`):
		return s[2 : len(s)-1]
	case len(s) == macLength && macAddress.MatchString(s):
		return strings.ToLower(strings.ReplaceAll(s, "-", ":"))
	case strings.HasSuffix(s, "0") && strings.ContainsAny(s, ".,") && wholeNumber.MatchString(s):
		return s[:strings.IndexAny(s, ".,")]
	}
	return s
}
