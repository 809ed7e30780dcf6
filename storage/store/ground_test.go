package store_test

import (
	"bytes"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/storage/store"
)

func TestTheGroundIsStoredAndMayBeCorrected(t *testing.T) {
	path := tempPath(t)
	db, _ := begin(t, path, store.Options{})
	if file := readFile(t, path); bytes.Contains(file, []byte("CGM\x02")) || bytes.Contains(file, []byte(`"ground`)) {
		t.Error("a survey without ground is not of format 1")
	}
	hills, err := ground.NewRaster(geo.LatLon{Lat: -33.9, Lon: 151.2}, 200, 2, 2, []float32{1, 2, 3.5, -4})
	check(t, err)
	takeoff := geo.LatLon{Lat: -33.8995, Lon: 151.2005}
	for _, rasters := range [][2]*ground.Raster{{hills, nil}, {nil, hills}, {nil, nil}} {
		d := campus(t)
		d.Site.Terrain, d.Site.Vegetation = rasters[0], rasters[1]
		s, err := db.Begin(d)
		check(t, err)
		check(t, s.Commit(store.Batch{GroundM: new(50.0), Takeoff: &takeoff}))
		check(t, db.Close())

		db, err = store.Open(path, store.Options{})
		check(t, err)
		s, err = db.Find("")
		check(t, err)
		equal(t, "the site", s.Description().Site, d.Site)
		equal(t, "the take-off", *s.Takeoff(), takeoff)
	}
	check(t, db.Close())
	if !bytes.Contains(readFile(t, path), []byte("CGM\x02")) {
		t.Error("a release that knows no ground would take the file")
	}
}
