package e2e_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cgmap/internal/testbrowser"
	"cgmap/internal/testrig"
	"cgmap/model/geo"
)

const markup = `<img src=x onerror=alert(1)>'&amp;{{.}}`

// recordedNetwork writes a log of two transmitters, one of them listed, and a street. It returns the flags that name them.
func recordedNetwork(t *testing.T) (folder string, flags []string) {
	folder = t.TempDir()
	frame, random := geo.NewFrame(geo.LatLon{Lat: 50, Lon: 8}), rand.New(rand.NewPCG(1, 2))
	masts := map[string]geo.Point{markup: {X: 40, Y: 100, Z: 20}, "east": {X: 190, Y: 30, Z: 20}}
	log := "lat,lon,transmitter,power_dbm\n"
	for range 60 {
		p := geo.Point{X: 200 * random.Float64(), Y: 200 * random.Float64(), Z: 2}
		for _, id := range []string{markup, "east"} {
			log += fmt.Sprintf("%.7f,%.7f,%s,%.2f\n", frame.LatLon(p).Lat, frame.LatLon(p).Lon, id, -30-35*math.Log10(p.Distance(masts[id]))+random.NormFloat64())
		}
	}
	listed := frame.LatLon(masts[markup])
	for name, content := range map[string]string{
		"<i>drive.csv": log + "51,9,east,-80\n",
		"town.osm": `<osm><node id="1" lat="50.0005" lon="7.999"/><node id="2" lat="50.0005" lon="8.004"/>
			<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>`,
		"site.yaml": fmt.Sprintf("area: {south: 50, west: 8, width_m: 200, length_m: 200, cell_m: 10}\nbuildings: {file: town.osm}\n"+
			"transmitters: {list: [{id: %q, lat: %.7f, lon: %.7f, height_m: 20}]}", markup, listed.Lat, listed.Lon),
	} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder, []string{"--config", filepath.Join(folder, "site.yaml"), "--measurements", filepath.Join(folder, "<i>drive.csv")}
}

func TestAReportAndAViewOfALogMatchItsExport(t *testing.T) {
	endToEnd(t)
	browser, cgmap := testbrowser.Start(t), testrig.Binary(t, "cgmap")
	folder, input := recordedNetwork(t)
	best := filepath.Join(folder, "best.csv")
	testrig.Run(t, cgmap, append([]string{"fit", "--what", "best", "--out", best}, input...)...)
	var levels []float64
	served := map[string]float64{}
	for id, column := range testrig.Columns(t, best, "power_dbm") {
		for _, level := range column {
			levels, served[id] = append(levels, level), served[id]+1
		}
	}
	slices.Sort(levels)
	below, _ := slices.BinarySearch(levels, -100)
	percent := func(cells float64) string { return fmt.Sprintf("%.1f\u00a0%%", 100*cells/float64(len(levels))) }
	covered := percent(float64(len(levels) - below))

	t.Run("report", func(t *testing.T) {
		b, path := browser.For(t), filepath.Join(folder, "report.html")
		testrig.Run(t, cgmap, append([]string{"report", "--title", "</title>" + markup, "--out", path}, input...)...)
		b.Open("file://" + path)
		for selector, want := range map[string]string{
			"h1": "</title>" + markup, "#outcome": "Requirement not met", "#map-share": covered, "#facts": "<i>drive.csv",
			"#readings": "outside the map\t1\t", "#records": "east\tHas no position on record", "#holes": "H1\t50.00",
			"#transmitters": percent(served["east"]), ".charts": markup + "\u2002exponent 3.",
		} {
			if got := b.Text(selector); !strings.Contains(got, want) {
				t.Errorf("%s shows %q, want %q", selector, got, want)
			}
		}
		const inventory = `[[...document.images].map(i => i.src.startsWith("data:") && i.naturalWidth > 0), document.querySelectorAll("script, i, a").length,
			performance.getEntriesByType("resource").length, document.documentElement.scrollWidth <= innerWidth].join()`
		if got := testbrowser.Eval[string](b, inventory); got != "true,true,true,true,0,0,true" {
			t.Errorf("its four images, foreign elements, requests and fit to the window: %s", got)
		}
		if strings.Contains(b.Text("body"), folder) {
			t.Error("it names the surveyor's folders")
		}
	})

	t.Run("view", func(t *testing.T) {
		b, address := browser.For(t), testrig.FreeAddress(t)
		view := testrig.Start(t, cgmap, append([]string{"view", "--listen", address}, input...)...)
		view.Await("serving http://" + address)
		b.Open("http://" + address + "/#threshold=-100")
		b.AwaitText("#link", "Recorded")
		b.AwaitText("#transmitters", markup)
		b.AwaitText("#share", strings.TrimSuffix(covered, "\u00a0%"))
		b.AwaitText("#credit", "© OpenStreetMap contributors")
		if rig := b.Text("#rigs-card"); rig != "" {
			t.Errorf("a recording shows a rig: %q", rig)
		}
		if code, body := httpGet(t, "http://"+address+"/download/best.csv"); code != http.StatusOK || strings.Count(body, "\n") != 1+len(levels) {
			t.Errorf("the download has status %d and %d lines, want a header and %d cells", code, strings.Count(body, "\n"), len(levels))
		}
		if _, body := httpGet(t, "http://"+address+"/basemap"); !strings.Contains(body, `"main_road":[[-71.7,55.6,286.8,55.6]]`) {
			t.Errorf("the basemap is %s", body)
		}
		view.Stop()
	})
}
