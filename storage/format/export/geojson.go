package export

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"

	"cgmap/model/survey"
)

// featureWriter streams a GeoJSON feature collection, one feature a line.
type featureWriter struct {
	out       *bufio.Writer
	ending    string
	separator string
	quoted    func(string) string
}

func (s Survey) newFeatureWriter(w io.Writer, facts []fact) (*featureWriter, error) {
	members := map[string]string{}
	for _, f := range facts {
		members[f.name] = f.value
	}
	about, err := json.Marshal(members)
	if err != nil {
		return nil, err
	}
	f := &featureWriter{
		out:    bufio.NewWriter(w),
		ending: fmt.Sprintf(`,"level":%q,"height_datum":%q}}`, s.level(), heightDatum),
		quoted: remembered(func(s string) string {
			quoted, _ := json.Marshal(s) // a string cannot fail
			return string(quoted)
		}),
	}
	_, err = fmt.Fprintf(f.out, `{"type":"FeatureCollection","cgmap":%s,"features":[`, about)
	return f, err
}

// start begins a feature in b, up to its coordinates.
func (f *featureWriter) start(b []byte, geometry string) []byte {
	b = append(b[:0], f.separator...)
	b = append(b, "\n"+`{"type":"Feature","geometry":{"type":"`...)
	return append(append(b, geometry...), `","coordinates":`...)
}

// end writes a feature that b holds up to its last property.
func (f *featureWriter) end(b []byte) error {
	f.separator = ","
	_, err := f.out.Write(append(b, f.ending...))
	return err
}

func (f *featureWriter) close() error {
	fmt.Fprint(f.out, "\n]}\n")
	return f.out.Flush()
}

func appendPosition(b []byte, lon, lat float64) []byte {
	b = appendFixed(append(b, '['), lon, degreeDecimals)
	return append(appendFixed(append(b, ','), lat, degreeDecimals), ']')
}

func appendProperty(b []byte, name string, value float64, decimals int) []byte {
	b = append(append(append(b, `,"`...), name...), `":`...)
	if math.IsNaN(value) {
		return append(b, "null"...)
	}
	return appendFixed(b, value, decimals)
}

func (f *featureWriter) appendText(b []byte, name, value string) []byte {
	return append(append(append(append(b, `,"`...), name...), `":`...), f.quoted(value)...)
}

// writeGeoJSON gives each cell as a square. The height is a property, since a third coordinate
// would be one above the ellipsoid.
func (h *sheet) writeGeoJSON(w io.Writer) error {
	features, err := h.newFeatureWriter(w, h.facts())
	if err != nil {
		return err
	}
	for _, t := range h.tables {
		if err := t.writeFeatures(features); err != nil {
			return err
		}
	}
	return features.close()
}

func (t *table) writeFeatures(features *featureWriter) error {
	var b []byte
	for i := range t.indices() {
		cell := t.grid.Cell(i)
		b = append(features.start(b, "Polygon"), "[["...)
		for _, corner := range t.square(cell).ring() {
			b = append(appendPosition(b, corner.Lon, corner.Lat), ',')
		}
		b = appendFixed(append(b[:len(b)-1], `]]},"properties":{"height_m":`...), t.grid.HeightsM[cell.Layer], 2)
		if t.id != nil {
			b = features.appendText(b, "transmitter", t.id(i))
		}
		for _, f := range t.fields {
			b = appendProperty(b, f.name, f.value(i), f.decimals)
		}
		if err := features.end(b); err != nil {
			return err
		}
	}
	return nil
}

func (s Survey) writeSamplesGeoJSON(w io.Writer) error {
	features, err := s.newFeatureWriter(w, s.facts())
	if err != nil {
		return err
	}
	var b []byte
	idOf := s.sampleIDs()
	err = s.Samples(func(sample survey.Sample) error {
		b = appendPosition(features.start(b, "Point"), sample.Position.Lon, sample.Position.Lat)
		b = appendFixed(append(b, `},"properties":{"power_dbm":`...), float64(sample.Power), 2)
		if !sample.UTC.IsZero() {
			b = append(appendTime(append(b, `,"time":"`...), sample.UTC), '"')
		}
		if sample.HasHeight {
			b = appendProperty(b, "height_m", sample.HeightM, 2)
		}
		b = appendProperty(b, "at_floor", indicator(sample.AtFloor), 0)
		b = appendProperty(b, "clipped", indicator(sample.Clipped), 0)
		if gain, known := s.gain(float64(sample.Power)); known {
			b = appendProperty(b, "gain_db", gain, 2)
		}
		if s.Network != nil {
			b = features.appendText(features.appendText(b, "transmitter", idOf(sample.Source)), "channel", sample.Source.Channel)
		}
		return features.end(b)
	})
	if err != nil {
		return err
	}
	return features.close()
}
