package crs

import (
	_ "embed" // for the tables
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cgmap/model/geo"
)

//go:generate python3 tables.py

// Each table's header names its columns.
var (
	//go:embed datums.tsv
	datumTable string
	//go:embed projected.tsv
	projectedTable string
)

// webMercatorCodes include ESRI's and the informal one, which files give as EPSG's.
var webMercatorCodes = []int{3857, 3785, 900913, 102100, 102113}

// FromEPSG returns the system with an EPSG code. Of a compound system it returns the horizontal part.
func FromEPSG(code int) (System, error) {
	if slices.Contains(webMercatorCodes, code) {
		return System{}.Project(Projection{Method: WebMercator, UnitM: 1, Scale: 1})
	}
	if row := find(datumTable, 1, strconv.Itoa(code)); row != nil {
		return System{datum: datumOf(row)}, nil
	}
	row := find(projectedTable, 0, strconv.Itoa(code))
	if row == nil {
		return System{}, fmt.Errorf("EPSG:%d is not among the coordinate systems that are supported", code)
	}
	v := numbers(row[3])
	p := Projection{Method: TransverseMercator, UnitM: v[0], Origin: geo.LatLon{Lat: v[1], Lon: v[2]}, Scale: v[3], FalseEastingM: v[4], FalseNorthingM: v[5]}
	if row[2] == "lcc" {
		p.Method, p.Parallels = LambertConformalConic, [2]float64(v[6:])
	}
	return System{datum: datumOf(find(datumTable, 0, row[1]))}.Project(p)
}

var (
	epsgName      = regexp.MustCompile(`(?i)^(?:.*?\b(?:EPSG|ESRI)(?:\.xml#|[:/ ]+(?:[\d.]+[:/])?))?(\d{4,6})(?:\+\d+|,.*)?$`)
	lonLatName    = regexp.MustCompile(`(?i)(?:^|[:/])(?:CRS:?8[34]h?|WGS ?84)$`)
	wktDefinition = regexp.MustCompile(`^\w+\s*[\[(]`)
)

// Parse takes a name such as EPSG:2263 or urn:ogc:def:crs:OGC:1.3:CRS84, or well-known text.
func Parse(name string) (System, error) {
	name = strings.TrimSpace(name)
	switch match := epsgName.FindStringSubmatch(name); {
	case wktDefinition.MatchString(name):
		return fromWKT(name)
	case lonLatName.MatchString(name):
		return System{}, nil
	case match != nil:
		code, _ := strconv.Atoi(match[1]) // a few digits
		return FromEPSG(code)
	}
	return System{}, fmt.Errorf("%.60q is neither an EPSG code nor well-known text", name)
}

// find returns the row of a table that lists a word in a column, or nil.
func find(table string, column int, word string) []string {
	for line := range strings.Lines(table) {
		if line[0] == '#' || !strings.Contains(line, word) {
			continue
		}
		if row := strings.Split(line, "\t"); slices.Contains(strings.Fields(row[column]), word) {
			return row
		}
	}
	return nil
}

func datumOf(row []string) datum {
	shape, shift := numbers(row[2]), numbers(row[3])
	if len(shift) == 0 {
		return datum{}
	}
	return datum{ellipsoid{shape[0], shape[1]}, [7]float64(shift)}
}

func numbers(list string) []float64 {
	var values []float64
	for word := range strings.FieldsSeq(list) {
		v, _ := strconv.ParseFloat(word, 64) // the tests check every row
		values = append(values, v)
	}
	return values
}
