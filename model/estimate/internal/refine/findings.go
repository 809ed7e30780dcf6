package refine

import (
	"fmt"
	"math"
	"slices"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// Findings lists the corrections that are large enough to tell a person of.
func (g *Geometry) Findings() (all []radiomap.Finding) {
	// Heights are searched in steps of about a quarter, and a shift is good to about a step of its lattice.
	const heightError, shiftErrorM, leastM = 0.25, 2, 3
	stated, found := g.stated.Transmitter.In(g.Site.Grid.Frame), g.transmitter()
	if found.Sub(stated).GroundNorm() > max(g.moveError, leastM) {
		all = append(all, Misplaced(stated, found, g.moveError))
	}
	if errorM := max(heightError*found.Z, leastM); math.Abs(found.Z-stated.Z) > errorM {
		all = append(all, radiomap.Finding{
			Subject: radiomap.TransmitterHeight, Stated: stated.Z, Found: found.Z, Error: errorM,
			Text: fmt.Sprintf("seems to be about %.0f m (±%.0f m) above the ground, not %.0f m", found.Z, errorM, stated.Z),
		})
	}
	if lengthM := g.shift.Norm(); lengthM > shiftErrorM {
		all = append(all, radiomap.Finding{
			Subject: radiomap.FootprintShift, Found: lengthM, Error: shiftErrorM, At: g.shift,
			Text: fmt.Sprintf("sees the buildings about %.0f m (±%d m) %s of their footprints", lengthM, shiftErrorM, compassPoint(g.shift)),
		})
	}
	known := func(f buildings.Footprint) bool { return f.HeightKnown }
	assumed, fitted := meanHeight(slices.DeleteFunc(slices.Clone(g.stated.Footprints), known)), meanHeight(slices.DeleteFunc(slices.Clone(g.Site.Footprints), known))
	if errorM := heightError * fitted; math.Abs(fitted-assumed) > errorM {
		all = append(all, radiomap.Finding{
			Subject: radiomap.BuildingHeights, Stated: assumed, Found: fitted, Error: errorM,
			Text: fmt.Sprintf("sees the buildings that have no height as about %.0f m (±%.0f m) high, not %.0f m", fitted, errorM, assumed),
		})
	}
	for _, o := range g.obstacles {
		offset := o.centre.Sub(found)
		all = append(all, radiomap.Finding{
			Subject: radiomap.MissingObstacle, Found: 2 * o.radiusM, At: o.centre,
			Text: fmt.Sprintf("is shaded by something that the footprints lack, roughly %.0f m to its %s", offset.GroundNorm(), compassPoint(offset)),
		})
	}
	return all
}

// Misplaced is the finding that a transmitter does not stand where it is said to.
func Misplaced(stated, found geo.Point, errorM float64) radiomap.Finding {
	offset := found.Sub(stated)
	return radiomap.Finding{
		Subject: radiomap.TransmitterPosition, Found: offset.GroundNorm(), Error: errorM, At: found,
		Text: fmt.Sprintf("seems to stand about %.0f m (±%.0f m) %s of its stated position", offset.GroundNorm(), errorM, compassPoint(offset)),
	}
}

func compassPoint(direction geo.Point) string {
	names := [...]string{"north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"}
	return names[(int(math.Round(direction.Azimuth()/(math.Pi/4)))+len(names))%len(names)]
}

func meanHeight(footprints []buildings.Footprint) float64 {
	if len(footprints) == 0 {
		return buildings.DefaultHeightM
	}
	sum := 0.0
	for _, f := range footprints {
		sum += f.HeightM
	}
	return sum / float64(len(footprints))
}
