package export

import (
	"io"
	"math"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/storage/format/internal/geotiff"
)

// WriteGround writes a terrain or a vegetation as a GeoTIFF, with a pixel centred on each node.
func WriteGround(w io.Writer, r *ground.Raster) error {
	first, next := r.Frame.Origin(), r.Frame.LatLon(geo.Point{X: r.StepM, Y: r.StepM})
	lonStep, latStep := math.Remainder(next.Lon-first.Lon, 360), next.Lat-first.Lat
	return geotiff.Raster{
		Cols: r.Cols, Rows: r.Rows, LonStep: lonStep, LatStep: latStep,
		West: first.Lon - lonStep/2, North: first.Lat + (float64(r.Rows)-0.5)*latStep,
		Bands: []geotiff.Band{{Name: "height", Unit: "m", At: func(col, row int) float64 { return float64(r.Values[(r.Rows-1-row)*r.Cols+col]) }}},
	}.Write(w)
}
