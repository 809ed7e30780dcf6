package table

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

var errNotANumber = errors.New("not a number")

// IsDigit knows only 0 to 9.
func IsDigit(r rune) bool { return '0' <= r && r <= '9' }

// HasDigit reports whether s holds one of 0 to 9.
func HasDigit(s string) bool { return strings.ContainsFunc(s, IsDigit) }

// Missing knows the likes of "", "NaN", "n/a" and "#DIV/0!".
func Missing(s string) bool { return !HasDigit(s) || s[0] == '#' }

// IsNumeric reports whether s starts as a number does.
func IsNumeric(s string) bool { return s != "" && (s[0] == '-' || IsDigit(rune(s[0]))) }

// DecimalMark is the mark in a row's coordinates, which are too small to have grouped digits. It is 0 if they have none.
func DecimalMark(lat, lon string) byte {
	for _, s := range [...]string{lat, lon} {
		if i := strings.LastIndexAny(s, ".,"); i >= 0 {
			return s[i]
		}
	}
	return 0
}

// tidy drops the spaces and apostrophes that group digits, and makes any dash a minus.
func tidy(r rune) rune {
	switch {
	case r == '−', unicode.Is(unicode.Dash, r):
		return '-'
	case unicode.IsSpace(r), unicode.Is(unicode.Cf, r), r == '\'', r == '’':
		return -1
	}
	return r
}

var (
	groupedByCommas  = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoints  = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	groupedBySpaces  = regexp.MustCompile(`^\D*\d{1,3}([\pZ'’]\d{3})+([.,]\d*)?$`)
	accountsNegative = regexp.MustCompile(`^(?:\(([\d.,]+)\)|([\d.,]+)-)$`)
	splitDigits      = regexp.MustCompile(`[\d.,][\pZ\s'’]+\d`)
)

// ParseNumber reads a number with either decimal mark. Mark is the row's, or 0 for a quantity that
// never reaches a thousand, where one point or comma can only be the decimal mark.
func ParseNumber(s string, mark byte) (float64, error) {
	if v, err := strconv.ParseFloat(s, 64); err == nil && mark != ',' {
		return finite(v, s)
	}
	if strings.ContainsFunc(s, func(r rune) bool { return tidy(r) < 0 }) && splitDigits.MatchString(s) && !groupedBySpaces.MatchString(s) {
		return 0, errNotANumber
	}
	s = strings.Map(tidy, strings.TrimSuffix(strings.TrimPrefix(s, `="`), `"`))
	if match := accountsNegative.FindStringSubmatch(s); match != nil {
		s = "-" + match[1] + match[2]
	}
	points, commas := strings.Count(s, "."), strings.Count(s, ",")
	switch {
	case points+commas > 1 && groupedByCommas.MatchString(s):
		s = strings.ReplaceAll(s, ",", "")
	case points+commas > 1 && groupedByPoints.MatchString(s):
		s = strings.ReplaceAll(s, ".", "")
	case mark == '.' && commas == 1 && groupedByCommas.MatchString(s), mark == ',' && points == 1 && groupedByPoints.MatchString(s):
		return 0, Ambiguous("this may be a fraction or thousands: save the file without digit grouping, and with one decimal mark")
	}
	v, err := strconv.ParseFloat(strings.Replace(s, ",", ".", 1), 64)
	if err != nil {
		return 0, errNotANumber
	}
	return finite(v, s)
}

// finite refuses what only Go takes for a number.
func finite(v float64, s string) (float64, error) {
	if math.IsNaN(v) || math.IsInf(v, 0) || strings.ContainsAny(s, "xX_") {
		return 0, errNotANumber
	}
	return v, nil
}

// ParseQuantity reads a number, and the unit after it if there is one; if not, it returns the column's.
func ParseQuantity(s, columnUnit string, mark byte) (float64, string, error) {
	digits := strings.TrimRightFunc(s, unicode.IsLetter)
	unit := columnUnit
	if suffix := s[len(digits):]; suffix != "" {
		var known bool
		if unit, known = unitWords[strings.ToLower(suffix)]; !known {
			return 0, "", errNotANumber
		}
	}
	v, err := ParseNumber(digits, mark)
	return v, unit, err
}

var sexagesimal = regexp.MustCompile(`^(\D?)(\d+)\s*[°º:]\s*([\d.,]+)\s*['′’:]?\s*(?:([\d.,]+)\s*(?:["″”]|'')?)?$`)

// ParseDegrees reads -35.5, "35,5° S" or 35°30'00"S.
func ParseDegrees(s string, positive, negative byte, limit float64) (float64, error) {
	sign, lettered := 1.0, false
	for _, letter := range [...]byte{positive, negative} {
		if rest := strings.Trim(s, string(letter)); len(rest) == len(s)-1 && !lettered {
			s, lettered = strings.TrimSpace(rest), true
			if letter == negative {
				sign = -1
			}
		}
	}
	v, err := ParseNumber(strings.TrimRight(s, "°º"), 0)
	if err != nil {
		v, err = parseSexagesimal(s)
	}
	switch {
	case err != nil, lettered && v < 0:
		return 0, errNotANumber
	case math.Abs(v) > limit:
		return 0, errors.New("out of range: positions must be WGS 84 degrees")
	}
	return sign * v, nil
}

func parseSexagesimal(s string) (float64, error) {
	match := sexagesimal.FindStringSubmatch(s)
	if match == nil {
		return 0, errNotANumber
	}
	degrees, err := ParseNumber(match[1]+match[2], 0)
	if err != nil {
		return 0, err
	}
	share := 1.0
	for _, part := range match[3:] {
		if share /= 60; part == "" {
			continue
		}
		v, err := ParseNumber(part, 0)
		if err != nil || v > 60 {
			return 0, errNotANumber
		}
		degrees += math.Copysign(v*share, degrees)
	}
	return degrees, nil
}

// Ambiguous is an error that stops the reading, since skipping such rows would bias the result.
type Ambiguous string

func (a Ambiguous) Error() string { return string(a) }
