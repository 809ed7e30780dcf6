package world

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"math"

	"cgmap/model/geo"
	"cgmap/model/units"
)

// WriteTruth writes a world's Truth as CSV, with a row for each outdoor cell's centre.
func WriteTruth(to io.Writer, grid geo.Grid, truth []units.DBm) error {
	out := bufio.NewWriter(to)
	fmt.Fprintln(out, "lat,lon,height_m,power_dbm") // Flush reports any error
	for i, power := range truth {
		if centre := grid.Centre(grid.Cell(i)); !math.IsNaN(float64(power)) {
			position := grid.Frame.LatLon(centre)
			fmt.Fprintf(out, "%.8f,%.8f,%g,%.2f\n", position.Lat, position.Lon, centre.Z, power)
		}
	}
	return out.Flush()
}

// WriteNetworkTruth is WriteTruth with a row for each transmitter and cell. Its column "best" is 1 for the cell's strongest.
func WriteNetworkTruth(to io.Writer, n *Network, truths [][]units.DBm) error {
	grid, out := n.Site.Grid, csv.NewWriter(to)
	_ = out.Write([]string{"transmitter", "lat", "lon", "height_m", "power_dbm", "best"}) // Error reports any
	servers, _ := BestServers(truths)
	for cell, best := range servers {
		if math.IsNaN(float64(best)) {
			continue
		}
		centre := grid.Centre(grid.Cell(cell))
		position := grid.Frame.LatLon(centre)
		for i, t := range n.Transmitters {
			isBest := "0"
			if i == int(best) {
				isBest = "1"
			}
			_ = out.Write([]string{
				t.ID, fmt.Sprintf("%.8f", position.Lat), fmt.Sprintf("%.8f", position.Lon), fmt.Sprint(centre.Z), fmt.Sprintf("%.2f", truths[i][cell]), isBest,
			})
		}
	}
	out.Flush()
	return out.Error()
}

// Float32s converts a world's Truth to the form in which maps and pictures hold levels.
func Float32s(truth []units.DBm) []float32 {
	values := make([]float32, len(truth))
	for i, power := range truth {
		values[i] = float32(power)
	}
	return values
}
