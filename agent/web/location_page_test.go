package web

import (
	"math"
	"testing"

	"github.com/chromedp/chromedp"

	"cgmap/internal/testbrowser"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

func estimateAbout(at geo.Point) *radiomap.Location {
	l := &radiomap.Location{Position: at, RadiusM: 42.3, Sector: 0.9, AzimuthDeg: 70, AzimuthErrorDeg: 15}
	for i := range 81 {
		offset := geo.Point{X: float64(i%9 - 4), Y: float64(i/9 - 4)}
		l.Region = append(l.Region, radiomap.Patch{Centre: at.Add(offset.Scale(10)), SideM: 10, Probability: math.Exp(-offset.Dot(offset)/6) / 19})
	}
	return l
}

// expectEstimateDrawn looks on the upper canvas for the colour that only an estimate has.
func (v visit) expectEstimateDrawn() {
	v.t.Helper()
	v.AwaitText("#overlays", "Estimated position")
	v.Settle()
	if pixels := testbrowser.Eval[int](v.Browser, `(c => new Uint32Array(c.getContext("2d").getImageData(0, 0, c.width, c.height).data.buffer)
		.filter(p => p === 0xffc319e6).length)(document.querySelector("#markers"))`); pixels < 50 {
		v.t.Errorf("the estimate has %d pixels", pixels)
	}
}

func TestEstimatesAndFindingsInChromium(t *testing.T) {
	t.Parallel()
	browser := testbrowser.Start(t)
	turned := []radiomap.Finding{{Subject: radiomap.TransmitterAzimuth, Found: 115, Error: 15, Text: "points to about 115° (±15°), not 0°"}}
	t.Run("one", func(t *testing.T) {
		v := visit{browser.For(t), newFixture(t, 40, 37), t, false}
		m := v.slope(0)
		m.Model.Location, m.Model.Findings = estimateAbout(geo.Point{X: 130, Y: 70}), turned
		m.Model.Scatterers = []radiomap.Scatterer{
			{Position: geo.Point{X: 40, Y: 150}, SRC: []units.DB{0, -9, -3, -5}, Fitted: true}, {Position: geo.Point{X: 70, Y: 150}, SRC: []units.DB{0, -9, -3, -5}},
		}
		v.saveMap(m)
		v.serve(Config{})
		v.Do(chromedp.EmulateViewport(1440, 900))
		v.Open(v.server.URL())
		v.AwaitText("#location-card", "43 m")
		v.AwaitText("#location", "facing about 70° (±15°)")
		v.AwaitText("#findings", "The transmitter points to about 115°")
		v.AwaitText("#model", "2 scatterers (1 fitted)")
		v.expectEstimateDrawn()
	})
	t.Run("network", func(t *testing.T) {
		f := newNetworkFixture(t, 40, 40, func(f *fixture) (listed []site.Listing) {
			for i, id := range []string{"3", markupID} {
				listed = append(listed, site.Listing{ID: id, Position: new(f.at(100, 120)), Antenna: &site.Antenna{AzimuthDeg: float64(120 * i), BeamwidthDeg: 65}})
			}
			return listed
		})
		for id, model := range map[string]radiomap.Model{"3": {Findings: turned}, markupID: {}, "new": {Location: estimateAbout(geo.Point{X: 60, Y: 50})}} {
			source, m := survey.Source{Transmitter: id}, f.slope(0)
			f.hear(-61, []geo.Cell{{Col: 3}}, source)
			m.Model.Location, m.Model.Findings = model.Location, model.Findings
			if err := f.stored.Member(source).SaveMap(m, 0); err != nil {
				t.Fatal(err)
			}
		}
		f.serve(Config{})
		v := visit{browser.For(t), f, t, false}
		v.Do(chromedp.EmulateViewport(1440, 900))
		v.Open(f.server.URL())
		v.AwaitText("#findings", "Sector 3 points to about 115° (±15°), not 0°; it may be swapped with")
		v.AwaitText("#findings", "<img")
		v.expectEstimateDrawn()
	})
}
