package web

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"cgmap/agent/wire"
	"cgmap/internal/testbrowser"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/sim/faults"
	"cgmap/storage/format/picture"
)

type point = testbrowser.Point

// visit is a person at the page, with a mouse or with fingers.
type visit struct {
	testbrowser.Browser
	*fixture
	t     *testing.T
	touch bool
}

func TestThePageInChromium(t *testing.T) {
	t.Parallel()
	browser := testbrowser.Start(t)
	for _, screen := range []struct {
		name          string
		width, height int64
		options       []chromedp.EmulateViewportOption
	}{
		{"desktop", 1440, 900, nil},
		{"tablet", 820, 1180, []chromedp.EmulateViewportOption{chromedp.EmulateTouch, chromedp.EmulateMobile, chromedp.EmulatePortrait}},
	} {
		t.Run(screen.name, func(t *testing.T) {
			v := visit{browser.For(t), newFixture(t, 40, 37), t, screen.options != nil}
			v.saveMap(v.slope(0))
			v.serve(Config{})
			link := need(faults.StartProxy("", v.server.address.String()))
			defer link.Close()
			v.Do(chromedp.EmulateViewport(screen.width, screen.height, screen.options...))
			v.Open("http://" + link.Addr())
			v.AwaitText("#error", "4.2 dB")
			v.AwaitText("#error-near", "2.1 dB near the route (cross-validated)")
			v.checkLayout()
			v.checkValues()
			v.checkCoverage()
			v.checkPanAndZoom()
			v.checkReconnection(link)
		})
	}
	t.Run("collector", func(t *testing.T) { visit{browser.For(t), newFixture(t, 20, 20), t, true}.checkCollector() })
}

func (v visit) middle() point {
	return testbrowser.Eval[point](v.Browser, `(r => ({X: Math.round(r.x + r.width / 2), Y: Math.round(r.y + r.height / 2)}))(document.querySelector("#map").getBoundingClientRect())`)
}

var positionText = regexp.MustCompile(`(-?\d+\.\d{6}), (-?\d+\.\d{6})`)

// pointAt returns the cell whose position the page gives for a place in the window.
func (v visit) pointAt(p point) geo.Cell {
	v.t.Helper()
	if v.touch {
		v.Touch([]point{p})
	} else {
		v.Do(chromedp.MouseEvent("mouseMoved", p.X, p.Y))
		v.Settle()
	}
	found := positionText.FindStringSubmatch(v.Text("#readout"))
	if found == nil {
		v.t.Fatalf("no position is shown at %v", p)
	}
	cell, _ := v.grid.Locate(v.grid.Frame.Local(geo.LatLon{Lat: need(strconv.ParseFloat(found[1], 64)), Lon: need(strconv.ParseFloat(found[2], 64))}, 0))
	return cell
}

func (v visit) chooseLayer(name string) { v.Click("#layers [value=" + name + "] + span") }

func (v visit) number(selector string) float64 {
	return testbrowser.Eval[float64](v.Browser, fmt.Sprintf(`document.querySelector(%q).valueAsNumber`, selector))
}

func asShown(format string, value float32) string {
	return strings.ReplaceAll(fmt.Sprintf(format, value), "-", "−")
}

// expectShown checks the value under the pointer, and the colour there against the exported pictures' scale.
func (v visit) expectShown(p point, format string, value float32, palette picture.Palette) {
	v.t.Helper()
	v.AwaitText("#readout-value", asShown(format, value))
	got := testbrowser.Eval[[]float64](v.Browser, fmt.Sprintf(`(c => [...c.getContext("2d").getImageData(%g, %g - c.getBoundingClientRect().y, 1, 1).data])(document.querySelector("#ground"))`, p.X, p.Y))
	want := picture.Scale{Palette: palette, Min: v.number("#scale-min"), Max: v.number("#scale-max")}.Colour(float64(value))
	// The pixel may be the next cell's, if the pointer is on the edge.
	if math.Abs(got[0]-float64(want.R))+math.Abs(got[1]-float64(want.G))+math.Abs(got[2]-float64(want.B)) > 24 {
		v.t.Errorf("%g is drawn as %v, not %v", value, got, want)
	}
}

func (v visit) checkLayout() {
	const unreachable = `[...document.querySelectorAll("#layers span, #height, #zoom-in, #fit, #legend-bar, #scale, #link, .rig button, #share")].filter(e => {
		const r = e.getBoundingClientRect();
		return r.right > innerWidth || r.bottom > innerHeight || !e.contains(document.elementFromPoint(r.x + r.width / 2, r.y + r.height / 2));
	}).map(e => e.outerHTML).join()`
	if hidden := testbrowser.Eval[string](v.Browser, unreachable); hidden != "" {
		v.t.Errorf("covered or off the screen: %s", hidden)
	}
	v.AwaitText("#rigs", "−71.5 dBm")
}

