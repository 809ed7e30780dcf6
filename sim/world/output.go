package world

import (
	"bufio"
	"fmt"
	"io"
	"math"

	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/storage/format/export"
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
	grid, out := n.Site.Grid, bufio.NewWriter(to)
	fmt.Fprintln(out, "transmitter,lat,lon,height_m,power_dbm,best") // Flush reports any error
	servers, _ := BestServers(truths)
	for i, t := range n.Transmitters {
		id := export.CSVText(t.ID)
		for cell, server := range servers {
			if math.IsNaN(float64(server)) {
				continue
			}
			centre, best := grid.Centre(grid.Cell(cell)), 0
			if i == int(server) {
				best = 1
			}
			position := grid.Frame.LatLon(centre)
			fmt.Fprintf(out, "%s,%.8f,%.8f,%g,%.2f,%d\n", id, position.Lat, position.Lon, centre.Z, truths[i][cell], best)
		}
	}
	return out.Flush()
}

// Float32s converts a world's Truth to the form in which maps and pictures hold levels.
func Float32s(truth []units.DBm) []float32 {
	values := make([]float32, len(truth))
	for i, power := range truth {
		values[i] = float32(power)
	}
	return values
}
