package footprints

import (
	"errors"
	"strings"
)

// subject is what is read of a file: its buildings, its woods, or a basemap's water. All are polygons.
type subject struct{ woods, basemap bool }

// is reports whether OpenStreetMap's tags describe one.
func (s subject) is(t tags) bool {
	if s.basemap {
		return t.isWater()
	}
	if s.woods {
		return t["natural"] == "wood" || t["landuse"] == "forest" || t["landcover"] == "trees" || t["fclass"] == "forest"
	}
	return t.isBuilding()
}

// isOther reports whether a polygon from a general map export is something else.
func (s subject) isOther(t tags) bool {
	if s.basemap {
		return !t.isWater()
	}
	if s.woods {
		return !s.is(t) && (t.isBuilding() || t.otherLandUse() || t["fclass"] != "" || t["osm_id"] != "" || t["osm_way_id"] != "" || t["@id"] != "")
	}
	return t.otherLandUse()
}

// mayTag reports whether a key can mark one.
func (s subject) mayTag(key string) bool {
	if s.basemap {
		return key == "highway" || key == "railway" || key == "waterway" || key == "natural" || key == "landuse"
	}
	if s.woods {
		return key == "natural" || key == "landuse" || key == "landcover"
	}
	return strings.HasPrefix(key, "building")
}

// marksExport reports whether a shapefile with this column is a general map. In a city's layer of
// buildings, a column such as LANDUSE describes the building.
func (s subject) marksExport(column string) bool {
	return column == "building" || s.woods && (column == "osm_id" || column == "natural")
}

// largestM is how far beyond the area nodes are kept, to complete the outlines on its edge.
func (s subject) largestM() float64 {
	switch {
	case s.woods:
		return 5000
	case s.basemap:
		return 1000
	}
	return 600
}

var forWoods = strings.NewReplacer(
	"wr/building wr/building:part", "wr/natural=wood wr/landuse=forest",
	"buildings.height", "vegetation.height", "buildings.crs", "vegetation.crs", "buildings.layer", "vegetation.layer",
	"m, ft or levels", "m or ft", "not GeoJSON", "not a GeoTIFF, an ESRI ASCII grid, GeoJSON",
	"buildings", "woods", "building ", "wood ", "building;", "wood;", "1 building", "1 wood",
)

// word suits a message, which is written for buildings, to the subject.
func (s subject) word(message string) string {
	if s.woods {
		return forWoods.Replace(message)
	}
	return message
}

func (s subject) wordError(err error) error {
	if worded := s.word(err.Error()); worded != err.Error() {
		return errors.New(worded)
	}
	return err
}
