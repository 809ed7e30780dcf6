package demo

import (
	"fmt"
	"math"
	"path/filepath"

	"cgmap/model/score"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/world"
	"cgmap/storage/format/atomicfile"
	"cgmap/storage/format/picture"
)

const pictureFile = "truth-and-estimate.png"

// report prints the received map's error, and draws it beside the truth.
func report(o Options, w *world.World, truth []units.DBm, view watch.View) error {
	grid, received := w.Site.Grid, view.Map
	measured := make([]bool, grid.Len())
	for _, c := range view.Cells {
		measured[grid.Index(c.Cell)] = true
	}
	var everywhere, unvisited score.Tally
	difference := world.Float32s(truth)
	for i, power := range truth {
		difference[i] = received.PowerDBm[i] - difference[i]
		if math.IsNaN(float64(power)) {
			continue
		}
		if !received.Has(i) {
			return fmt.Errorf("the received map lacks the outdoor cell %v", grid.Cell(i))
		}
		estimate, sigma := units.DBm(received.PowerDBm[i]), units.DB(received.SigmaDB[i])
		everywhere.Add(power, estimate, sigma)
		if !measured[i] {
			unvisited.Add(power, estimate, sigma)
		}
	}
	all, rest := everywhere.Errors(), unvisited.Errors()
	figure := picture.Figure{
		Title:    "A simulated drive, as an MQTT subscriber received it",
		Subtitle: fmt.Sprintf("%d measured cells, method %s, RMSE %.1f dB", len(view.Cells), view.Model.Method, all.RMSE),
		Site:     w.Site,
		Groups: []picture.Group{
			{Label: picture.PowerLabel(w.Site.Level), Panels: []picture.Panel{
				{Title: "Truth", Values: world.Float32s(truth)},
				{Title: "Estimate", Values: received.PowerDBm, Measured: survey.Observations(view.Cells), Scatterers: received.Model.Scatterers},
			}},
			{Label: "Error, dB", Scale: picture.Scale{Palette: picture.Difference}, Panels: []picture.Panel{
				{Title: "Estimate less truth", Values: difference},
			}},
		},
	}
	path := filepath.Join(o.Dir, pictureFile)
	if err := atomicfile.Write(path, figure.WritePNG); err != nil {
		return err
	}
	_, err := fmt.Fprintf(o.Results, `
The map that an MQTT subscriber received (method %s, %d readings in %d cells):
  RMSE %.2f dB over all %d outdoor cells
  RMSE %.2f dB over the %d that the vehicle did not visit; %.0f %% of them are within their 90 %% interval
Picture: %s
`, view.Model.Method, view.Samples(), len(view.Cells), all.RMSE, all.Cells, rest.RMSE, rest.Cells, 100*rest.Coverage, path)
	return err
}
