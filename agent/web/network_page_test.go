package web

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"cgmap/agent/wire"
	"cgmap/internal/testbrowser"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/format/picture"
)

const markupID = `<img src=x onerror=alert(1)>&"'#`

var longID = strings.Repeat("W", survey.MaxIDBytes-1) + "1"

// newTown has one mast with six sectors in two bands, and 3,000 access points with no map. In the
// west, the first sector gives −60 dBm, the second −63 on its channel, and the third −65 on another.
// In the east, a quarter of the area, the third gives −40 dBm.
func newTown(t *testing.T) (*fixture, []survey.Source) {
	sources := []survey.Source{{Transmitter: markupID, Channel: "1"}, {Transmitter: longID, Channel: "1"}, {Transmitter: "7@2", Channel: "2"}}
	f := newNetworkFixture(t, 40, 40, func(f *fixture) (listed []site.Listing) {
		for i, id := range []string{markupID, longID, "7", "silent-1", "silent-2", "silent-3"} {
			listed = append(listed, site.Listing{ID: id, Position: new(f.at(100, 120)), Antenna: &site.Antenna{AzimuthDeg: float64(i % 3 * 120), BeamwidthDeg: 65}})
		}
		return listed
	})
	f.hear(-95, []geo.Cell{{}, {Col: 1}}, accessPoints(3000)...)
	f.hear(-95, []geo.Cell{{Col: 2}}, accessPoints(3000)[2999])
	f.hear(-61, []geo.Cell{{Col: 3}}, sources...)
	f.mapOf(sources[0], flat(-60))
	f.mapOf(sources[1], flat(-63))
	f.mapOf(sources[2], func(c geo.Cell) float64 {
		if c.Col >= 30 {
			return -40
		}
		return -65
	})
	f.serve(Config{})
	return f, sources
}

func TestANetworksPageInChromium(t *testing.T) {
	t.Parallel()
	browser := testbrowser.Start(t)
	f, sources := newTown(t)
	t.Run("desktop", func(t *testing.T) {
		v := visit{browser.For(t), f, t, false}
		v.Do(chromedp.EmulateViewport(1440, 900))
		v.openTown()
		v.checkServers()
		v.checkErrors()
		v.checkLabels()
		v.checkListByKeyboard(sources[2])
	})
	t.Run("phone", func(t *testing.T) {
		v := visit{browser.For(t), f, t, true}
		v.Do(chromedp.EmulateViewport(390, 844, chromedp.EmulateTouch, chromedp.EmulateMobile, chromedp.EmulatePortrait))
		v.openTown()
		v.Set("#layer-list", "margin")
		v.pointAt(v.middle())
		v.AwaitText("#readout-value", "3.0 dB")
		v.expectOnScreen("#readout, #legend, #layer-list, #height")
		v.Set("#search", "WWW")
		v.Click("#transmitters button")
		v.AwaitText("#alone", longID)
		v.pointAt(v.middle())
		v.AwaitText("#readout-value", "−63.0 dBm")
		v.expectOnScreen("#readout, #legend, #layer-list, #alone")
		v.Click("#alone")
		v.AwaitText("#legend-title", "Margin")

		v.Set("#layer-list", "server")
		v.mapOf(sources[0], flat(-64))
		v.mapOf(sources[1], flat(-64))
		v.AwaitText("#legend-keys", "Pale: under 50 % likely")
	})
}

func (v visit) openTown() {
	v.Open(v.server.URL() + "#threshold=-50")
	v.AwaitText("#transmitters-count", "3,003 heard · 3 mapped")
	v.AwaitText("#transmitters", "serves 75.0 %")
	v.AwaitText("#transmitters", "serves 25.0 %")
	v.AwaitText("#share", "25.0 %")
}

func (v visit) expectOnScreen(selector string) {
	v.t.Helper()
	if cut := testbrowser.Eval[string](v.Browser, fmt.Sprintf(`[...document.querySelectorAll(%q + ", .card:not([hidden])")].filter(e => {
		const r = e.getBoundingClientRect();
		return !e.checkVisibility() || r.left < 0 || r.top < 0 && !e.matches(".card") || r.right > 390 || e.scrollWidth > e.clientWidth + 1;
	}).map(e => e.id).join()`, selector)); cut != "" {
		v.t.Errorf("hidden or cut off: %s", cut)
	}
}

func (v visit) checkServers() {
	west, east := v.middle(), v.middle()
	west.X, east.X = west.X-150, east.X+250
	v.pointAt(west)
	v.AwaitText("#readout-value", markupID)
	// With sigmas of 3 dB, leads of 3 and 5 dB both hold with a probability of 0.71.
	for _, line := range []string{"Level\n−60.0 dBm", "Probability\n71 %", "Margin\n3.0 dB", "SIR\n3.0 dB", "Within 6 dB\n3 servers"} {
		v.AwaitText("#readout", line)
	}
	v.AwaitText("#legend-keys", markupID)
	sameColour := fmt.Sprintf(`(c => "rgb(" + c.getContext("2d").getImageData(%g, %g - c.getBoundingClientRect().y, 1, 1).data.slice(0, 3).join(", ") + ")")(document.querySelector("#ground")) ===
		[...document.querySelectorAll("#legend-keys li")].find(e => e.innerText.includes("img")).firstChild.style.background`, west.X, west.Y)
	if !testbrowser.Eval[bool](v.Browser, sameColour) {
		v.t.Error("the best server's area does not have its colour in the legend")
	}
	for _, layer := range []struct {
		name, format string
		value        float32
	}{{"estimate", "%.1f dBm", -60}, {"probability", "%.0f %%", 71}, {"margin", "%.1f dB", 3}, {"sir", "%.1f dB", 3}} {
		v.chooseLayer(layer.name)
		v.pointAt(west)
		v.expectShown(west, layer.format, layer.value, picture.Power)
	}
	v.pointAt(east)
	v.AwaitText("#readout-value", "alone on its channel")
	v.chooseLayer("overlap")
	v.pointAt(east)
	v.AwaitText("#readout-value", "1 server")
	v.AwaitText("#legend-keys", "5 or more")
	if images := testbrowser.Eval[int](v.Browser, `document.images.length`); images != 1 {
		v.t.Errorf("the page has %d images besides its icon", images-1)
	}
}

