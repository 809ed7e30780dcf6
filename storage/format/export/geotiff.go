package export

import (
	"fmt"
	"io"
	"math"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/geotiff"
)

// writeGeoTIFF gives each layer two bands, from the lowest up: the power, then its sigma or, for
// measured cells, their samples. The grid follows parallels and meridians, so nothing is resampled.
func (t *table) writeGeoTIFF(w io.Writer) error {
	extent := extentOf(t.grid)
	raster := geotiff.Raster{
		Cols: t.grid.Cols, Rows: t.grid.Rows, West: extent.west, North: extent.north,
		LonStep: (extent.east - extent.west) / float64(t.grid.Cols), LatStep: (extent.north - extent.south) / float64(t.grid.Rows),
	}
	for _, f := range t.facts() {
		raster.Metadata = append(raster.Metadata, geotiff.Item{Name: f.name, Value: f.value})
	}
	for layer, heightM := range t.grid.HeightsM {
		for _, f := range t.fields[:2] {
			raster.Bands = append(raster.Bands, geotiff.Band{
				Name: fmt.Sprintf("%s at %g m above ground", f.name, heightM), Unit: f.unit,
				Metadata: []geotiff.Item{{Name: "height_m", Value: fmt.Sprint(heightM)}},
				At: func(col, row int) float64 {
					if i := t.grid.Index(geo.Cell{Layer: layer, Col: col, Row: t.grid.Rows - 1 - row}); t.has(i) {
						return f.value(i)
					}
					return math.NaN()
				},
			})
		}
	}
	return raster.Write(w)
}
