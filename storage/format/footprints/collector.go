package footprints

import (
	"fmt"

	"cgmap/model/buildings"
	"cgmap/model/geo"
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
	corners int
}

// add takes one building, in one or more pieces.
func (c *collector) add(t tags, pieces []polygon) error {
	heightM, known := t.heightM()
	if !known {
		heightM = c.result.defaultHeightM
	}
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
		if err := c.keep(buildings.Footprint{Rings: rings, HeightM: heightM, HeightKnown: known}); err != nil {
			return err
		}
	}
	switch {
	case kept:
		c.result.Buildings++
		if !known {
			c.result.NoHeight++
		}
	case outside:
		c.result.Outside++
	default:
		c.result.Incomplete++
	}
	return nil
}

func (c *collector) keep(f buildings.Footprint) error {
	for _, ring := range f.Rings {
		c.corners += len(ring)
	}
	c.result.Footprints = append(c.result.Footprints, f)
	if len(c.result.Footprints) > maxFootprints || c.corners > maxCorners {
		return fmt.Errorf("the area holds more than the limit of %d buildings or %d corners: use a smaller area", maxFootprints, maxCorners)
	}
	return nil
}

func (c *collector) finish() Result { return c.result }
