package survey

import (
	"fmt"
	"math"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

// RiseM is how much higher the ground is under a position than at take-off. It is zero without either
// terrain or a take-off. Only differences within the terrain are used, so its datum need not be the receiver's.
func RiseM(terrain *ground.Raster, takeoff *geo.LatLon, p geo.LatLon) float64 {
	if terrain == nil || takeoff == nil {
		return 0
	}
	return terrain.Under(p) - terrain.Under(*takeoff)
}

// TakeoffWarning doubts a take-off that the terrain does not bear out. levelM is the ground's altitude
// there by the receiver, or nil if it gives none.
func TakeoffWarning(terrain *ground.Raster, takeoff *geo.LatLon, levelM *float64) string {
	const toleranceM = 15 // a receiver's error and a global model's, together
	switch {
	case terrain == nil || takeoff == nil:
		return ""
	case !terrain.Covers(*takeoff):
		return fmt.Sprintf("the flight starts at %.5f, %.5f, beyond the terrain that was read, so every height may be wrong by the same amount: "+
			"start at the site, or widen the area to include that place", takeoff.Lat, takeoff.Lon)
	case levelM != nil && math.Abs(*levelM-terrain.Under(*takeoff)) > toleranceM:
		return fmt.Sprintf("the ground at take-off is taken to be at %.0f m, and the terrain has %.0f m there: another datum does no harm, "+
			"but if the flight started in the air or on a roof, give the ground's altitude", *levelM, terrain.Under(*takeoff))
	}
	return ""
}
