package doctor

import (
	"context"
	"fmt"
	"math"
	"slices"

	"cgmap/agent/settings"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// A macro cell serves some kilometres. Beyond the second distance it is below the horizon.
const farTransmitterM, impossibleTransmitterM = 5e3, 50e3

func checkSite(ctx context.Context, s *settings.Settings, position *geo.LatLon) Report {
	const area subject = "area"
	place, err := s.Site(position)
	if err != nil {
		report := Report{area.warn("get a fix, or set area.south and area.west", "not checked, nor the buildings: %v", err)}
		// The grid's size does not depend on where it will lie.
		if anywhere, err := s.Site(&geo.LatLon{}); err == nil {
			report = append(report, checkMemory(s.Estimator, anywhere))
		}
		return report
	}
	grid := place.Grid
	report := Report{area.pass("%g m by %g m in cells of %g m", grid.WidthM(), grid.LengthM(), grid.CellM)}
	if warning := survey.SmallCellWarning(place); warning != "" {
		report = append(report, area.warn("", "%s", warning))
	}
	if position != nil {
		if distanceM := distanceTo(grid, *position); distanceM > 0 {
			report = append(report, area.warn("drive or fly into it, or correct area.south and area.west; a stored survey keeps its area, so give survey a new name at a new site",
				"the rig is %s outside the area, where readings enter no cell", describeDistance(distanceM)))
		} else {
			report[0].text += ", and the rig is in it"
		}
	}
	built, buildingsReport := checkBuildings(ctx, s.Buildings, place)
	built, groundReport := checkGround(ctx, s, built)
	return slices.Concat(report, checkTransmitter(place), buildingsReport, groundReport, Report{checkMemory(s.Estimator, built)})
}

const memory subject = "memory"

func checkMemory(config settings.Estimator, place site.Site) finding {
	if place.Network != nil {
		return checkNetworkMemory(config, place)
	}
	// This many cells of 5 m are 50 km of road.
	const fewMeasured = 10_000
	const advice = "make that change, and give survey a new name if its grid changes; as it is, the rig records and sends cells, but "
	budget := config.RigBudget()
	if err := budget.Check(config.Method, place, 0); err != nil {
		return memory.fail(advice+"makes no map", "%v", err)
	}
	most := budget.MostMeasured(config.Method, place)
	if err := budget.Check(config.Method, place, min(fewMeasured, place.Grid.Len())); err != nil {
		return memory.warn(fmt.Sprintf("%sits map stops at %s", advice, units.Count(most, "measured cell")), "%v", err)
	}
	return memory.pass("a fit needs about %d MB at first, and %s: enough for %s", estimate.PeakBytes(config.Method, place, 0)>>20, budget, units.Count(most, "measured cell"))
}

func checkTransmitter(place site.Site) Report {
	const transmitter subject = "transmitter"
	if place.Network != nil {
		return checkList(place)
	}
	if place.Transmitter == nil {
		return Report{transmitter.warn("add a transmitter section for a better map", "none is set, so its position is estimated from the readings")}
	}
	position := place.Transmitter.Position
	distanceM, advice := distanceTo(place.Grid, position), "check transmitter.lat and transmitter.lon, and area.south and area.west"
	switch near := func(lat, lon float64) bool {
		return distanceTo(place.Grid, geo.LatLon{Lat: lat, Lon: lon}) < farTransmitterM
	}; {
	case near(position.Lon, position.Lat):
		advice = "latitude and longitude look swapped, in transmitter or in area"
	case near(position.Lat, -position.Lon), near(-position.Lat, position.Lon):
		advice = "a sign looks wrong, in transmitter or in area: south and west are negative"
	}
	switch {
	case distanceM > impossibleTransmitterM:
		return Report{transmitter.fail(advice, "far from the area: %s", describeDistance(distanceM))}
	case distanceM > farTransmitterM:
		return Report{transmitter.warn(advice, "far from the area: %s", describeDistance(distanceM))}
	case distanceM > 0:
		return Report{transmitter.pass("%s outside the area", describeDistance(distanceM))}
	}
	return Report{transmitter.pass("in the area")}
}

// checkBuildings also returns the site with the buildings that it found.
func checkBuildings(ctx context.Context, config settings.Buildings, place site.Site) (site.Site, Report) {
	const buildings subject = "buildings"
	if config.File == "" {
		return place, Report{buildings.pass("none are set, so the map takes the area for open ground")}
	}
	found, err := config.Load(ctx, place, nil)
	if err != nil {
		return place, Report{buildings.fail("correct buildings.file, or leave it out", "%v", err)}
	}
	place.Footprints = found.Footprints
	if warning := found.Warning(); warning != "" {
		return place, Report{buildings.warn("use a file that covers the area", "%s", warning)}
	}
	report := Report{buildings.pass("%s", found)}
	for _, warning := range found.Doubts() {
		report = append(report, buildings.warn("check the buildings section of the settings", "%s", warning))
	}
	if place.Transmitter != nil && place.Buildings().Indoors(place.Transmitter.In(place.Grid.Frame)) {
		report = append(report, buildings.warn("if it is on the roof, check transmitter.height_m, which is above the ground, and the building's height",
			"the transmitter is inside a building"))
	}
	return place, report
}

// distanceTo is zero inside the area. Far from it, the flat frame makes it a rough figure.
func distanceTo(grid geo.Grid, position geo.LatLon) float64 {
	p := grid.Frame.Local(position, 0)
	return math.Hypot(max(-p.X, p.X-grid.WidthM(), 0), max(-p.Y, p.Y-grid.LengthM(), 0))
}

func describeDistance(metres float64) string {
	if metres < 2000 {
		return fmt.Sprintf("%.0f m", math.Ceil(metres))
	}
	return fmt.Sprintf("about %.0f km", metres/1000)
}