func (v visit) checkValues() {
	middle, stored := v.middle(), need(v.stored.Map())
	southWest, northEast := point{X: middle.X - 120, Y: middle.Y + 90}, point{X: middle.X + 150, Y: middle.Y - 170}
	first := v.pointAt(southWest)
	v.expectShown(southWest, "%.1f dBm", stored.PowerDBm[v.grid.Index(first)], picture.Power)
	cell := v.pointAt(northEast)
	v.expectShown(northEast, "%.1f dBm", stored.PowerDBm[v.grid.Index(cell)], picture.Power)
	if perM := v.pixelsPerMetre(); math.Abs(float64(cell.Col-first.Col)-270/perM/cellM) > 1 || math.Abs(float64(cell.Row-first.Row)-260/perM/cellM) > 1 {
		v.t.Errorf("270 px right of and 260 px above %v lies %v, but the scale bar says %.2f px a metre", first, cell, perM)
	}
	v.AwaitText("#readout", asShown("%.1f dB", stored.PowerDBm[v.grid.Index(cell)]-30))

	v.chooseLayer("uncertainty")
	v.pointAt(northEast)
	v.expectShown(northEast, "± %.1f dB", stored.SigmaDB[v.grid.Index(cell)], picture.Uncertainty)
	v.chooseLayer("measured")
	v.pointAt(northEast)
	v.AwaitText("#readout-value", "Not measured")
	v.measure(-83.4, cell)
	v.AwaitText("#readout-value", "−83.4 dBm")
	v.AwaitText("#readout", "12 readings")

	v.chooseLayer("estimate")
	v.Set("#height", "1")
	v.pointAt(northEast)
	cell.Layer = 1
	v.expectShown(northEast, "%.1f dBm", stored.PowerDBm[v.grid.Index(cell)], picture.Power)
	if text := v.Text("#readout"); strings.Contains(text, "Measured") {
		v.t.Errorf("the other height's cell is still shown: %q", text)
	}

	low, high := v.number("#scale-min"), v.number("#scale-max")
	v.saveMap(v.slope(-1.5))
	v.expectShown(northEast, "%.1f dBm", stored.PowerDBm[v.grid.Index(cell)]-1.5, picture.Power)
	if v.number("#scale-min") != low || v.number("#scale-max") != high {
		v.t.Errorf("a small change moved the scale from %g to %g", low, high)
	}
	v.Set("#height", "0")
}

func (v visit) checkCoverage() {
	const threshold = -90
	stored := need(v.stored.Map())
	var outdoors, above, surely float32
	for i, power := range stored.PowerDBm[:v.grid.Cols*v.grid.Rows] {
		if stored.Has(i) {
			outdoors++
		}
		if power >= threshold {
			above++
		}
		if power-1.2816*stored.SigmaDB[i] >= threshold {
			surely++
		}
	}
	v.Set("#threshold", strconv.Itoa(threshold))
	v.AwaitText("#share", asShown("%.1f %%", 100*above/outdoors))
	v.AwaitText("#share-sure", asShown("%.1f %%", 100*surely/outdoors))
}

func (v visit) pixelsPerMetre() float64 {
	return testbrowser.Eval[float64](v.Browser, `(bar => bar.getBoundingClientRect().width / parseFloat(bar.innerText))(document.querySelector("#scale-bar"))`)
}

func (v visit) checkPanAndZoom() {
	v.Click("#fit") // quick taps in one place may have zoomed
	from := v.middle()
	from.X += 3 // off the edge between two cells
	to := point{X: from.X + 100, Y: from.Y - 60}
	cell, before := v.pointAt(from), v.pixelsPerMetre()
	zoom := 2.0
	if v.touch {
		v.Touch([]point{from}, []point{{X: from.X + 40, Y: from.Y}}, []point{to})
		apart := func(px float64) []point { return []point{{X: to.X - px, Y: to.Y}, {X: to.X + px, Y: to.Y}} }
		v.Touch(apart(50), apart(75), apart(100))
	} else {
		zoom = 1.6
		v.Do(chromedp.MouseEvent("mousePressed", from.X, from.Y, chromedp.ButtonLeft), chromedp.MouseEvent("mouseMoved", to.X, to.Y, chromedp.ButtonLeft),
			chromedp.MouseEvent("mouseReleased", to.X, to.Y, chromedp.ButtonLeft), chromedp.MouseClickXY(to.X, to.Y, chromedp.ClickCount(2)))
	}
	if got, ratio := v.pointAt(to), v.pixelsPerMetre()/before; got != cell || math.Abs(ratio-zoom) > 0.02 {
		v.t.Errorf("dragged %v and zoomed %g times, but found %v and %.2f times", cell, zoom, got, ratio)
	}
	v.Click("#fit")
	if got := v.pointAt(from); got != cell {
		v.t.Errorf("the whole area has %v where it had %v", got, cell)
	}
}

