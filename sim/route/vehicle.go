package route

import (
	"slices"
	"sync"

	"cgmap/model/geo"
)

// Vehicle follows a route, and can be given new waypoints on its way. It is safe for concurrent use.
type Vehicle struct {
	navigator Navigator

	mu         sync.Mutex
	position   geo.Point
	ahead      []geo.Point
	travelledM float64
}

// NewVehicle stands at the first point of a route, which must have one.
func NewVehicle(n Navigator, route []geo.Point) *Vehicle {
	return &Vehicle{navigator: n, position: route[0], ahead: slices.Clone(route[1:])}
}

// Visit adds waypoints after those that the vehicle has, with detours round buildings.
// If one cannot be reached, none is added.
func (v *Vehicle) Visit(waypoints ...geo.Point) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.plan(v.ahead, waypoints)
}

// Divert is Visit, in place of the waypoints that the vehicle has.
func (v *Vehicle) Divert(waypoints ...geo.Point) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.plan(nil, waypoints)
}

func (v *Vehicle) plan(kept, waypoints []geo.Point) error {
	route := append([]geo.Point{v.position}, kept...)
	for _, to := range waypoints {
		way, err := v.navigator.way(route[len(route)-1], to)
		if err != nil {
			return err
		}
		route = append(route, way...)
	}
	v.ahead = route[1:]
	return nil
}

// Advance moves the vehicle along its route, at most to the end, and returns its position.
func (v *Vehicle) Advance(distanceM float64) geo.Point {
	v.mu.Lock()
	defer v.mu.Unlock()
	for ; len(v.ahead) > 0; v.ahead = v.ahead[1:] {
		legM := v.position.Distance(v.ahead[0])
		if legM > distanceM {
			v.position, v.travelledM = v.position.Lerp(v.ahead[0], distanceM/legM), v.travelledM+distanceM
			break
		}
		v.position, v.travelledM, distanceM = v.ahead[0], v.travelledM+legM, distanceM-legM
	}
	return v.position
}

// Position is where the vehicle is.
func (v *Vehicle) Position() geo.Point { return v.Advance(0) }

// Arrived reports whether the vehicle has no waypoint left.
func (v *Vehicle) Arrived() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return len(v.ahead) == 0
}

// Progress is the distance travelled, and that to the last waypoint.
func (v *Vehicle) Progress() (travelledM, remainingM float64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.travelledM, LengthM(append([]geo.Point{v.position}, v.ahead...))
}
