package route

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/text"
)

// maxStrayM is how far outside the area a waypoint may be. Further out, it is a mistake.
const maxStrayM = 1000

// These undo what a spreadsheet does to a file.
var (
	plain         = strings.NewReplacer(`"`, "", "−", "-")
	decimalCommas = strings.NewReplacer(",", ".", ";", ",", "\t", ",")
)

// ReadWaypoints passes on each line of "lat,lon" or "lat,lon,height_m" as it arrives, after an
// optional header. Without a height, a waypoint is at the lowest layer.
func ReadWaypoints(r io.Reader, grid geo.Grid, visit func(geo.Point) error) error {
	lines := bufio.NewScanner(text.NewReader(r))
	for number := 1; lines.Scan(); number++ {
		line := strings.TrimRight(strings.TrimSpace(plain.Replace(lines.Text())), ",;")
		if line == "" || strings.HasPrefix(strings.ToLower(line), "lat") {
			continue
		}
		waypoint, err := parseWaypoint(line, grid)
		if err == nil {
			err = visit(waypoint)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	return lines.Err()
}

func parseWaypoint(line string, grid geo.Grid) (geo.Point, error) {
	if strings.ContainsAny(line, ";\t") { // then a comma is a decimal one
		line = decimalCommas.Replace(line)
	}
	fields := strings.Split(line, ",")
	values := []float64{0, 0, grid.HeightsM[0]}
	for i, field := range fields[:min(len(fields), len(values))] {
		var err error
		if values[i], err = strconv.ParseFloat(strings.TrimSpace(field), 64); err != nil || len(fields) < 2 {
			return geo.Point{}, fmt.Errorf("%q is not lat,lon or lat,lon,height_m", line)
		}
	}
	p := grid.Frame.Local(geo.LatLon{Lat: values[0], Lon: values[1]}, values[2])
	strayM := max(-p.X, -p.Y, p.X-grid.WidthM(), p.Y-grid.LengthM(), p.Z-grid.HeightsM[len(grid.HeightsM)-1])
	if !(strayM <= maxStrayM && p.Z >= 0) {
		return geo.Point{}, fmt.Errorf("%q is below the ground, or over %d m from the area", line, maxStrayM)
	}
	return p, nil
}

// Through is the route from a parked start through the waypoints in a file.
func (n Navigator) Through(waypoints io.Reader) ([]geo.Point, error) {
	var route []geo.Point
	err := ReadWaypoints(waypoints, n.Grid, func(p geo.Point) error {
		if len(route) == 0 {
			start, outdoors := n.Start(p)
			if !outdoors {
				return fmt.Errorf("the start %s is inside a building", n.describe(start))
			}
			route = append(route, start)
		}
		way, err := n.way(route[len(route)-1], p)
		route = append(route, way...)
		return err
	})
	if err == nil && len(route) == 0 {
		err = errors.New("there are no waypoints")
	}
	return route, err
}
