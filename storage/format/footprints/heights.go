package footprints

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"cgmap/model/units"
	"cgmap/storage/format/internal/crs"
)

// HeightUnit is the unit of a height that is a bare number.
type HeightUnit string

// The values of HeightUnit.
const (
	Metres HeightUnit = "m"
	Feet   HeightUnit = "ft"
	Levels HeightUnit = "levels"
)

var metresIn = map[HeightUnit]float64{Metres: 1, Feet: metresInFoot, Levels: levelHeightM}

// Valid reports whether the unit is one of the above, or empty.
func (u HeightUnit) Valid() bool { return u == "" || metresIn[u] != 0 }

// heightProperty holds the roof's height above ground. Without a unit, it has the file's.
type heightProperty struct {
	key  string
	unit HeightUnit
}

// heightProperties are known by name. The first that a building has is used.
var heightProperties = []heightProperty{
	{"height", ""}, {"height_m", Metres}, {"building:height", Metres}, {"building_height", ""},
	{"est_height", Metres}, {"render_height", Metres}, {"height_ft", Feet},
	{"heightroof", Feet}, {"height_roof", Feet}, {"height_roo", Feet}, // New York City; a shapefile cuts names short
	{"building:levels", Levels}, {"building_levels", Levels}, {"levels", Levels}, {"num_floors", Levels}, {"floors", Levels},
}

// heightRule says where a file keeps its heights.
type heightRule struct {
	properties []heightProperty
	named      string     // by the user
	unit       HeightUnit // by the user
	gridInFeet bool
}

func newHeightRule(property string, unit HeightUnit) heightRule {
	rule := heightRule{properties: heightProperties, named: strings.ToLower(strings.TrimSpace(property)), unit: unit}
	if rule.named == "" {
		return rule
	}
	named := heightProperty{rule.named, unit}
	rule.properties = nil
	for _, known := range heightProperties {
		if known.key == named.key {
			named.unit = cmp.Or(unit, known.unit)
		} else if known.unit == Levels {
			rule.properties = append(rule.properties, known)
		}
	}
	if feetName.MatchString(named.key) {
		named.unit = cmp.Or(named.unit, Feet)
	}
	rule.properties = slices.Insert(rule.properties, 0, named)
	return rule
}

func (r heightRule) in(system crs.System) heightRule {
	r.gridInFeet = system.UnitM() != 0 && system.UnitM() != 1
	return r
}

// height is a building's, and where it came from.
type height struct {
	heightM float64 // zero if unknown
	from    heightProperty
	// unsure marks a bare number in a file whose coordinates are in feet.
	unsure bool
	// unused is a property that looks like a height, in a building that has none or only levels.
	unused string
}

func (r heightRule) of(t tags) (h height) {
	for _, p := range r.properties {
		value := t[p.key]
		if value == "" {
			continue
		}
		h.from = heightProperty{p.key, cmp.Or(p.unit, r.unit, Metres)}
		switch bare := number(value); {
		case h.from.unit == Levels && bare > 0:
			h.heightM = (bare + number(t["roof:levels"])) * levelHeightM
		case bare > 0:
			h.heightM, h.unsure = bare*metresIn[h.from.unit], r.gridInFeet && cmp.Or(p.unit, r.unit) == ""
		case h.from.unit != Levels:
			h.heightM = lengthM(value)
		}
		if h.heightM > 0 && h.heightM <= maxHeightM {
			break
		}
		h = height{}
	}
	if r.named == "" && (h.heightM == 0 || h.from.unit == Levels) {
		h.unused = likelyHeight(t, h.heightM == 0)
	}
	return h
}

var (
	feetName   = regexp.MustCompile(`(^|[^a-z])(ft|feet)$`)
	heightName = regexp.MustCompile(`heig|hgt|hght|h(ö|oe|o)he|hauteur|altura|altezza|hoogte|h(ö|ø|oj|oe)j?d|korkeus|wysok|высот|^(relh|absh)|(^|[^a-z])(h|ht|agl)($|[^a-z])|(bldg?|max|roof)_?ht?$`)
	levelsName = regexp.MustCompile(`stor(ey|ies|y)|floors|levels|geschoss|(e|é)tage|plantas|^building.l`)
	otherName  = regexp.MustCompile(`ground|gnd|base|min|^roof:|underg|source|accura|^maxheight$`)
)

// likelyHeight names a property that holds a number and is called like a height, or is empty.
func likelyHeight(t tags, orLevels bool) (likely string) {
	var levels string
	for key, value := range t {
		if value[0] < '0' || value[0] > '9' || otherName.MatchString(key) || lengthM(value) == 0 ||
			slices.ContainsFunc(heightProperties, func(p heightProperty) bool { return p.key == key }) {
			continue
		}
		if heightName.MatchString(key) {
			likely = max(likely, key)
		} else if orLevels && levelsName.MatchString(key) {
			levels = max(levels, key)
		}
	}
	return cmp.Or(likely, levels)
}

// heightTally counts where the kept buildings' heights came from.
type heightTally struct {
	used   map[heightProperty]int
	unused map[string]int
}

func (t *heightTally) add(h height) error {
	if h.unsure {
		return fmt.Errorf("its coordinates are in feet, and %q has no unit: set buildings.height_unit to ft or m", h.from.key)
	}
	if t.used == nil {
		t.used, t.unused = map[heightProperty]int{}, map[string]int{}
	}
	t.used[h.from]++
	if h.unused != "" {
		t.unused[h.unused]++
	}
	return nil
}

func (t *heightTally) uses(key string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(t.used)), func(p heightProperty) bool { return p.key == key })
}

// inFeet lists the properties that were read as feet.
func (t *heightTally) inFeet() (keys []string) {
	for p := range t.used {
		if p.unit == Feet {
			keys = append(keys, p.key)
		}
	}
	slices.Sort(keys)
	return keys
}

// warning names the commonest unused property, if a tenth of the buildings have it.
func (t *heightTally) warning(buildings int) string {
	var commonest string
	for _, key := range slices.Sorted(maps.Keys(t.unused)) {
		if t.unused[key] > t.unused[commonest] {
			commonest = key
		}
	}
	if commonest == "" || t.unused[commonest]*10 < buildings {
		return ""
	}
	return fmt.Sprintf("%s the property %.40q, which is not used: if it is their height above ground, "+
		"set buildings.height_property to it, and buildings.height_unit to m, ft or levels", units.Inflect(t.unused[commonest], "building has", "buildings have"), commonest)
}
