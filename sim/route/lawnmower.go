package route

import (
	"errors"
	"math"

	"cgmap/model/geo"
)

// onGround reports whether the grid is one for a drive rather than a flight.
func (n Navigator) onGround() bool {
	return len(n.Grid.HeightsM) == 1 && n.Grid.HeightsM[0] <= geo.MaxVehicleHeightM
}

// Lawnmower sweeps each layer in east–west lines about spacingM apart, going round the buildings
// in its way. A flight starts on the ground.
func (n Navigator) Lawnmower(spacingM float64) ([]geo.Point, error) {
	if !(spacingM > 0) {
		return nil, errors.New("the spacing of a route's lines must be above 0 m")
	}
	var route []geo.Point
	for _, stop := range n.stops(spacingM) {
		if !n.Free(stop) {
			continue
		}
		if len(route) == 0 {
			if start, ok := n.Start(stop); ok {
				route = append(route, start)
			} else {
				continue
			}
		}
		if way, err := n.way(route[len(route)-1], stop); err == nil { // a closed courtyard is passed by
			route = append(route, way...)
		}
	}
	if len(route) == 0 {
		return nil, errors.New("the buildings leave no room for a route")
	}
	return route, nil
}

// Start is where a vehicle that is bound for p is parked: at p, or on the ground below it for a
// flight. It reports false if that is indoors.
func (n Navigator) Start(p geo.Point) (geo.Point, bool) {
	const landingGearM = 0.2
	if !n.onGround() {
		p.Z = landingGearM
	}
	return p, !n.Buildings.Indoors(p)
}

// stops are the cell centres along the lines, in order.
func (n Navigator) stops(spacingM float64) (stops []geo.Point) {
	lines := int(min(max(math.Round(n.Grid.LengthM()/spacingM), 1), float64(n.Grid.Rows)))
	for layer, heightM := range n.Grid.HeightsM {
		for i := range lines {
			line := i
			if layer%2 == 1 {
				line = lines - 1 - i
			}
			y := n.middleOfCell((float64(line) + 0.5) / float64(lines) * n.Grid.LengthM())
			for j := range n.Grid.Cols {
				col := j
				if (layer*lines+i)%2 == 1 {
					col = n.Grid.Cols - 1 - j
				}
				stops = append(stops, geo.Point{X: (float64(col) + 0.5) * n.Grid.CellM, Y: y, Z: heightM})
			}
		}
	}
	return stops
}
