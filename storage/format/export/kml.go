package export

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"html"
	"image/color"
	"io"
	"math"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/storage/format/picture"
)

const (
	colourSteps = 64
	// oneAtATime makes a viewer show only one of a folder's children.
	oneAtATime = "<Style><ListStyle><listItemType>radioFolder</listItemType></ListStyle></Style>\n"
)

func xmlText(s string) string {
	var escaped strings.Builder
	xml.Escape(&escaped, []byte(s))
	return escaped.String()
}

// kmlText is for names and values, which viewers take for HTML once the XML is read.
func kmlText(s string) string { return xmlText(withoutTags.Replace(s)) }

var withoutTags = strings.NewReplacer("<", "‹", ">", "›")

// writeKML leaves errors to the final Flush, which reports the first.
func (k *kmz) writeKML(w io.Writer) error {
	out, overlaid := bufio.NewWriter(w), k.foremost(maxOverlaid)
	placemarks := 0
	for _, t := range overlaid {
		for range t.indices() {
			placemarks++
		}
	}
	withCells := placemarks <= maxPlacemarks
	// Viewers take a description for HTML, so its text is escaped for that too.
	var description string
	for _, f := range k.facts() {
		description += f.name + ": " + html.EscapeString(f.value) + "<br/>"
	}
	if len(overlaid) < len(k.tables) {
		description += fmt.Sprintf("Only %s shown: the listed and the best measured. ", units.Inflect(len(overlaid), "transmitter is", "transmitters are"))
	}
	if !withCells {
		description += "The map has too many cells to list their values here: export it as GeoTIFF for those."
	}
	title := k.tables[0].title()
	if k.what == Best {
		title = k.titled("Best server")
	} else if k.several() {
		title = k.titled("Received power")
	}
	fmt.Fprintf(out, "%s<kml xmlns=\"http://www.opengis.net/kml/2.2\"><Document>\n<name>%s</name><description>%s</description>\n",
		xml.Header, kmlText(title), xmlText(description))
	if k.what == Best {
		k.writeService(out, k.tables[0], withCells)
	} else {
		k.writePower(out, overlaid, withCells)
	}
	fmt.Fprint(out, "</Document></kml>\n")
	return out.Flush()
}

// writePower gives a network a folder for each transmitter, all on one colour scale.
func (k *kmz) writePower(out io.Writer, tables []*table, withCells bool) {
	scale := powerScale(tables)
	for step := range colourSteps {
		writeStyle(out, step, scale.Colour(scale.Min+(scale.Max-scale.Min)*(float64(step)+0.5)/colourSteps))
	}
	legend := colourBar(picture.PowerLabel(k.level()), scale)
	if k.several() {
		k.legend(out, legendFile, true, legend)
		fmt.Fprint(out, "<Folder><name>Transmitters</name>"+oneAtATime)
	}
	for i, t := range tables {
		painter := func() paint { return byScale(scale, t.raster()) }
		if k.several() {
			fmt.Fprintf(out, "<Folder><name>%s</name><visibility>%g</visibility>\n", kmlText(t.member.ID), indicator(i == 0))
			k.overlays(out, "Power", fmt.Sprintf("transmitter%d-", i+1), i == 0, t.rasterGrid(), painter)
			writeTransmitter(out, t.member.ID, t.Site.Transmitter, i == 0, sectorShape(t.grid, t.Site.Transmitter, color.RGBA{R: 0xe0, G: 0x20, B: 0x20}))
		} else {
			fmt.Fprint(out, "<Folder><name>Map</name>\n")
			k.overlays(out, "Power", "", true, t.rasterGrid(), painter)
			k.legend(out, legendFile, true, legend)
			writeTransmitter(out, "Transmitter", t.Site.Transmitter, true, "")
		}
		if withCells {
			t.writeKMLCells(out, func(index int) int {
				return int(min(max((t.power(index)-scale.Min)/(scale.Max-scale.Min)*colourSteps, 0), colourSteps-1))
			})
		}
		fmt.Fprint(out, "</Folder>\n")
	}
	if k.several() {
		fmt.Fprint(out, "</Folder>\n")
	}
}

// powerScale covers each table's own.
func powerScale(tables []*table) picture.Scale {
	scale := picture.Scale{Min: math.Inf(1), Max: math.Inf(-1)}
	for _, t := range tables {
		own := picture.Scale{}.Fitted(t.raster())
		scale.Min, scale.Max = min(scale.Min, own.Min), max(scale.Max, own.Max)
	}
	return scale
}

