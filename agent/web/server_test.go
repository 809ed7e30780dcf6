package web

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/storage/format/export"
)

const testToken = "0123456789abcdef+&/"

func tokenFile(tb testing.TB, content string) string {
	path := filepath.Join(tb.TempDir(), "token")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func TestBadSettingsAreRefusedByKey(t *testing.T) {
	const local = "127.0.0.1:0"
	t.Setenv("CGMAP_TEST_TOKEN", testToken)
	for _, c := range []struct {
		config Config
		want   string
	}{
		{Config{Listen: "0.0.0.0:0"}, "token_file: missing"},
		{Config{Listen: ":0"}, "token_file: missing"},
		{Config{Listen: "[::]:0"}, "token_file: missing"},
		{Config{Listen: "8080"}, "listen: \"8080\" is not allowed"},
		{Config{Listen: local, TokenFile: tokenFile(t, "hunter2\n")}, "token_file: the token must have 16"},
		{Config{Listen: local, TokenFile: "hunter2"}, "token_file: cannot read it"},
		{Config{Listen: local, TokenEnv: "hunter2"}, "token_env: the environment variable"},
		{Config{Listen: local, TokenEnv: "CGMAP_TEST_TOKEN", TokenFile: "token"}, "not both"},
		{Config{Listen: local, Hosts: []string{"rig.test:8080"}}, "hosts: "},
	} {
		err := c.config.Check()
		if !errors.As(err, new(*ConfigError)) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%+v: got %v, want %q and no secret", c.config, err, c.want)
		}
	}
	if err := (Config{Listen: ":0", TokenEnv: "CGMAP_TEST_TOKEN"}).Check(); err != nil {
		t.Errorf("any address will do with a token, but: %v", err)
	}
}

func TestOnlyReadingUnderAKnownNameIsAllowed(t *testing.T) {
	f := newFixture(t, 20, 20)
	f.serve(Config{Hosts: []string{"Rig.Test"}})
	page := f.expect(http.StatusOK, "")
	if policy := page.header.Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	for _, host := range []string{"localhost:9", "[::1]:9", "rig.test", "RIG.test.:80"} {
		f.expect(http.StatusOK, "healthz", "Host", host)
	}
	for _, host := range []string{"other.test", "localhost.other.test", "127.0.0.1.other.test", "192.0.2.1"} {
		f.expect(http.StatusForbidden, "healthz", "Host", host)
	}
	for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete, http.MethodPatch} {
		if got := f.request(method, "events"); got.status != http.StatusMethodNotAllowed {
			t.Errorf("%s gives %d", method, got.status)
		}
	}
	f.expect(http.StatusOK, "", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document")
	f.expect(http.StatusForbidden, "events", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "image")
	f.expect(http.StatusNotFound, "page/")
	f.expect(http.StatusBadRequest, "events?layer=-1")
}

func TestOffLoopbackAnyAddressButNoStrangeNameIsKnown(t *testing.T) {
	g := newGuard(testToken, false, []string{""})
	for host, want := range map[string]bool{"192.0.2.1:8080": true, need(os.Hostname()) + ".local": true, "other.test": false, "": false} {
		if g.knowsHost(host) != want {
			t.Errorf("knowsHost(%q) is not %v", host, want)
		}
	}
}

func TestATokenGuardsEveryRoute(t *testing.T) {
	f := newFixture(t, 20, 20)
	f.serve(Config{TokenFile: tokenFile(t, testToken+"\r\n")})
	for _, path := range []string{"", "?token=wrong", "events", "healthz", "metrics", "download/cells.csv", "page/main.js"} {
		f.expect(http.StatusUnauthorized, path)
		f.expect(http.StatusUnauthorized, path, "Authorization", "Bearer "+testToken[1:])
	}
	f.expect(http.StatusOK, "healthz", "Authorization", "Bearer "+testToken)

	cookie := need(http.ParseSetCookie(f.expect(http.StatusSeeOther, "?token=0123456789abcdef%2B%26%2F").header.Get("Set-Cookie")))
	if !cookie.HttpOnly || strings.Contains(cookie.Value, testToken[:16]) {
		t.Errorf("the cookie is %v", cookie)
	}
	f.expect(http.StatusOK, "healthz", "Cookie", cookie.Name+"="+cookie.Value)
	f.expect(http.StatusUnauthorized, "healthz", "Cookie", cookie.Name+"=")
}

