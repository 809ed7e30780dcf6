package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image/color"
	"slices"

	"cgmap/internal/coverage"
	"cgmap/storage/format/picture"
)

// plates are PNG images as data URLs. Servers is empty for a survey of one transmitter.
type plates struct{ Coverage, Level, Servers, Uncertainty template.URL }

// coverageClasses run from blue to orange, which colour-blind readers can tell apart.
var coverageClasses = []picture.Class{
	{Label: "Covered, 90 % sure", Colour: color.RGBA{0x4f, 0x97, 0xc6, 0xff}},
	{Label: "Probably covered", Colour: color.RGBA{0xb5, 0xd6, 0xe8, 0xff}},
	{Label: "Probably not covered", Colour: color.RGBA{0xfb, 0xc9, 0x9c, 0xff}},
	{Label: "Not covered, 90 % sure", Colour: color.RGBA{0xe0, 0x6c, 0x2e, 0xff}},
	{Label: "Outside the polygon", Colour: color.RGBA{0xf1, 0xf1, 0xee, 0xff}},
}

func (r *Report) plates(holes []holeRow) (all plates, err error) {
	common := picture.Plate{Site: r.survey.Site, Basemap: r.basemap, Outlines: slices.Concat(r.request.polygons...)}
	common.Panel.Layer = r.area.Layer
	if r.survey.Network == nil {
		common.Panel.Location = r.models[r.network.Transmitters[0].ID].Location
	}
	servers, places := r.serverLegend()
	for _, s := range servers {
		if s.Transmitter != nil && r.survey.Network != nil {
			common.Panel.Sectors = append(common.Panel.Sectors, picture.Sector{Transmitter: s.Transmitter, Label: s.Label, Colour: color.RGBA{0xff, 0xff, 0xff, 0xff}})
		}
	}
	covered, level, best, sigma := common, common, common, common

	covered.Panel.Values, covered.Panel.Measured, covered.Legend = r.classes(), r.measured, coverageClasses
	if r.request.polygons == nil {
		covered.Legend = coverageClasses[:len(coverageClasses)-1]
	}
	for _, hole := range holes {
		covered.Tags = append(covered.Tags, picture.Tag{Text: hole.Number, At: r.area.Grid.Centre(r.area.Grid.Cell(hole.middle))})
	}
	level.Panel.Values, level.Label = r.level, picture.PowerLabel(r.survey.Site.Level)
	best.Panel.Values, best.Servers, best.Probability = places, servers, r.probability
	sigma.Panel.Values, sigma.Panel.Measured, sigma.Label, sigma.Scale.Palette = r.sigma, r.measured, "Standard deviation, dB", picture.Uncertainty

	wanted := map[*template.URL]picture.Plate{&all.Coverage: covered, &all.Level: level, &all.Uncertainty: sigma}
	if r.survey.Network != nil {
		wanted[&all.Servers] = best
	}
	for url, plate := range wanted {
		var png bytes.Buffer
		if err := plate.WritePNG(&png); err != nil {
			return all, err
		}
		*url = template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(png.Bytes()))
	}
	return all, nil
}

// classes indexes coverageClasses.
func (r *Report) classes() []float32 {
	classes := blank(r.area.Grid)
	for i, best := range r.best {
		if best >= 0 {
			classes[i] = float32(len(coverageClasses) - 1)
		}
	}
	for _, i := range r.mapped {
		switch margin := sureSigmas * r.sigma[i]; {
		case coverage.Reaches(r.level[i]-margin, r.threshold):
			classes[i] = 0
		case coverage.Reaches(r.level[i], r.threshold):
			classes[i] = 1
		case coverage.Reaches(r.level[i]+margin, r.threshold):
			classes[i] = 2
		default:
			classes[i] = 3
		}
	}
	return classes
}

// serverLegend gives the servers in their order, and each cell's place among them.
func (r *Report) serverLegend() (servers []picture.Server, places []float32) {
	placeOf := make([]float32, len(r.network.Transmitters))
	for place, i := range r.servers {
		t := r.network.Transmitters[i]
		placeOf[i] = float32(place)
		servers = append(servers, picture.Server{Label: t.ID, Share: float64(r.served[i]) / float64(len(r.mapped)), Transmitter: t.Site.Transmitter})
	}
	places = blank(r.area.Grid)
	for i, best := range r.best {
		if best >= 0 {
			places[i] = placeOf[int(best)]
		}
	}
	return servers, places
}