// writeService gives a folder for each quantity, with its legend, and one of the transmitters.
func (k *kmz) writeService(out io.Writer, t *table, withCells bool) {
	v := t.service
	for i := range v.servers {
		writeStyle(out, i, picture.ServerColour(i))
	}
	fmt.Fprint(out, "<Folder><name>Maps</name>"+oneAtATime+"<Folder><name>Best server</name>\n")
	k.overlays(out, "Best server", "", true, t.grid, func() paint { return v.paint })
	k.legend(out, legendFile, true, func(w io.Writer) error { return picture.WriteServerLegend(w, v.servers) })
	fmt.Fprint(out, "</Folder>\n")
	for i, q := range t.quantities() {
		scale, prefix := q.scale.Fitted(q.values), fmt.Sprintf("quantity%d-", i+1)
		fmt.Fprintf(out, "<Folder><name>%s</name><visibility>0</visibility>\n", q.title)
		k.overlays(out, q.title, prefix, false, t.grid, func() paint { return byScale(scale, q.values) })
		k.legend(out, prefix+legendFile, false, colourBar(q.label, scale))
		fmt.Fprint(out, "</Folder>\n")
	}
	fmt.Fprint(out, "</Folder>\n<Folder><name>Transmitters</name>\n")
	for i, s := range v.servers {
		writeTransmitter(out, s.Label, s.Transmitter, true, sectorShape(t.grid, s.Transmitter, picture.ServerColour(i)))
	}
	fmt.Fprint(out, "</Folder>\n")
	if withCells {
		t.writeKMLCells(out, func(index int) int { return int(v.best[index]) })
	}
}

func writeStyle(out io.Writer, number int, c color.RGBA) {
	fmt.Fprintf(out, "<Style id=\"c%d\"><PolyStyle><color>cc%02x%02x%02x</color><outline>0</outline></PolyStyle></Style>\n", number, c.B, c.G, c.R)
}

// writeTransmitter writes nothing for one whose position is unknown.
func writeTransmitter(out io.Writer, name string, tx *site.Transmitter, visible bool, sector string) {
	if tx == nil {
		return
	}
	start := "<Placemark><name>" + kmlText(name) + "</name>"
	if !visible {
		start += "<visibility>0</visibility>"
	}
	fmt.Fprintf(out, "%s<Point><extrude>1</extrude><altitudeMode>relativeToGround</altitudeMode><coordinates>%.8f,%.8f,%s</coordinates></Point></Placemark>\n",
		start, tx.Position.Lon, tx.Position.Lat, number(tx.HeightM))
	if sector != "" {
		fmt.Fprint(out, start+sector+"</Placemark>\n")
	}
}

// sectorShape is the style and geometry of a wedge as wide as the beam. It is empty if there is no direction.
func sectorShape(grid geo.Grid, tx *site.Transmitter, c color.RGBA) string {
	if tx == nil || tx.Antenna == nil {
		return ""
	}
	const steps, shareOfMap = 12, 0.04
	frame, radiusM := geo.NewFrame(tx.Position), shareOfMap*max(grid.WidthM(), grid.LengthM())
	ring := []geo.LatLon{tx.Position}
	for i := range steps + 1 {
		east, north := math.Sincos((tx.Antenna.AzimuthDeg + tx.Antenna.BeamwidthDeg*(0.5-float64(i)/steps)) * math.Pi / 180)
		ring = append(ring, frame.LatLon(geo.Point{X: east, Y: north}.Scale(radiusM)))
	}
	var shape strings.Builder
	fmt.Fprintf(&shape, "<Style><PolyStyle><color>ff%02x%02x%02x</color></PolyStyle></Style>", c.B, c.G, c.R)
	writePolygon(&shape, append(ring, tx.Position), number(tx.HeightM))
	return shape.String()
}

func writePolygon(out io.Writer, ring []geo.LatLon, height string) {
	fmt.Fprint(out, "<Polygon><altitudeMode>relativeToGround</altitudeMode><outerBoundaryIs><LinearRing><coordinates>")
	for _, p := range ring {
		fmt.Fprintf(out, "%s,%s,%s ", appendFixed(nil, p.Lon, degreeDecimals), appendFixed(nil, p.Lat, degreeDecimals), height)
	}
	fmt.Fprint(out, "</coordinates></LinearRing></outerBoundaryIs></Polygon>")
}

func (t *table) writeKMLCells(out io.Writer, style func(index int) int) {
	const datum = `<Data name="%s"><value>%s</value></Data>`
	byLayer := make([][]int, len(t.grid.HeightsM))
	for i := range t.indices() {
		layer := t.grid.Cell(i).Layer
		byLayer[layer] = append(byLayer[layer], i)
	}
	for layer, indices := range byLayer {
		height := number(t.grid.HeightsM[layer])
		fmt.Fprintf(out, "<Folder><name>Cells at %s m above ground</name><visibility>0</visibility>\n", height)
		for _, i := range indices {
			fmt.Fprintf(out, `<Placemark><visibility>0</visibility><styleUrl>#c%d</styleUrl><ExtendedData>`, style(i))
			fmt.Fprintf(out, datum, "height_m", height)
			if t.id != nil {
				fmt.Fprintf(out, datum, "transmitter", kmlText(t.id(i)))
			}
			for _, f := range t.fields {
				fmt.Fprintf(out, datum, f.name, appendKnown(nil, f.value(i), f.decimals))
			}
			fmt.Fprintf(out, datum+datum+"</ExtendedData>", "level", t.level(), "height_datum", heightDatum)
			ring := t.square(t.grid.Cell(i)).ring()
			writePolygon(out, ring[:], height)
			fmt.Fprint(out, "</Placemark>\n")
		}
		fmt.Fprint(out, "</Folder>\n")
	}
}
