package world

import (
	"bufio"
	"fmt"
	"io"
	"math"
)

// WriteTruth writes Truth as CSV, with a row for each outdoor cell's centre.
func (w *World) WriteTruth(to io.Writer) error {
	out, grid := bufio.NewWriter(to), w.Site.Grid
	fmt.Fprintln(out, "lat,lon,height_m,power_dbm") // Flush reports any error
	for i, power := range w.Truth() {
		if centre := grid.Centre(grid.Cell(i)); !math.IsNaN(float64(power)) {
			position := grid.Frame.LatLon(centre)
			fmt.Fprintf(out, "%.8f,%.8f,%g,%.2f\n", position.Lat, position.Lon, centre.Z, power)
		}
	}
	return out.Flush()
}
