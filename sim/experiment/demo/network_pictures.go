package demo

import (
	"bytes"
	"image"
	"image/draw"
	"image/png"
	"io"
	"path/filepath"
	"slices"

	"cgmap/internal/simscene"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/world"
	"cgmap/storage/format/atomicfile"
	"cgmap/storage/format/picture"
)

const transmittersFile = "transmitters.png"

func (r *networkResult) writePictures(dir string) (serversPath, mapsPath string, err error) {
	serversPath, mapsPath = filepath.Join(dir, pictureFile), filepath.Join(dir, transmittersFile)
	if err := atomicfile.Write(serversPath, r.drawServers); err != nil {
		return "", "", err
	}
	return serversPath, mapsPath, atomicfile.Write(mapsPath, r.mapsFigure().WritePNG)
}

func (r *networkResult) drawServers(w io.Writer) error {
	truth, estimate := simscene.TruthFigure(r.world, r.truths), simscene.ServerFigure(r.world, r.servers, r.levels, r.probabilities)
	estimate.Title = "Estimate, as an MQTT subscriber received it"
	levels := picture.Scale{}.Fitted(r.trueLevels, r.levels)
	truth.Details[0].Scale, estimate.Details[0].Scale = levels, levels
	difference := slices.Clone(r.levels)
	for cell, level := range r.trueLevels {
		difference[cell] -= level
	}
	estimate.Details = append(estimate.Details, picture.Group{
		Label: "Error, dB", Scale: picture.Scale{Palette: picture.Difference}, Panels: []picture.Panel{{Title: "Its level less the truth", Values: difference}},
	})
	return sideBySide(w, truth, estimate)
}

func sideBySide(w io.Writer, figures ...picture.ServerFigure) error {
	var parts []image.Image
	var size image.Point
	for _, f := range figures {
		var encoded bytes.Buffer
		if err := f.WritePNG(&encoded); err != nil {
			return err
		}
		part, err := png.Decode(&encoded)
		if err != nil {
			return err
		}
		parts, size = append(parts, part), image.Pt(size.X+part.Bounds().Dx(), max(size.Y, part.Bounds().Dy()))
	}
	page, left := image.NewRGBA(image.Rectangle{Max: size}), 0
	for _, part := range parts {
		draw.Draw(page, part.Bounds().Add(image.Pt(left, 0)), part, image.Point{}, draw.Src)
		left += part.Bounds().Dx()
	}
	return png.Encode(w, page)
}

func (r *networkResult) mapsFigure() picture.Figure {
	pairs := picture.Group{Label: picture.PowerLabel(units.Calibrated)}
	for i, t := range r.heard {
		if t == nil {
			continue
		}
		sector := []picture.Sector{{Transmitter: r.world.Transmitters[i].World.Site.Transmitter, Colour: picture.ServerColour(i)}}
		pairs.Panels = append(pairs.Panels,
			picture.Panel{Title: t.ID + ": truth", Values: world.Float32s(r.truths[i]), Sectors: sector},
			picture.Panel{Title: t.ID + ": estimate", Values: t.Map.PowerDBm, Sectors: sector, Measured: survey.Observations(t.Cells)})
	}
	return picture.Figure{Title: "Each transmitter of a simulated network", Site: r.world.Site, Groups: []picture.Group{pairs}}
}
