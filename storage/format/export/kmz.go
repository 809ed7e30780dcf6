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

// paint gives the colour of a cell, by Grid.Index, at a pixel.
type paint func(index, x, y int) color.RGBA

func byScale(scale picture.Scale, values []float32) paint {
	return func(index, _, _ int) color.RGBA { return scale.Colour(float64(values[index])) }
}

func (v *service) paint(index, x, y int) color.RGBA {
	if math.IsNaN(float64(v.best[index])) {
		return color.RGBA{}
	}
	colour := picture.ServerColour(int(v.best[index]))
	if v.probability[index] < picture.Doubtful {
		return picture.Hatched(colour, x, y)
	}
	return colour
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
		k.pictures = append(k.pictures, kmzPicture{file, func(w io.Writer) error { return png.Encode(w, overlay(grid, layer, painter())) }})
	}
}

// overlay has several pixels a cell where it can, because viewers blur from one pixel to the next.
func overlay(grid geo.Grid, layer int, colour paint) image.Image {
	const sidePixels = 1024
	k := max(1, sidePixels/max(grid.Cols, grid.Rows))
	img := image.NewRGBA(image.Rect(0, 0, k*grid.Cols, k*grid.Rows))
	for y := range k * grid.Rows {
		for x := range k * grid.Cols {
			img.SetRGBA(x, y, colour(grid.Index(geo.Cell{Layer: layer, Col: x / k, Row: grid.Rows - 1 - y/k}), x, y))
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
