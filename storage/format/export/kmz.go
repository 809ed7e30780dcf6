package export

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"fmt"
	"html"
	"image"
	"image/png"
	"io"
	"strings"
	"time"

	"cgmap/model/geo"
	"cgmap/storage/format/picture"
)

const (
	// maxPlacemarks bounds the file's size. Larger maps get only their pictures.
	maxPlacemarks = 250_000
	colourSteps   = 64
	legendFile    = "legend.png"
)

func overlayFile(layer int) string { return fmt.Sprintf("layer%d.png", layer) }

// writeKMZ gives each layer as a picture draped on the ground, and as squares at the layer's height
// that carry the values.
func (t *table) writeKMZ(w io.Writer) error {
	drawn, powerDBm := t.raster()
	scale := picture.Scale{}.Fitted(powerDBm)
	archive := zip.NewWriter(w)
	add := func(name string, write func(io.Writer) error) error {
		// A fixed date, so that the same map gives the same file.
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)})
		if err != nil {
			return err
		}
		return write(member)
	}
	if err := add("doc.kml", func(w io.Writer) error { return t.writeKML(w, extentOf(drawn), scale) }); err != nil {
		return err
	}
	for layer := range t.grid.HeightsM {
		if err := add(overlayFile(layer), func(w io.Writer) error { return png.Encode(w, overlay(drawn, powerDBm, layer, scale)) }); err != nil {
			return err
		}
	}
	if err := add(legendFile, func(w io.Writer) error { return picture.WriteColourBar(w, picture.PowerLabel(t.level()), scale) }); err != nil {
		return err
	}
	return archive.Close()
}

// overlay has several pixels a cell where it can, because viewers blur from one pixel to the next.
func overlay(grid geo.Grid, powerDBm []float32, layer int, scale picture.Scale) image.Image {
	const sidePixels = 1024
	k := max(1, sidePixels/max(grid.Cols, grid.Rows))
	img := image.NewRGBA(image.Rect(0, 0, k*grid.Cols, k*grid.Rows))
	for row := range grid.Rows {
		for col := range grid.Cols {
			colour := scale.Colour(float64(powerDBm[grid.Index(geo.Cell{Layer: layer, Col: col, Row: row})]))
			for pixel := range k * k {
				img.SetRGBA(k*col+pixel%k, k*(grid.Rows-1-row)+pixel/k, colour)
			}
		}
	}
	return img
}

func xmlText(s string) string {
	var escaped strings.Builder
	xml.Escape(&escaped, []byte(s))
	return escaped.String()
}

// writeKML leaves errors to the final Flush, which reports the first.
func (t *table) writeKML(w io.Writer, overlaid box, scale picture.Scale) error {
	out := bufio.NewWriter(w)
	placemarks := 0
	for range t.indices() {
		placemarks++
	}
	// Viewers take a description for HTML, so its text is escaped for that too.
	var description string
	for _, f := range t.facts() {
		description += f.name + ": " + html.EscapeString(f.value) + "<br/>"
	}
	if placemarks > maxPlacemarks {
		description += "The map has too many cells to list their values here: export it as GeoTIFF for those."
	}
	fmt.Fprintf(out, "%s<kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document>\n<name>%s</name><description>%s</description>\n",
		xml.Header, xmlText(strings.NewReplacer("<", "‹", ">", "›").Replace(t.title())), xmlText(description))
	writeKMLStyles(out, scale)

	fmt.Fprint(out, "<Folder><name>Map</name>\n")
	for layer, heightM := range t.grid.HeightsM {
		fmt.Fprintf(out, "<GroundOverlay><name>Power at %g m above ground</name><visibility>%g</visibility><color>ccffffff</color>"+
			"<Icon><href>%s</href></Icon><LatLonBox><north>%.9f</north><south>%.9f</south><east>%.9f</east><west>%.9f</west></LatLonBox></GroundOverlay>\n",
			heightM, indicator(layer == 0), overlayFile(layer), overlaid.north, overlaid.south, overlaid.east, overlaid.west)
	}
	const corner = `x="0" y="0.5" xunits="fraction" yunits="fraction"`
	fmt.Fprintf(out, "<ScreenOverlay><name>Legend</name><Icon><href>%s</href></Icon><overlayXY %s/><screenXY %[2]s/></ScreenOverlay>\n",
		legendFile, corner)
	if tx := t.Site.Transmitter; tx != nil {
		fmt.Fprintf(out, "<Placemark><name>Transmitter</name><Point><extrude>1</extrude>"+
			"<altitudeMode>relativeToGround</altitudeMode><coordinates>%.8f,%.8f,%s</coordinates></Point></Placemark>\n",
			tx.Position.Lon, tx.Position.Lat, number(tx.HeightM))
	}
	if placemarks <= maxPlacemarks {
		for layer := range t.grid.HeightsM {
			t.writeKMLCells(out, layer, scale)
		}
	}
	fmt.Fprint(out, "</Folder></Document></kml>\n")
	return out.Flush()
}

func writeKMLStyles(out io.Writer, scale picture.Scale) {
	for step := range colourSteps {
		c := scale.Colour(scale.Min + (scale.Max-scale.Min)*(float64(step)+0.5)/colourSteps)
		fmt.Fprintf(out, "<Style id=\"c%d\"><PolyStyle><color>cc%02x%02x%02x</color><outline>0</outline></PolyStyle></Style>\n", step, c.B, c.G, c.R)
	}
}

func (t *table) writeKMLCells(out io.Writer, layer int, scale picture.Scale) {
	height := number(t.grid.HeightsM[layer])
	fmt.Fprintf(out, "<Folder><name>Cells at %s m above ground</name><visibility>0</visibility>\n", height)
	first := t.grid.Index(geo.Cell{Layer: layer})
	for i := first; i < first+t.grid.Cols*t.grid.Rows; i++ {
		if !t.has(i) {
			continue
		}
		share := (t.power(i) - scale.Min) / (scale.Max - scale.Min)
		fmt.Fprintf(out, `<Placemark><visibility>0</visibility><styleUrl>#c%d</styleUrl><ExtendedData>`,
			int(min(max(share*colourSteps, 0), colourSteps-1)))
		const datum = `<Data name="%s"><value>%s</value></Data>`
		fmt.Fprintf(out, datum, "height_m", height)
		for _, f := range t.fields {
			fmt.Fprintf(out, datum, f.name, appendFixed(nil, f.value(i), f.decimals))
		}
		fmt.Fprintf(out, datum+datum, "level", t.level(), "height_datum", heightDatum)
		fmt.Fprint(out, "</ExtendedData><Polygon><altitudeMode>relativeToGround</altitudeMode><outerBoundaryIs><LinearRing><coordinates>")
		for _, p := range t.square(t.grid.Cell(i)).ring() {
			fmt.Fprintf(out, "%s,%s,%s ", appendFixed(nil, p.Lon, degreeDecimals), appendFixed(nil, p.Lat, degreeDecimals), height)
		}
		fmt.Fprint(out, "</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>\n")
	}
	fmt.Fprint(out, "</Folder>\n")
}
