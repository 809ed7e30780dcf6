package export

import (
	"archive/zip"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"time"

	"cgmap/model/geo"
	"cgmap/storage/format/picture"
)

const (
	// maxPlacemarks bounds the file's size. Larger maps get only their pictures.
	maxPlacemarks = 250_000
	// maxOverlaid is how many of a network's transmitters get pictures.
	maxOverlaid = 100
	legendFile  = "legend.png"
)

// kmz is an archive being put together: a document, and the pictures that it names.
type kmz struct {
	*sheet
	pictures []kmzPicture
}

type kmzPicture struct {
	file  string
	write func(io.Writer) error
}

// writeKMZ gives each layer as a picture draped on the ground, and as squares at the layer's height
// that carry the values. No id goes into a file's name.
func (h *sheet) writeKMZ(w io.Writer) error {
	archive, k := zip.NewWriter(w), &kmz{sheet: h}
	add := func(name string, write func(io.Writer) error) error {
		// A fixed date, so that the same map gives the same file.
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err != nil {
			return err
		}
		return write(member)
	}
	if err := add("doc.kml", k.writeKML); err != nil {
		return err
	}
	for _, p := range k.pictures {
		if err := add(p.file, p.write); err != nil {
			return err
		}
	}
	return archive.Close()
}

// paint gives the colour of a cell, by Grid.Index.
type paint func(index int) (colour color.RGBA, hatched bool)

func byScale(scale picture.Scale, values []float32) paint {
	return func(index int) (color.RGBA, bool) { return scale.Colour(float64(values[index])), false }
}

func (v *service) paint(index int) (color.RGBA, bool) {
	if math.IsNaN(float64(v.best[index])) {
		return color.RGBA{}, false
	}
	return picture.ServerColour(int(v.best[index])), v.probability[index] < picture.Doubtful
}

// overlays drapes each layer on the ground, and shows the lowest if visible. It calls painter only once
// it writes a picture, so that the rasters of many transmitters are not held together.
func (k *kmz) overlays(out io.Writer, name, filePrefix string, visible bool, grid geo.Grid, painter func() paint) {
	extent := extentOf(grid)
	for layer, heightM := range grid.HeightsM {
		file := fmt.Sprintf("%slayer%d.png", filePrefix, layer)
		fmt.Fprintf(out, "<GroundOverlay><name>%s at %g m above ground</name><visibility>%g</visibility><color>ccffffff</color>"+
			"<Icon><href>%s</href></Icon><LatLonBox><north>%.9f</north><south>%.9f</south><east>%.9f</east><west>%.9f</west></LatLonBox></GroundOverlay>\n",
			name, heightM, indicator(visible && layer == 0), file, extent.north, extent.south, extent.east, extent.west)
		k.pictures = append(k.pictures, kmzPicture{file, func(w io.Writer) error { return png.Encode(w, k.overlay(grid, layer, painter())) }})
	}
}

// overlay has several pixels a cell where it can, because viewers blur from one pixel to the next.
func (k *kmz) overlay(grid geo.Grid, layer int, paint paint) image.Image {
	const sidePixels, sharpEnough = 1024, 12
	side := max(1, sidePixels/max(grid.Cols, grid.Rows))
	if k.several() || k.what == Best { // these have many pictures
		side = min(side, sharpEnough)
	}
	img := image.NewRGBA(image.Rect(0, 0, side*grid.Cols, side*grid.Rows))
	for row := range grid.Rows {
		for col := range grid.Cols {
			colour, hatched := paint(grid.Index(geo.Cell{Layer: layer, Col: col, Row: row}))
			for pixel := range side * side {
				x, y := side*col+pixel%side, side*(grid.Rows-1-row)+pixel/side
				if hatched {
					img.SetRGBA(x, y, picture.Hatched(colour, x, y))
				} else {
					img.SetRGBA(x, y, colour)
				}
			}
		}
	}
	return img
}

func (k *kmz) legend(out io.Writer, file string, visible bool, write func(io.Writer) error) {
	const corner = `x="0" y="0.5" xunits="fraction" yunits="fraction"`
	fmt.Fprint(out, "<ScreenOverlay><name>Legend</name>")
	if !visible {
		fmt.Fprint(out, "<visibility>0</visibility>")
	}
	fmt.Fprintf(out, "<Icon><href>%s</href></Icon><overlayXY %s/><screenXY %[2]s/></ScreenOverlay>\n", file, corner)
	k.pictures = append(k.pictures, kmzPicture{file, write})
}

func colourBar(label string, scale picture.Scale) func(io.Writer) error {
	return func(w io.Writer) error { return picture.WriteColourBar(w, label, scale) }
}