func (v visit) checkReconnection(link *faults.Proxy) {
	cell := v.pointAt(v.middle())
	// A stall raises no error in the browser: only the silence shows it.
	fail := link.SetCut
	if v.touch {
		fail = link.SetStalled
	}
	fail(true)
	v.AwaitText("#stale", "no connection")
	v.AwaitText("#link", "Stale")
	later := v.slope(4)
	v.saveMap(later)
	if !v.touch { // as if the server had restarted under other settings
		v.setAmend(func(s *overallState) { s.Surveys[0].Rigs[0].Device = "truck" })
		testenv.Await(v.t, "the server sees the new name", func() bool { return v.server.watcher.current().Surveys[0].Rigs[0].Device == "truck" })
	}
	fail(false)
	v.AwaitText("#link", "Live")
	v.AwaitText("#readout-value", asShown("%.1f dBm", later.PowerDBm[v.grid.Index(cell)]))
	if warning := v.Text("#stale"); warning != "" {
		v.t.Errorf("the page still says %q", warning)
	}
	if rigs := testbrowser.Eval[int](v.Browser, `document.querySelectorAll(".rig").length`); rigs != 1 {
		v.t.Errorf("the page lists %d rigs", rigs)
	}
}

// checkCollector signs in, and looks at rigs and surveys whose names are markup.
func (v visit) checkCollector() {
	const markup = `<img src=x onerror=alert(1)>&"`
	other, heardAt := v.begin(markup), time.Now().Add(time.Hour)
	v.report(func(r *wire.Report) {
		r.Problems = []string{markup}
		next := v.at(50, 90)
		r.Advice = &wire.Advice{ExpectedRMSE: 2.5, TargetRMSE: 3, TargetReached: true, Next: []wire.Suggestion{{Lat: next.Lat, Lon: next.Lon, HeightM: 2}}}
	})
	v.setAmend(func(s *overallState) {
		status := s.Surveys[0].Rigs[0].Status
		s.Collector, s.Surveys[0].Rigs[0].HeardAt = true, heardAt.Add(-2*time.Hour)
		s.Surveys = append(s.Surveys, surveyState{Name: markup, Stored: other, Rigs: []rigState{
			{Device: markup, Status: status, HeardAt: heardAt, Offset: new(units.DB(6))}, {Device: "unheard", LeftOut: "another grid"},
		}})
	})
	v.serve(Config{TokenFile: tokenFile(v.t, testToken)})
	v.Open(v.server.URL() + "?token=wrong")
	v.AwaitText(".sign-in", "That is not the token")
	v.Do(chromedp.SendKeys(chromedp.CSS("#token"), testToken), chromedp.Click(chromedp.CSS("button")), chromedp.WaitVisible(chromedp.CSS("#map")))

	v.AwaitText("#stale", "No rig of this survey is being heard")
	v.AwaitText("#rigs", "silent 60 min")
	v.Set("#survey", markup)
	for _, text := range []string{markup, "offset +6.0 dB", "Left out of the map: another grid", "target 3 dB reached", "Measure next 40 m to the north"} {
		v.AwaitText("#rigs", text)
	}
	v.AwaitText("#link", "Live")
	if images := testbrowser.Eval[int](v.Browser, `document.images.length`); images != 1 {
		v.t.Errorf("the page has %d images besides its icon", images-1)
	}

	v.Do(chromedp.EmulateViewport(1440, 900))
	v.setAmend(func(s *overallState) {
		rig := rigState{Device: "harbour-drone-12", Status: s.Surveys[0].Rigs[0].Status, Offset: new(units.DB(-4))}
		s.Collector, s.Surveys = true, []surveyState{{Name: markup, Stored: other, Rigs: []rigState{rig}}}
	})
	v.AwaitText("#rigs", "offset −4.0 dB")
	if testbrowser.Eval[bool](v.Browser, `(e => e.scrollWidth > e.clientWidth)([...document.querySelectorAll(".rig strong")].find(e => e.innerText.startsWith("harbour")))`) {
		v.t.Error("a rig's name is cut short to make room for its offset")
	}
}

// BenchmarkPageOfALargeGrid replaces every cell of a 400 × 400 map, and waits for the page to show it.
func BenchmarkPageOfALargeGrid(b *testing.B) {
	const refreshes = 20
	f, browser := newFixture(b, 400, 400), testbrowser.Start(b)
	f.saveMap(f.slope(0))
	f.serve(Config{})
	browser.Open(f.server.URL())
	browser.AwaitText("#error", "4.2 dB")
	client := f.subscribe()
	client.through("model")
	client.body.Close()
	b.ReportMetric(float64(client.bytes)/1000, "kB/map")

	var times []time.Duration
	for i := range refreshes {
		m := f.slope(float64(i + 1))
		m.Model.Cells = 100 + i
		f.saveMap(m)
		start := time.Now()
		testenv.Await(b, "the model, which comes after the map", func() bool { return strings.Contains(browser.Text("#model"), strconv.Itoa(m.Model.Cells)) })
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(times[refreshes/2].Seconds(), "s/refresh")
}
