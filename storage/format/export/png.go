package export

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"cgmap/model/basemap"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/picture"
)

func (h *sheet) writePNG(w io.Writer) error {
	base := cmp.Or(h.Basemap, &basemap.Map{})
	var f picture.Figure
	switch {
	case h.what == Best:
		servers := h.tables[0].serverFigure()
		servers.Basemap = base
		return servers.WritePNG(w)
	case h.several():
		f = h.figure()
	default:
		f = h.tables[0].figure()
	}
	f.Basemap = base
	return f.WritePNG(w)
}

// figure joins the figures of a network's foremost transmitters, so that they share their colour scales.
func (h *sheet) figure() picture.Figure {
	const mostPanels = 24
	layers := len(h.Site.Grid.HeightsM)
	shown := h.foremost(max(mostPanels/layers, 1))
	joined := picture.Figure{Title: h.titled("Received power"), Subtitle: h.Network.DescribeHeard() + "."}
	if len(shown) < len(h.Network.Transmitters) {
		joined.Subtitle += fmt.Sprintf(" Shown: %d, the listed and the best measured. Choose others with --transmitter.", len(shown))
	}
	for _, t := range shown {
		f := t.figure()
		joined.Site = f.Site
		for i, g := range f.Groups {
			if i == len(joined.Groups) {
				joined.Groups = append(joined.Groups, picture.Group{Label: g.Label, Scale: g.Scale})
			}
			for _, p := range g.Panels {
				p.Title, p.Scatterers = t.caption(p.Layer, i > 0), nil
				if t.Site.Transmitter != nil {
					p.Sectors = []picture.Sector{{Transmitter: t.Site.Transmitter}}
				}
				joined.Groups[i].Panels = append(joined.Groups[i].Panels, p)
			}
		}
	}
	joined.Notes = findingNotes(h.Network.Findings())
	joined.Site.Transmitter, joined.Site.Network = nil, h.Site.Network
	return joined
}

// caption heads a panel of one of a network's transmitters.
func (t *table) caption(layer int, uncertainty bool) string {
	caption := printable(t.member.ID)
	if len(t.grid.HeightsM) > 1 {
		caption += fmt.Sprintf(" at %g m", t.grid.HeightsM[layer])
	}
	if uncertainty {
		return caption + ": uncertainty"
	}
	caption += ": " + units.Count(len(t.Cells), "cell")
	if t.what == Map {
		caption += fmt.Sprintf(", expected error %.1f dB", t.Map.ExpectedRMSE())
	}
	if t.what == Map && t.Map.Model.Location != nil {
		return caption + ", position estimated"
	}
	if t.Site.Transmitter == nil {
		return caption + ", no position"
	}
	if _, inside := t.grid.Locate(t.Site.Transmitter.In(t.grid.Frame)); !inside {
		caption += ", off the map"
	}
	return caption
}

// figure shows a map beside its uncertainty, or the measured cells alone.
func (t *table) figure() picture.Figure {
	power := picture.Group{Label: picture.PowerLabel(t.level())}
	grid, powerDBm := t.rasterGrid(), t.raster()
	if t.what == Cells {
		drawn := t.Site
		drawn.Grid = grid
		power.Panels = t.panels("Measured", picture.Panel{Values: powerDBm})
		return picture.Figure{Title: t.title(), Subtitle: t.summary(), Site: drawn, Groups: []picture.Group{power}}
	}
	measured := survey.Observations(t.Cells)
	power.Panels = t.panels("Estimate", picture.Panel{Values: powerDBm, Measured: measured, Scatterers: t.Map.Model.Scatterers, Location: t.Map.Model.Location})
	sigma := picture.Group{
		Label:  "Standard deviation, dB",
		Scale:  picture.Scale{Palette: picture.Uncertainty},
		Panels: t.panels("Uncertainty", picture.Panel{Values: t.Map.SigmaDB, Measured: measured}),
	}
	return picture.Figure{Title: t.title(), Subtitle: t.summary(), Notes: t.notes(), Site: t.Site, Groups: []picture.Group{power, sigma}}
}

func (t *table) notes() (notes []string) {
	if l := t.Map.Model.Location; l != nil {
		notes = append(notes, "The transmitter is "+l.Describe(t.grid.Frame)+".")
	}
	return append(notes, findingNotes(network.LoneFindings(t.Site, t.Map.Model))...)
}

func findingNotes(findings []network.Finding) (notes []string) {
	for _, f := range findings {
		notes = append(notes, "Finding: "+f.String()+".")
	}
	return notes
}

func (t *table) panels(title string, like picture.Panel) []picture.Panel {
	panels := slices.Repeat([]picture.Panel{like}, len(t.grid.HeightsM))
	for layer, h := range t.grid.HeightsM {
		panels[layer].Layer, panels[layer].Title = layer, fmt.Sprintf("%s at %g m", title, h)
	}
	return panels
}

func (t *table) title() string {
	title := "Received power"
	if tx := t.Site.Transmitter; tx != nil && tx.Frequency > 0 {
		title += fmt.Sprintf(" at %g MHz", math.Round(float64(tx.Frequency)/1e3)/1e3)
	}
	return t.titled(title)
}

func (s Survey) titled(title string) string {
	if s.Name != "" && s.Name != "default" {
		title += ": " + s.Name
	}
	return title
}

func (t *table) summary() string {
	s := fmt.Sprintf("Measured cells: %d.", len(t.Cells))
	if t.what == Map {
		s += fmt.Sprintf(" Method: %s, %s.", t.Map.Model.Method, radiomap.DescribeErrors(t.Map.ExpectedRMSE(), t.Map.Model.CrossValidatedRMSE))
	}
	if offset, known := t.gain(0); known {
		s += fmt.Sprintf(" Transmit power: %g dBm.", 0-offset)
	}
	return s
}
