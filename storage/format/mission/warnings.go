package mission

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"cgmap/model/plan"
)

// maxItems is what PX4 stores by default. ArduPilot stores about 700.
const maxItems = 500

// Warnings are what a person should know before using the plan in these formats.
// budgetM is the length that was asked for, or zero.
func (m Mission) Warnings(formats []Format, budgetM float64) []string {
	var warnings []string
	if slices.ContainsFunc(formats, Format.forAutopilot) {
		switch {
		case !m.Flight:
			warnings = append(warnings, "this is a ground layer: its mission joins the stops by straight lines, through any building in the way. Do not run it as it is")
		case m.Path[0].Role != plan.Start:
			warnings = append(warnings, "no start is given, so the way from the take-off to the first stop is not checked")
		}
		warnings = append(warnings, m.takeOffWarnings()...)
		if n := len(m.items()); n > maxItems {
			warnings = append(warnings, fmt.Sprintf(
				"the mission has %d items, and some autopilots hold only %d: plan fewer stops, or read it back after the upload to see that it is whole", n, maxItems))
		}
	}
	if m.Flight && len(m.Site.Footprints) == 0 {
		warnings = append(warnings, "the site has no buildings, so the flight avoids none")
	}
	const crownM = 10
	if trees := m.Site.Vegetation; m.Flight && trees != nil && trees.StepM > crownM {
		warnings = append(warnings, fmt.Sprintf(
			"the trees' heights are known only every %.0f m, so a single tall tree may be missed: raise the clearance to match", trees.StepM))
	}
	if i := slices.IndexFunc(m.KeepOut, m.outsideArea); i >= 0 {
		warnings = append(warnings, fmt.Sprintf("keep-out polygon %d lies outside the area: GeoJSON gives longitude first, then latitude", i+1))
	}
	const wellSpent = 0.8
	if m.LengthM < wellSpent*budgetM {
		warnings = append(warnings, fmt.Sprintf(
			"the route uses only %.0f m of the budget: no other cell worth measuring fits in it, or it has the limit of %d stops", m.LengthM, plan.MaxStops))
	}
	return warnings
}

func (m Mission) takeOffWarnings() (warnings []string) {
	start := m.Path[0]
	if !m.Flight || start.Role != plan.Start {
		return nil
	}
	if treeM := m.Site.Vegetation.In(m.Grid.Frame).At(start.At); treeM > 0 {
		warnings = append(warnings, fmt.Sprintf("the start is among trees of %.0f m, and the climb through them is not checked", treeM))
	}
	if !m.followsTerrain() {
		return warnings
	}
	warnings = append(warnings, fmt.Sprintf(
		"the mission's heights are above the ground at the start, which lies at %.0f m: take off there, or they will all be wrong", m.Terrain.At(start.At)))
	if lowest := slices.MinFunc(m.items(), func(a, b item) int { return cmp.Compare(a.heightM, b.heightM) }); lowest.heightM < 0 {
		warnings = append(warnings, fmt.Sprintf("the flight goes %.0f m below its take-off point: see that the autopilot accepts negative heights", -lowest.heightM))
	}
	return warnings
}

func (m Mission) outsideArea(zone plan.Polygon) bool {
	west, south, east, north := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for _, corner := range zone[0] {
		p := m.Grid.Frame.Local(corner, 0)
		west, south, east, north = min(west, p.X), min(south, p.Y), max(east, p.X), max(north, p.Y)
	}
	return east < 0 || north < 0 || west > m.Grid.WidthM() || south > m.Grid.LengthM()
}
