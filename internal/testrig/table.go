package testrig

import (
	"encoding/csv"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Place is a cell's centre, in millionths of a degree and in decimetres.
type Place struct{ Lat, Lon, Height int64 }

// NewPlace rounds a centre.
func NewPlace(lat, lon, heightM float64) Place {
	return Place{int64(math.Round(lat * 1e6)), int64(math.Round(lon * 1e6)), int64(math.Round(heightM * 10))}
}

// Column reads one column of a CSV file of cells, such as a map or the simulator's truth.
func Column(tb testing.TB, path, name string) map[Place]float64 {
	tb.Helper()
	values := map[Place]float64{}
	for _, column := range Columns(tb, path, name) {
		maps.Copy(values, column)
	}
	return values
}

// Columns is Column for each transmitter of a network's file. Any other file's is under "".
func Columns(tb testing.TB, path, name string) map[string]map[Place]float64 {
	tb.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(content))).ReadAll()
	if err != nil || len(rows) == 0 {
		tb.Fatalf("%s has no table: %v", path, err)
	}
	values, idColumn := map[string]map[Place]float64{}, slices.Index(rows[0], "transmitter")
	for _, row := range rows[1:] {
		number := func(column string) float64 {
			i := slices.Index(rows[0], column)
			if i < 0 {
				tb.Fatalf("%s has no column %s", path, column)
			}
			value, err := strconv.ParseFloat(row[i], 64)
			if err != nil {
				tb.Fatalf("%s: %v", path, err)
			}
			return value
		}
		id := ""
		if idColumn >= 0 {
			id = row[idColumn]
		}
		if values[id] == nil {
			values[id] = map[Place]float64{}
		}
		values[id][NewPlace(number("lat"), number("lon"), number("height_m"))] = number(name)
	}
	return values
}

// Differences are the absolute differences at the places that both columns have, in ascending order.
func Differences(a, b map[Place]float64) (differences []float64) {
	for place, value := range a {
		if other, shared := b[place]; shared {
			differences = append(differences, math.Abs(value-other))
		}
	}
	slices.Sort(differences)
	return differences
}
