package export

import (
	"fmt"
	"math"
	"slices"

	"cgmap/model/survey"
	"cgmap/storage/format/picture"
)

// figure shows a map beside its uncertainty, or the measured cells alone.
func (t *table) figure() picture.Figure {
	power := picture.Group{Label: picture.PowerLabel(t.level())}
	grid, powerDBm := t.raster()
	if t.what == Cells {
		drawn := t.Site
		drawn.Grid = grid
		power.Panels = t.panels("Measured", picture.Panel{Values: powerDBm})
		return picture.Figure{Title: t.title(), Subtitle: t.summary(), Site: drawn, Groups: []picture.Group{power}}
	}
	measured := survey.Observations(t.Cells)
	power.Panels = t.panels("Estimate", picture.Panel{Values: powerDBm, Measured: measured, Scatterers: t.Map.Model.Scatterers})
	sigma := picture.Group{
		Label:  "Standard deviation, dB",
		Scale:  picture.Scale{Palette: picture.Uncertainty},
		Panels: t.panels("Uncertainty", picture.Panel{Values: t.Map.SigmaDB, Measured: measured}),
	}
	return picture.Figure{Title: t.title(), Subtitle: t.summary(), Site: t.Site, Groups: []picture.Group{power, sigma}}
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
	if t.Name != "" && t.Name != "default" {
		title += ": " + t.Name
	}
	return title
}

func (t *table) summary() string {
	s := fmt.Sprintf("Measured cells: %d.", len(t.Cells))
	if t.what == Map {
		s += fmt.Sprintf(" Method: %s.", t.Map.Model.Method)
		if rmse := t.Map.Model.CrossValidatedRMSE; rmse > 0 {
			s += fmt.Sprintf(" Cross-validated error: %.1f dB.", rmse)
		}
	}
	if offset, known := t.gain(0); known {
		s += fmt.Sprintf(" Transmit power: %g dBm.", 0-offset)
	}
	return s
}
