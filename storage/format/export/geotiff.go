package export

import (
	"fmt"
	"io"
	"math"
	"slices"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/geotiff"
)

// writeGeoTIFF gives bands by transmitter, then by layer from the lowest up, then by quantity. The grid
// follows parallels and meridians, so nothing is resampled.
func (h *sheet) writeGeoTIFF(w io.Writer) error {
	grid := h.Site.Grid
	extent := extentOf(grid)
	raster := geotiff.Raster{
		Cols: grid.Cols, Rows: grid.Rows, West: extent.west, North: extent.north,
		LonStep: (extent.east - extent.west) / float64(grid.Cols), LatStep: (extent.north - extent.south) / float64(grid.Rows),
	}
	for _, f := range h.facts() {
		raster.Metadata = append(raster.Metadata, geotiff.Item{Name: f.name, Value: f.value})
	}
	if h.what == Best {
		for i, server := range h.tables[0].service.servers {
			raster.Metadata = append(raster.Metadata, geotiff.Item{Name: fmt.Sprintf("transmitter_%d", i+1), Value: printable(server.Label)})
		}
	}
	for _, t := range h.tables {
		raster.Bands = append(raster.Bands, t.bands()...)
	}
	// A TIFF counts bands in 16 bits and bytes in 32. The rest is room for the directory.
	const mostBytes = 4e9
	if bands := len(raster.Bands); bands > math.MaxUint16 || 4*float64(bands)*float64(grid.Cols*grid.Rows) > mostBytes {
		return fmt.Errorf("%d bands of %d cells are too many for a GeoTIFF: choose fewer transmitters, or write CSV", bands, grid.Cols*grid.Rows)
	}
	return raster.Write(w)
}

// bands gives each layer the power, then its sigma or, for measured cells, their samples. The best server
// has its number first, which the file's metadata turns into an id, and then all that is estimated.
func (t *table) bands() (bands []geotiff.Band) {
	fields := t.fields[:2]
	if t.what == Best {
		number := field{"transmitter", "", 0, func(i int) float64 { return float64(t.service.best[i]) + 1 }}
		estimated := slices.IndexFunc(t.fields, func(f field) bool { return f.name == "samples" })
		fields = append([]field{number}, t.fields[:estimated]...)
	}
	for layer, heightM := range t.grid.HeightsM {
		for _, f := range fields {
			band := geotiff.Band{
				Name: fmt.Sprintf("%s at %g m above ground", f.name, heightM), Unit: f.unit,
				Metadata: []geotiff.Item{{Name: "height_m", Value: fmt.Sprint(heightM)}},
				At: func(col, row int) float64 {
					if i := t.grid.Index(geo.Cell{Layer: layer, Col: col, Row: t.grid.Rows - 1 - row}); t.has(i) {
						return f.value(i)
					}
					return math.NaN()
				},
			}
			if t.member != nil {
				id := printable(t.member.ID)
				band.Name, band.Metadata = id+": "+band.Name, append(band.Metadata, geotiff.Item{Name: "transmitter", Value: id})
			}
			bands = append(bands, band)
		}
	}
	return bands
}
