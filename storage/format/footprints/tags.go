package footprints

import (
	"regexp"
	"strconv"
	"strings"
)

const (
	levelHeightM = 3
	maxHeightM   = 1000 // anything taller is a mistake, or a code for "unknown"
	metresInFoot = 0.3048
)

// tags are a feature's properties, under lower-case keys.
type tags map[string]string

func (t tags) set(key, value string) {
	if value = strings.ToLower(strings.TrimSpace(value)); value != "" {
		t[strings.ToLower(strings.TrimSpace(key))] = value
	}
}

// says reports whether the key is there and not denied.
func (t tags) says(key string) bool { return t[key] != "" && t[key] != "no" && t[key] != "false" }

func (t tags) isBuilding() bool {
	return (t.says("building") || t.says("building:part")) && t["location"] != "underground"
}

// traits are what matters of a building's tags.
type traits struct {
	height
	part   bool
	raised bool // it starts above the ground
}

func (t tags) traits(heights heightRule) traits {
	return traits{
		height: heights.of(t),
		part:   t.says("building:part") && !t.says("building"),
		raised: lengthM(t["min_height"]) > 0 || number(t["building:min_level"]) > 0,
	}
}

// count is how many buildings these are the traits of: a part is none.
func (t traits) count() int {
	if t.part {
		return 0
	}
	return 1
}

// otherLandUse reports whether a polygon from a general map export is something else than a building.
func (t tags) otherLandUse() bool {
	if t.isBuilding() {
		return false
	}
	for _, key := range []string{
		"building", "landuse", "natural", "leisure", "amenity", "highway", "area:highway", "railway",
		"aeroway", "waterway", "water", "boundary", "place", "barrier", "tourism", "indoor",
	} {
		if t[key] != "" {
			return true
		}
	}
	return false
}

var lengthPattern = regexp.MustCompile(
	`^([\d.,]+(?:e[+-]?\d+)?)[\s\x{a0}]*(?:(m|meters?|metres?|)|(?:ft|feet|foot|['′’])\s*(?:([\d.]+)\s*(?:in|["″”]|''))?)\.?$`)

// lengthM reads 12, "12.5 m", "12,5", "40 ft" or 40'6", and the greatest of a list such as "9;12".
// It is zero for anything else.
func lengthM(s string) float64 {
	var greatest float64
	for item := range strings.SplitSeq(s, ";") {
		item = strings.TrimSpace(item)
		match := lengthPattern.FindStringSubmatchIndex(item)
		if match == nil {
			continue
		}
		length := number(item[match[2]:match[3]])
		if metric := match[4] >= 0; !metric {
			if match[6] >= 0 {
				length += number(item[match[6]:match[7]]) / 12
			}
			length *= metresInFoot
		}
		greatest = max(greatest, length)
	}
	return greatest
}

// number is the greatest positive number in a list such as "3;4", or zero.
func number(s string) float64 {
	var greatest float64
	for item := range strings.SplitSeq(s, ";") {
		if v, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(item), ",", ".", 1), 64); err == nil && v > greatest {
			greatest = v
		}
	}
	return greatest
}
