package radiomap

import (
	"fmt"
	"math"

	"cgmap/model/geo"
)

// Facing reports whether the antenna is probably a sector's, and its azimuth is known.
func (l *Location) Facing() bool { return l.Sector >= 0.5 && l.AzimuthErrorDeg > 0 }

// Describe words the location for a person, to follow "the transmitter is".
func (l *Location) Describe(frame geo.Frame) string {
	at := frame.LatLon(l.Position)
	text := fmt.Sprintf("estimated at %.6f, %.6f, within %.0f m with 90 %% probability", at.Lat, at.Lon, math.Ceil(l.RadiusM))
	if l.Facing() {
		text += fmt.Sprintf(", facing about %.0f° (±%.0f°)", l.AzimuthDeg, l.AzimuthErrorDeg)
	}
	return text
}
