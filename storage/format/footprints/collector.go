package footprints

import (
	"cmp"
	"fmt"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/storage/format/internal/crs"
)

// Limits on what is kept of a file. They do not count what lies outside the area.
const (
	maxFootprints = 200_000
	maxCorners    = 4_000_000
)

// polygon is an outline, then its courtyards.
type polygon = [][]geo.LatLon

// collector gathers the buildings of any format.
type collector struct {
	area    *Area
	result  Result
	parts   []part
	corners int

	heights heightRule
	tally   heightTally

	givenCRS   string     // by the options
	system     crs.System // of the positions that are being read
	lastCRS    crsMember
	lastSystem crs.System // that lastCRS names
}

func newCollector(options Options) (c *collector, err error) {
	c = &collector{area: options.Area, givenCRS: options.CRS, heights: newHeightRule(options.HeightProperty, options.HeightUnit)}
	c.result.subject, c.result.defaultHeightM = subject{options.Woods, options.basemap}, cmp.Or(options.DefaultHeightM, buildings.DefaultHeightM)
	if !options.HeightUnit.Valid() {
		return nil, fmt.Errorf("%q is no unit of height", options.HeightUnit)
	}
	if options.CRS != "" {
		c.system, err = c.systemOf(options.CRS)
	}
	return c, err
}

// add takes one building or part, in one or more pieces.
func (c *collector) add(t traits, pieces []polygon) error {
	known := t.heightM > 0
	kept, outside := false, false
	for _, rings := range pieces {
		if len(rings) == 0 || len(rings[0]) < 3 {
			continue
		}
		if first := rings[0][0]; !c.area.touches(rings[0]...) {
			outside = true
			c.result.swapped = c.result.swapped || c.area.touches(geo.LatLon{Lat: first.Lon, Lon: first.Lat})
			continue
		}
		kept = true
		f := buildings.Footprint{Rings: rings, HeightM: cmp.Or(t.heightM, c.result.defaultHeightM), HeightKnown: known}
		if err := c.keep(f, t); err != nil {
			return err
		}
	}
	switch {
	case t.part:
	case kept:
		c.result.Buildings++
		if !known {
			c.result.NoHeight++
		}
		return c.tally.add(t.height)
	case outside:
		c.result.Outside++
	default:
		c.result.Incomplete++
	}
	return nil
}

func (c *collector) keep(f buildings.Footprint, t traits) error {
	for _, ring := range f.Rings {
		c.corners += 1 + len(ring)
	}
	switch {
	case !t.part:
		c.result.Footprints = append(c.result.Footprints, f)
	case f.HeightKnown: // without a height, a part tells no more than its building
		c.parts = append(c.parts, part{f, t.raised})
	}
	if len(c.result.Footprints)+len(c.parts) > maxFootprints || c.corners > maxCorners {
		return fmt.Errorf("the area holds more than the limit of %d buildings or %d corners: use a smaller area", maxFootprints, maxCorners)
	}
	return nil
}

func (c *collector) finish() (Result, error) {
	if named := c.heights.named; named != "" && c.result.Buildings > 0 && !c.tally.uses(named) {
		return Result{}, fmt.Errorf("no building in the area has a height in the property %q: check buildings.height_property", named)
	}
	if warning := c.tally.warning(c.result.Buildings); warning != "" {
		c.result.warnings = append(c.result.warnings, warning)
	}
	for i, warning := range c.result.warnings {
		c.result.warnings[i] = c.result.subject.word(warning)
	}
	c.result.inFeet = c.tally.inFeet()
	outlines := len(c.result.Footprints)
	c.result.Footprints = withParts(c.result.Footprints, c.parts)
	c.result.Parts = len(c.result.Footprints) - outlines
	return c.result, nil
}
