package doctor

import (
	"cmp"
	"maps"
	"slices"

	"cgmap/agent/refit"
	"cgmap/agent/settings"
	"cgmap/drivers/device"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

const list subject = "network"

// checkList expects some of the listed transmitters to be far away, as most of an operator's are.
func checkList(place site.Site) Report {
	listed := place.Network.Listed
	placed, near := positioned(place)
	switch {
	case placed == 0:
		return Report{list.warn("list the transmitters with lat and lon for better maps", "%d listed, none with a position, so each position is estimated from the readings", len(listed))}
	case len(near) > 0:
		return Report{list.pass("%d listed, %d with a position, %d of those within %g km of the area", len(listed), placed, len(near), farTransmitterM/1000)}
	}
	nearestM, advice := impossibleTransmitterM+1, "check the list's lat and lon, and area.south and area.west"
	for _, l := range listed {
		if l.Position == nil {
			continue
		}
		nearestM = min(nearestM, distanceTo(place.Grid, *l.Position))
		if distanceTo(place.Grid, geo.LatLon{Lat: l.Position.Lon, Lon: l.Position.Lat}) < farTransmitterM {
			advice = "latitude and longitude look swapped, in the list or in area"
		}
	}
	if nearestM > impossibleTransmitterM {
		return Report{list.fail(advice, "none of the %d with a position is within %g km of the area", placed, impossibleTransmitterM/1000)}
	}
	return Report{list.warn(advice, "the nearest is far from the area: %s", describeDistance(nearestM))}
}

// positioned counts the listings that have a position, and returns those near the area.
func positioned(place site.Site) (placed int, near []site.Listing) {
	for _, l := range place.Network.Listed {
		if l.Position == nil {
			continue
		}
		placed++
		if distanceTo(place.Grid, *l.Position) <= farTransmitterM {
			near = append(near, l)
		}
	}
	return placed, near
}

func checkNetworkMemory(config settings.Estimator, place site.Site) finding {
	// This many cells of 5 m are 10 km of road.
	const usualMeasured = 2000
	placed, near := positioned(place)
	place.Network, place.Member = nil, true
	if placed > 0 {
		place.Transmitter = &site.Transmitter{} // where it stands makes no difference to the memory
	}
	config.Method = refit.MethodFor(place, config.Method)
	one := checkMemory(config, place)
	if one.verdict != passed {
		return one
	}
	budget, wanted := config.RigBudget(), min(len(near), config.MapLimit())
	warm := budget.MostWarm(config.Method, place, min(usualMeasured, place.Grid.Len()))
	if warm < wanted {
		return memory.warn("raise estimator.memory_mb, or choose larger cells or a smaller area; as it is, the other maps are refreshed far more slowly",
			"%s: enough to keep %s ready for the next fit, and %s near", budget, units.Count(warm, "map"), units.Inflect(len(near), "transmitter is", "transmitters are"))
	}
	return memory.pass("%s: enough to keep %s ready for the next fit, of the %d that may be mapped", budget, units.Count(min(warm, config.MapLimit()), "map"), config.MapLimit())
}

// checkIDs compares the ids that the sensor gave with the settings.
func checkIDs(s *settings.Settings, readings []device.Reading) Report {
	const ids subject = "ids"
	const mostNamed = 5
	sources := map[string]survey.Source{}
	for _, r := range readings {
		if r.Transmitter != "" {
			sources[r.Transmitter] = survey.Source{Transmitter: r.Transmitter, Channel: r.Channel, Frequency: r.Frequency}
		}
	}
	if len(sources) == 0 {
		return nil
	}
	named := slices.Sorted(maps.Keys(sources))[:min(len(sources), mostNamed)]
	if t := s.Transmitter; t != nil {
		maps.DeleteFunc(sources, func(_ string, source survey.Source) bool { return t.ID != "" && !source.Is(t.ID) })
		switch len(sources) {
		case 0:
			return Report{ids.warn("check transmitter.id, unless it is out of range here", "%q was not heard, unlike %q", t.ID, named)}
		case 1:
			return Report{ids.pass("the readings of %q will be kept", cmp.Or(t.ID, named[0]))}
		}
		return Report{ids.fail("choose one with transmitter.id, or map them all with a transmitters section", "several transmitters were heard, such as %q", named)}
	}
	var parts []survey.SourceCells
	for _, source := range sources {
		parts = append(parts, survey.SourceCells{Source: source})
	}
	heard := network.New(site.Site{Network: s.Network()}, parts)
	unlisted := slices.DeleteFunc(heard.Transmitters, func(t network.Transmitter) bool { return t.Listing != nil })
	report := Report{ids.pass("%d heard, %d of them listed, such as %q", len(sources), len(sources)-len(unlisted), named)}
	if n := s.Network(); n != nil && len(n.Listed) > 0 && len(unlisted) == len(sources) {
		report[0] = ids.warn("write the list's ids as the sensor does, unless those listed are out of range here", "%s", report[0].text)
	}
	for _, warning := range heard.Warnings {
		report = append(report, ids.warn("", "%s", warning))
	}
	return report
}