// Each cell's sigma is 3 dB, and each transmitter's model claims 4.2 dB.
func (v visit) checkErrors() {
	v.AwaitText("#error", "3.0 dB")
	v.AwaitText("#error-of", "best server")
	v.report(func(r *wire.Report) { r.Advice = &wire.Advice{ExpectedRMSE: 3.4, TargetRMSE: 2} })
	v.AwaitText("#rigs", "target 2 dB not reached. This rig's planning map is at ±\u00a03.4\u00a0dB")
	v.AwaitText("#transmitters", "±\u00a04.2\u00a0dB")
	if n := strings.Count(strings.ToLower(v.Text("body")), "expected error"); n != 1 {
		v.t.Errorf("%d figures are called the expected error", n)
	}
	const lines = `[...document.querySelectorAll("#transmitters .facts")].slice(0, 3).map(e => Math.round(e.offsetHeight / parseFloat(getComputedStyle(e).lineHeight))).join()`
	if got := testbrowser.Eval[string](v.Browser, lines); got != "1,1,1" {
		v.t.Errorf("the facts of the mapped transmitters take %s lines", got)
	}
}

func (v visit) checkLabels() {
	testbrowser.Eval[bool](v.Browser, `(g => {
		const {clearRect, roundRect} = g;
		g.clearRect = (...box) => { window.labels = []; clearRect.apply(g, box) };
		g.roundRect = (...box) => { labels.push(box); roundRect.apply(g, box) };
		return true;
	})(document.querySelector("#markers").getContext("2d"))`)
	v.Click("#zoom-out")
	labels := testbrowser.Eval[[][]float64](v.Browser, `labels`)
	if len(labels) != 6 {
		v.t.Errorf("six sectors have %d labels", len(labels))
	}
	for i, a := range labels {
		for _, b := range labels[:i] {
			if a[0] < b[0]+b[2] && b[0] < a[0]+a[2] && a[1] < b[1]+b[3] && b[1] < a[1]+a[3] {
				v.t.Errorf("the label at %v hides that at %v", a, b)
			}
		}
	}
}

// search types where the slash key has put the focus.
func (v visit) search(text string) {
	v.Do(chromedp.KeyEvent("/"))
	v.Set("#search", "") // the browser's driver types the slash too
	v.Do(chromedp.KeyEvent(text))
	v.Settle()
}

func (v visit) checkListByKeyboard(seven survey.Source) {
	ids := testbrowser.Eval[[]string](v.Browser, `[...document.querySelectorAll("#transmitters strong")].map(e => e.textContent)`)
	if len(ids) != 50 || ids[2] != longID || ids[3] != "02:00:00:00:0b:b7" {
		v.t.Errorf("want 50 rows, the listed and then the best measured first; got %d: %.20q", len(ids), ids)
	}
	v.search("silent-2")
	v.AwaitText("#transmitters", "no map: listed, but not heard")
	v.search("7")
	v.Do(chromedp.KeyEvent(kb.ArrowDown), chromedp.KeyEvent(kb.Enter))
	v.AwaitText("#alone", "7")
	v.AwaitText("#share-alone", "25.0 %")
	cell := v.pointAt(v.middle())
	v.AwaitText("#readout-value", "−65.0 dBm")
	v.AwaitText("#readout", markupID+", −60.0 dBm")
	if link := testbrowser.Eval[string](v.Browser, `document.querySelector("#downloads a").href`); !strings.HasSuffix(link, "map.tif?survey=park&transmitter=7%402") {
		v.t.Errorf("its map is at %s", link)
	}

	v.chooseLayer("measured")
	v.pointAt(v.middle())
	v.hear(-104, []geo.Cell{cell}, survey.Source{Channel: seven.Channel})
	v.AwaitText("#readout-value", "Not heard: ≤ −104.0 dBm")
	v.hear(-77, []geo.Cell{cell}, seven)
	v.AwaitText("#readout-value", "−77.0 dBm")
	v.Open(testbrowser.Eval[string](v.Browser, `location.href`))
	v.AwaitText("#alone", "7")
	v.AwaitText("#legend-keys", "Scanned, but not heard")
	v.Do(chromedp.KeyEvent(kb.Escape))
	v.AwaitText("#legend-title", "Strongest measured")

	v.search("0b:b7")
	v.Do(chromedp.KeyEvent(kb.Enter))
	v.AwaitText("#alone", "0b:b7")
	v.chooseLayer("estimate")
	v.AwaitText("#waiting", "This transmitter has no map: none is stored")
}
