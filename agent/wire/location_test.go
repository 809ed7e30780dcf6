package wire_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

func locatedModel() radiomap.Model {
	m := radiomap.Model{
		Method: "scatterer", Weights: []radiomap.Weight{{Model: "rays", Share: 0.75}},
		Location: &radiomap.Location{Position: geo.Point{X: 400, Y: -20, Z: 20}, RadiusM: 35, Sector: 0.9, AzimuthErrorDeg: 15},
		Findings: []radiomap.Finding{
			{Subject: radiomap.TransmitterPosition, Found: 80, At: geo.Point{X: 400, Y: -20}, Text: "stands elsewhere"},
			{Subject: radiomap.FootprintShift, Found: 5, At: geo.Point{X: 3, Y: -4}, Text: strings.Repeat("°", 900)},
		},
	}
	for i := range radiomap.MaxPatches {
		m.Location.Region = append(m.Location.Region, radiomap.Patch{Centre: geo.Point{X: 12.34 * float64(i), Y: -1234.5}, SideM: 12.34, Probability: 0.00612})
		m.Scatterers = append(m.Scatterers, radiomap.Scatterer{SRC: []units.DB{units.DB(-i)}, Fitted: i == 100})
	}
	return m
}

func TestALocationAndFindingsSurviveTheWire(t *testing.T) {
	frame, want := testSite().Grid.Frame, locatedModel()
	message := roundTrip(t, wire.NewModel(instance, 1, units.Calibrated, frame, want))
	got := message.Model(frame)
	l := got.Location
	if !message.Location.Estimated || l.Position.Distance(want.Location.Position) > 0.1 || l.RadiusM != 35 || !l.Facing() || l.AzimuthDeg != 0 {
		t.Errorf("the location is %+v", message.Location)
	}
	if !slices.EqualFunc(l.Region, want.Location.Region, func(a, b radiomap.Patch) bool {
		return a.Centre.Distance(b.Centre) < 0.1 && math.Abs(a.SideM-b.SideM) < 0.1 && math.Abs(a.Probability-b.Probability) < 1e-4
	}) {
		t.Errorf("the region is %v", l.Region)
	}
	if !slices.EqualFunc(got.Findings, want.Findings, func(a, b radiomap.Finding) bool {
		return a.Subject == b.Subject && a.Found == b.Found && a.At.Distance(b.At) < 0.1 && len(a.Text) <= 400 && strings.HasPrefix(b.Text, a.Text)
	}) || !slices.Equal(got.Weights, want.Weights) || !got.Scatterers[100].Fitted || got.Scatterers[0].Fitted {
		t.Errorf("got the findings %v and the weights %v", got.Findings, got.Weights)
	}
	if err := decodeAs[wire.Model](strings.Replace(encode(t, message), `"side_m":[12.3,`, `"side_m":[`, 1)); err == nil {
		t.Error("a region with a side missing passed")
	}
}

func TestAShortenedModelKeepsWhatMattersMost(t *testing.T) {
	whole := wire.NewModel(instance, 1, units.Calibrated, testSite().Grid.Frame, locatedModel())
	for _, c := range []struct {
		bytes                         int
		findings, patches, scatterers bool // whether any is kept
	}{{6000, true, true, true}, {2000, true, true, false}, {480, false, false, false}} {
		short := roundTrip(t, whole.Within(c.bytes))
		findings, patches, scatterers := len(short.Findings), len(short.Location.Region.SideM), len(short.Scatterers)
		if len(encode(t, short)) > c.bytes || findings > 0 != c.findings || patches > 0 != c.patches || scatterers > 0 != c.scatterers ||
			findings+patches+scatterers+short.Omitted() != 2+2*radiomap.MaxPatches || c.scatterers && !short.Scatterers[0].Fitted {
			t.Errorf("within %d bytes: %s", c.bytes, encode(t, short))
		}
	}
	if whole.Omitted() != 0 {
		t.Error("shortening changed the whole")
	}
}
