package mission

import (
	"fmt"
	"slices"

	"cgmap/model/plan"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/storage/format/picture"
)

// figure draws the plan over the map's uncertainty, in each layer that has a stop.
func (m Mission) figure() picture.Figure {
	route := picture.Route{Dashed: !m.Flight}
	for _, zone := range m.KeepOut {
		route.KeepOut = append(route.KeepOut, zone)
	}
	for i, p := range m.points() {
		mark := picture.RoutePoint{At: m.Path[i].At}
		switch p.role {
		case plan.Stop:
			mark.Label = fmt.Sprint(p.stop)
		case plan.Start:
			mark.Label = "S"
		}
		route.Points = append(route.Points, mark)
	}
	group := picture.Group{Label: "Standard deviation now, dB", Scale: picture.Scale{Palette: picture.Uncertainty}}
	known := m.Map
	if known == nil {
		known, group.Label = radiomap.New(m.Grid), "Standard deviation, dB: not yet known"
	}
	for layer, heightM := range m.Grid.HeightsM {
		if slices.ContainsFunc(m.Path, func(w plan.Waypoint) bool { return w.At.Z == heightM }) {
			group.Panels = append(group.Panels, picture.Panel{
				Title: fmt.Sprintf("At %g m", heightM), Values: known.SigmaDB, Layer: layer, Measured: m.Measured, Route: &route, Sectors: m.sectors(),
			})
		}
	}
	return picture.Figure{Title: m.Summary(), Subtitle: m.caution(), Site: m.Site, Groups: []picture.Group{group}}
}

// sectors are a network's listed transmitters.
func (m Mission) sectors() (sectors []picture.Sector) {
	if m.Site.Network == nil {
		return nil
	}
	for _, l := range m.Site.Network.Listed {
		if l.Position != nil {
			sectors = append(sectors, picture.Sector{Transmitter: &site.Transmitter{Position: *l.Position, Antenna: l.Antenna}})
		}
	}
	return sectors
}
