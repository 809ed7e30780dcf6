package powerlog

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// voltage stands for the units of a voltage or a field strength, which no constant turns into a power.
const voltage = "voltage"

// unitWords maps the spellings of units in column names to one each.
var unitWords = map[string]string{
	"deg": "deg", "degree": "deg", "degrees": "deg", "dd": "deg",
	"m": "m", "meter": "m", "meters": "m", "metre": "m", "metres": "m", "cm": "cm", "mm": "mm", "km": "km",
	"ft": "ft", "feet": "ft",
	"dbm": "dbm", "db": "db", "dbfs": "dbfs", "dbw": "dbw", "mw": "mw", "w": "w",
	"uw": "uw", "µw": "uw", "μw": "uw", "nw": "nw", "pw": "pw",
	"dbuv": voltage, "dbµv": voltage, "dbμv": voltage, "dbmv": voltage, "dbv": voltage,
	"s": "s", "sec": "s", "secs": "s", "seconds": "s", "ms": "ms", "msec": "ms", "millis": "ms", "millisecond": "ms", "milliseconds": "ms",
	"us": "us", "usec": "us", "µs": "us", "ns": "ns",
}

var (
	fillerWords = strings.Fields("gps gnss pos position wgs84 wgs 84 decimal in rx received measured mean avg average current utc gmt local iso")
	seaWords    = strings.Fields("msl amsl asl sea sealevel hae ellipsoid ellipsoidal abs absolute")
)

// A role is what a column is for. Its stems come in ranks: a column of a later rank is used only
// if there is none of an earlier one.
type role struct {
	what, flag string
	ranks      []string
	anyWillDo  bool // several columns of one rank say the same thing
}

var (
	latRole   = role{what: "latitude", flag: "--lat-column", ranks: []string{"lat latitude breite breitengrad latitud", "y"}}
	lonRole   = role{what: "longitude", flag: "--lon-column", ranks: []string{"lon lng long longitude länge längengrad longitud", "x"}}
	powerRole = role{what: "power", flag: "--power-column", ranks: []string{
		"power pwr powerlevel rsrp ssrsrp ltersrp nrrsrp rssi rss rscp rxlev rxlevel rxpower prx signal signalstrength signallevel channelpower",
		"level pegel amplitude dbm dbfs",
	}}
	timeRole = role{what: "time", flag: "--time-column", anyWillDo: true, ranks: []string{
		"unix unixtime unixtimestamp epoch epochtime timeunix posix", "timestamp datetime ts", "time utc zeit uhrzeit", "t elapsed elapsedtime s ms",
	}}
	heightRole = role{what: "height", flag: "--height-column", ranks: []string{
		"agl heightagl altagl altitudeagl heightaboveground altitudeaboveground relalt altrel relativealt relativealtitude heightabovetakeoff",
		"height alt altitude höhe",
		"altmsl altamsl altasl althae altitudemsl altitudeamsl altitudeasl altitudehae heightmsl heightamsl heightasl heighthae msl amsl hae " +
			"mslalt mslaltitude absalt absolutealtitude altitudeabovesealevel heightabovesealevel ellipsoidheight ellipsoidalheight",
		"ele elev elevation",
	}}
)

func newColumn(index int, name string) column {
	c := column{index: index, name: strings.TrimSpace(name)}
	words := splitWords(c.name)
	var kept []string
	for _, word := range words {
		c.aboveSea = c.aboveSea || slices.Contains(seaWords, word)
		if unit, ok := unitWords[word]; ok {
			if c.unit != voltage { // the metres of dBµV/m are not its unit
				c.unit = unit
			}
		} else if !slices.Contains(fillerWords, word) {
			kept = append(kept, word)
		}
	}
	switch c.stem = strings.Join(kept, ""); {
	case c.stem == "" && c.unit != "":
		c.stem = c.unit
	case c.stem == "":
		c.stem = strings.Join(words, "")
	}
	// GPX and its converters call the altitude "elevation".
	c.aboveSea = c.aboveSea || strings.HasPrefix(c.stem, "ele")
	return c
}

var (
	mixedCaseUnit = regexp.MustCompile(`(?i:\bd b(?:m|fs|w)?\b)|dB\pL*|mW\b`)
	hump          = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	// The hump in nW is no break between words.
	smallWatts = regexp.MustCompile(`(?:^|\PL)[muµμnp]W`)
)

// splitWords breaks a name at punctuation and at humps, as in "GpsLat", and lowers its case.
func splitWords(name string) []string {
	name = mixedCaseUnit.ReplaceAllStringFunc(name, func(unit string) string { return " " + strings.ToLower(strings.ReplaceAll(unit, " ", "")) })
	name = smallWatts.ReplaceAllStringFunc(name, strings.ToLower)
	name = strings.ToLower(hump.ReplaceAllString(name, "$1 $2"))
	return strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
