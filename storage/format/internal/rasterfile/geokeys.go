package rasterfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/crs"
)

// Keys and codes of GeoTIFF 1.1.
const (
	keyModelType      = 1024
	keyRasterType     = 1025
	keyGeographic     = 2048
	keyDatum          = 2050
	keyProjected      = 3072
	keyProjection     = 3074
	keyLinearUnits    = 3076
	keyVertical       = 4096
	keyVerticalUnits  = 4099
	modelGeographic   = 2
	pixelIsPoint      = 2
	userDefined       = 32767
	firstNorthernZone = 16001 // of UTM
	firstSouthernZone = 16101
)

var (
	unitsM = map[int]float64{9001: 1, 9002: MetresInFoot, 9003: 1200.0 / 3937}
	// verticalInFeet are the EPSG codes of heights in feet: NGVD29, Poolbeg, the Cayman Islands', NAVD88 and mean sea level.
	verticalInFeet = []int{5702, 5754, 6130, 6131, 6132, 6360, 8228, 8050, 8052}
)

// geoKeys are those whose value is one code.
func (d *directory) geoKeys() map[int]int {
	keys := map[int]int{}
	for entry := range slices.Chunk(d.numbers(tagGeoKeys), 4) {
		if len(entry) == 4 && entry[1] == 0 {
			keys[int(entry[0])] = int(entry[3])
		}
	}
	return keys
}

func (d *directory) georeference(f *File) (err error) {
	keys := d.geoKeys()
	switch m, tie, scale := d.numbers(tagTransformation), d.numbers(tagTiepoints), d.numbers(tagPixelScale); {
	case len(scale) >= 2 && len(tie) >= 6:
		f.across, f.down = geo.Point{X: scale[0]}, geo.Point{Y: -math.Abs(scale[1])} // as GDAL reads a negative scale
		f.origin = geo.Point{X: tie[3], Y: tie[4]}.Sub(f.at(tie[0], tie[1]))
	case len(m) == 16:
		f.origin, f.across, f.down = geo.Point{X: m[3], Y: m[7]}, geo.Point{X: m[0], Y: m[4]}, geo.Point{X: m[1], Y: m[5]}
	default:
		return errors.New("the TIFF does not say where it lies; if a world file or control points do, convert it with: " + Conversion)
	}
	if keys[keyRasterType] == pixelIsPoint {
		f.origin = f.at(-0.5, -0.5)
	}
	if slices.Contains(verticalInFeet, keys[keyVertical]) {
		f.UnitM = cmp.Or(f.UnitM, MetresInFoot)
	}
	f.UnitM = cmp.Or(f.UnitM, unitsM[keys[keyVerticalUnits]])
	if vertical := keys[keyVertical]; vertical != 0 && vertical != userDefined {
		f.UnitM = cmp.Or(f.UnitM, 1)
	}
	if d.system != "" {
		f.System, err = parseSystem(d.system)
		return err
	}
	if keys[keyModelType] == 0 && keys[keyProjected] == 0 && keys[keyGeographic] == 0 {
		return ErrNoSystem
	}
	f.System, err = systemOf(keys, d.text(tagGeoText))
	return unsupported(err)
}

func systemOf(keys map[int]int, citations string) (crs.System, error) {
	coded := func(key int) bool { return keys[key] != 0 && keys[key] != userDefined }
	geographic := keys[keyGeographic]
	if !coded(keyGeographic) && coded(keyDatum) {
		geographic = keys[keyDatum] - 2000 // EPSG numbers the older datums so
	}
	unitM := unitsM[keys[keyLinearUnits]]
	_, wkt, fromArcGIS := strings.Cut(citations, "ESRI PE String = ")
	switch projection := keys[keyProjection]; {
	case keys[keyModelType] != modelGeographic && coded(keyProjected):
		system, err := crs.FromEPSG(keys[keyProjected])
		if err == nil && unitM != 0 && math.Abs(unitM/system.UnitM()-1) > 1e-9 {
			err = fmt.Errorf("its unit is not that of EPSG:%d", keys[keyProjected])
		}
		return system, err
	case fromArcGIS:
		wkt, _, _ = strings.Cut(wkt, "|")
		return crs.Parse(wkt)
	case !coded(keyGeographic) && !coded(keyDatum):
	case keys[keyModelType] == modelGeographic || keys[keyModelType] == 0 && keys[keyProjected] == 0:
		return crs.FromEPSG(geographic)
	case projection >= firstNorthernZone && projection < firstNorthernZone+60, projection >= firstSouthernZone && projection < firstSouthernZone+60:
		datum, err := crs.FromEPSG(geographic)
		if err != nil {
			return datum, err
		}
		utm := crs.Projection{Method: crs.TransverseMercator, UnitM: cmp.Or(unitM, 1), Scale: 0.9996, FalseEastingM: 500_000}
		if utm.Origin.Lon = float64(6*(projection%100) - 183); projection >= firstSouthernZone {
			utm.FalseNorthingM = 10_000_000
		}
		return datum.Project(utm)
	}
	name, _, _ := strings.Cut(citations, "|")
	return crs.System{}, fmt.Errorf("its coordinate system, %.80q, has no EPSG code", name)
}

// coding says what a stored number means.
type coding struct {
	scale, offset, noData float64
	marksVoids            bool
}

// coding reads GDAL's tags. unitM is zero if they name no unit.
func (d *directory) coding() (c coding, unitM float64) {
	c.scale = 1
	if v, err := strconv.ParseFloat(strings.TrimSpace(d.text(tagGDALNoData)), 64); err == nil {
		c.noData, c.marksVoids = v, true
	}
	var metadata struct {
		Items []struct {
			Role  string `xml:"role,attr"`
			Value string `xml:",chardata"`
		} `xml:"Item"`
	}
	_ = xml.Unmarshal([]byte(d.text(tagGDALMetadata)), &metadata) // most files have none
	for _, item := range metadata.Items {
		value := strings.ToLower(strings.TrimSpace(item.Value))
		switch number, err := strconv.ParseFloat(value, 64); {
		case item.Role == "scale" && err == nil:
			c.scale = number
		case item.Role == "offset" && err == nil:
			c.offset = number
		case item.Role == "unittype":
			unitM = unitNamed(value)
		}
	}
	return c, unitM
}

func unitNamed(name string) float64 {
	switch {
	case name == "m" || strings.HasPrefix(name, "met"):
		return 1
	case name == "dm" || strings.HasPrefix(name, "decimet"):
		return 0.1
	case name == "cm" || strings.HasPrefix(name, "centimet"):
		return 0.01
	case strings.Contains(name, "ft") || strings.Contains(name, "foot") || strings.Contains(name, "feet"):
		return MetresInFoot
	}
	return 0
}