func TestPagesAreCappedAndHealthStillAnswers(t *testing.T) {
	f := newFixture(t, 20, 20)
	f.serve(Config{})
	var last *subscription
	for range maxPages {
		last = f.subscribe()
	}
	f.expect(http.StatusServiceUnavailable, "events")
	f.expect(http.StatusOK, "healthz")
	last.body.Close()
	testenv.Await(t, "a place to come free", func() bool { return f.request(http.MethodHead, "events").status == http.StatusOK })
}

func TestACollectorsHealthListsItsOwnProblems(t *testing.T) {
	f := newFixture(t, 20, 20)
	f.serve(Config{})
	f.setAmend(func(s *overallState) { s.Surveys[0].Problems = []string{"storage: disk full"} })
	if got := f.expect(http.StatusServiceUnavailable, "healthz").body; got != "failing\nsurvey \"park\": storage: disk full\n" {
		t.Errorf("got %q", got)
	}
}

func TestDownloadsAreTheExports(t *testing.T) {
	f := newFixture(t, 20, 20)
	f.serve(Config{})
	if got := f.expect(http.StatusNotFound, "download/map.exe"); got.header.Get("Content-Disposition") != "" {
		t.Error("an error is offered as a file")
	}
	f.measure(-80, geo.Cell{Col: 9, Row: 3})
	current := f.slope(0)
	current.Model.Inputs = radiomap.Inputs(f.stored.Description().Site.Digest(), survey.Observations(need(f.stored.Cells())))
	f.saveMap(current)
	whole := export.Survey{Name: "park", Site: f.stored.Description().Site, Cells: need(f.stored.Cells()), Map: need(f.stored.Map()), Samples: f.stored.Samples}
	for what, formats := range map[export.What][]export.Format{
		export.Map: export.Map.Formats(), export.Cells: {export.CSV}, export.Samples: {export.CSV},
	} {
		for _, format := range formats {
			var want bytes.Buffer
			if err := whole.Write(&want, what, format); err != nil {
				t.Fatal(err)
			}
			name := string(what) + "." + string(format)
			got := f.expect(http.StatusOK, "download/"+name+"?survey=park")
			if got.body != want.String() || got.header.Get("Content-Disposition") != "attachment; filename=park-"+name {
				t.Errorf("%s: %d bytes as %q, want the export's %d", name, len(got.body), got.header.Get("Content-Disposition"), want.Len())
			}
		}
	}
	for _, path := range []string{"map.exe", "samples.png", "survey.db", "map.csv?survey=other"} {
		f.expect(http.StatusNotFound, "download/"+path)
	}
	f.setAmend(func(s *overallState) { s.Collector = true })
	testenv.Await(t, "a collector refuses samples, which it lacks", func() bool {
		return f.request(http.MethodGet, "download/samples.csv").status == http.StatusNotFound
	})
}

func TestADownloadedMapIsThatOfTheStoredCells(t *testing.T) {
	f := newFixture(t, 20, 20)
	f.serve(Config{})
	f.measure(-80, geo.Cell{Col: 9, Row: 3})
	f.saveMap(f.slope(0))
	f.measure(-20, geo.Cell{Col: 9, Row: 3})
	rows := need(csv.NewReader(strings.NewReader(f.expect(http.StatusOK, "download/map.csv").body)).ReadAll())
	power, samples := slices.Index(rows[0], "power_dbm"), slices.Index(rows[0], "samples")
	measured := slices.IndexFunc(rows[1:], func(row []string) bool { return row[samples] != "0" })
	if got := need(strconv.ParseFloat(rows[1+measured][power], 64)); math.Abs(got+20) > 3 {
		t.Errorf("a cell measured at -20 dBm is %g dBm on the map", got)
	}
}
