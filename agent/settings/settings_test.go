package settings_test

import (
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"cgmap/agent/settings"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/model/site"
)

const transmitter = "transmitter: {lat: -33.9, lon: 151.2, height_m: 20, frequency_hz: 2.6e9}\n"

var quiet = slog.New(slog.DiscardHandler)

func parse(t *testing.T, content string) *settings.Settings {
	t.Helper()
	s, err := settings.Parse(strings.NewReader(content), "/etc/cgmap/rig.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return s
}

var refusals = []struct{ content, want string }{
	{"area:\n  cell_m: 5\n  widht_m: 3\n", "line 3: area.widht_m: unknown key: the keys here are south, west, width_m,"},
	{"area:\n  cell: 5\n", "line 2: area.cell: unknown key (did you mean cell_m?)"},
	{"transmiter: {}\n", "line 1: transmiter: unknown key (did you mean transmitter?)"},
	{"survey: a\nsurvey: b\n", "line 2: survey: given twice: it is on line 1 too"},
	{"area:\n  cell_m: 5 m\n", `line 2: area.cell_m: "5 m" is not allowed: it must be a number`},
	{"area:\n  cell_m: .nan\n", "line 2: area.cell_m: \".nan\" is not allowed"},
	{"area:\n  cell_m:\n", "line 2: area.cell_m: an empty value is not allowed"},
	{"area:\n  cell_m: 0\n", "line 2: area.cell_m: 0 is not allowed: it must be from 0.1 to 1000"},
	{"area:\n  heights_m: 2\n", "line 2: area.heights_m: \"2\" is not allowed: it must be a list"},
	{"area:\n  heights_m: [2, 2]\n", "line 2: area.heights_m: it must list 1 to 64 heights, all different"},
	{"\narea:\n  south: 1\n", "line 2: area.west: missing"},
	{"area: {width_m: 90000, length_m: 90000, cell_m: 1}", "line 1: area: the grid has 8100000000 cells"},
	{"area: 5\n", "line 1: area: \"5\" is not allowed: it must be a section with the keys south,"},
	{"- a\n", "a list is not allowed"},
	{"area:\n\tcell_m: 5\n", "line 2"},
	{"survey: a\n---\nsurvey: b\n", "line 2: a second document"},
	{"transmitter: {lat: 1, lon: 2, frequency_hz: 1e9}", "transmitter.height_m: missing"},
	{strings.Replace(transmitter, "2.6e9", "2600", 1), "2600 is not allowed: it must be in hertz"},
	{strings.Replace(transmitter, "-33.9", "151", 1), "transmitter.lat: 151 is not allowed: it must be from -85 to 85"},
	{"storage: {max_mb: 1.5}", "storage.max_mb: \"1.5\" is not allowed: it must be a whole number"},
	{"estimator: {method: magic}", "estimator.method: unknown method \"magic\": use one of"},
	{"estimator: {method: paper}", "paper needs a transmitter section"},
	{"sensor:\n  port: /dev/ttyUSB0\n  driver: radio\n", "line 3: sensor.driver: is \"radio\"; allowed: line"},
	{"gnss:\n  baud: 7\n", "line 2: gnss.baud: is 7; allowed:"},
	{"device: a/b", "line 1: device: \"a/b\" is not allowed"},
	{"survey: '#'", "survey: \"#\" is not allowed"},
	{"survey: ''", "survey: \"\" is not allowed"},
	{"mqtt: {prefix: x}", "mqtt.broker: missing"},
	{"mqtt: {broker: 'tcp://127.0.0.1', prefix: $SYS}", "mqtt.prefix: \"$SYS\" is not allowed"},
	{"mqtt: {broker: 'tcp://127.0.0.1', password: hunter2}", "use password_file or password_env"},
	{"mqtt: tcp://me:hunter2@127.0.0.1", "it must be a section with the keys broker,"},
	{"web: {listen: 8080}", "web.listen: \"8080\" is not allowed: it must be HOST:PORT"},
	{"area: &a\n  heights_m: [*a]\n", "a section is not allowed"},
}

func TestRefusalsNameKeyLineAndWhatIsAllowed(t *testing.T) {
	for _, c := range refusals {
		_, err := settings.Parse(strings.NewReader(c.content), "rig.yaml")
		if err == nil || !strings.HasPrefix(err.Error(), "rig.yaml") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gave %v, want %s", c.content, err, c.want)
		} else if strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the password shows in %v", err)
		}
	}
}

func TestEveryProblemIsReportedAtOnce(t *testing.T) {
	_, err := settings.Parse(strings.NewReader("storage: {flush_s: 0}\narea: {cell_m: -1}\n"), "rig.yaml")
	if lines := strings.Split(err.Error(), "\n"); len(lines) != 2 || !strings.Contains(lines[0], "flush_s") {
		t.Errorf("got %v, want two problems in the order of the file", err)
	}
}

func TestPathsStartFromTheFile(t *testing.T) {
	s := parse(t, "\ufeffsurvey: 2026\r\nbuildings: {file: b.osm}\r\nmqtt: {broker: 'tls://127.0.0.1', ca_file: /ca.pem}\r\nweb:\r\n")
	if s.Buildings.File != "/etc/cgmap/b.osm" || s.Storage.Path != "/etc/cgmap/survey.db" || s.MQTT.CAFile != "/ca.pem" {
		t.Errorf("paths are %s, %s and %s", s.Buildings.File, s.Storage.Path, s.MQTT.CAFile)
	}
	if s.Survey != "2026" || s.MQTT.Prefix != "cgm" || s.Web != nil {
		t.Errorf("got survey %q, prefix %q and web %v", s.Survey, s.MQTT.Prefix, s.Web)
	}
}

func TestNumbersAreReadAsPeopleWriteThem(t *testing.T) {
	s := parse(t, "transmitter:\n\u00a0\u00a0lat:\u00a0−33.9\n  lon: '151.2'\n  height_m: 010\n  frequency_hz: 2_600_000_000\n"+
		"  antenna: {azimuth_deg: 045}\nstorage: {max_mb: 0100}\ngnss: {baud: 09600}")
	tx := s.Transmitter
	if tx.Lat != -33.9 || tx.Lon != 151.2 || tx.HeightM != 10 || tx.Frequency != 2.6e9 || tx.Antenna.AzimuthDeg != 45 {
		t.Errorf("got %+v with %+v", tx, tx.Antenna)
	}
	if s.Storage.MaxMB != 100 || s.GNSS.Baud != 9600 {
		t.Errorf("got %d MB and %d baud", s.Storage.MaxMB, s.GNSS.Baud)
	}
}

func TestDefaultArea(t *testing.T) {
	fix := geo.LatLon{Lat: 10, Lon: -179.9999}
	for content, centre := range map[string]geo.LatLon{transmitter: {Lat: -33.9, Lon: 151.2}, "": fix} {
		place, err := parse(t, content+"area: {width_m: 200}").Site(&fix)
		if err != nil {
			t.Fatal(err)
		}
		if p := place.Grid.Frame.Local(centre, 0); math.Abs(p.X-100) > 0.1 || math.Abs(p.Y-250) > 0.1 {
			t.Errorf("%v is at %+v, want the middle of 200 m by 500 m", centre, p)
		}
	}
	if _, err := parse(t, "").Site(nil); err == nil || !strings.Contains(err.Error(), "neither the area's corner nor a transmitter") {
		t.Errorf("an area with no place gave %v", err)
	}
}

func TestAntennaKeepsAnExplicitZero(t *testing.T) {
	place, err := parse(t, strings.Replace(transmitter, "}", ", antenna: {azimuth_deg: 0, downtilt_deg: 0}}", 1)).Site(nil)
	if err != nil || *place.Transmitter.Antenna != (site.Antenna{BeamwidthDeg: site.DefaultBeamwidthDeg}) {
		t.Errorf("got %+v, %v", place.Transmitter.Antenna, err)
	}
}

func TestBuildings(t *testing.T) {
	dir := t.TempDir()
	s, err := settings.Parse(strings.NewReader(transmitter+"buildings: {file: b.geojson, default_height_m: 7}"), filepath.Join(dir, "rig.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := s.LoadSite(t.Context(), nil, quiet, nil); err == nil || !strings.Contains(err.Error(), "line 2: buildings.file") {
		t.Errorf("a missing file gave %v", err)
	}
	const shed = `{"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {}, "geometry":
		{"type": "Polygon", "coordinates": [[[151.2, -33.9], [151.2001, -33.9], [151.2001, -33.9001], [151.2, -33.9]]]}}]}`
	if err := os.WriteFile(s.Buildings.File, []byte(shed), 0o600); err != nil {
		t.Fatal(err)
	}
	place, err := s.LoadSite(t.Context(), nil, quiet, nil)
	if err != nil || len(place.Footprints) != 1 || place.Footprints[0].HeightM != 7 {
		t.Errorf("got %+v, %v", place.Footprints, err)
	}
}

func TestSharedScenes(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "scenes"), "*", "site.yaml"))
	if len(paths) == 0 {
		t.Fatal("no scenes")
	}
	for _, path := range paths {
		s, err := settings.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		place, err := s.LoadSite(t.Context(), nil, quiet, nil)
		if err != nil || (s.Buildings.File == "") != (len(place.Footprints) == 0) {
			t.Errorf("%s: %d buildings, %v", path, len(place.Footprints), err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(transmitter)
	for _, c := range refusals {
		f.Add(c.content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		s, err := settings.Parse(strings.NewReader(content), "rig.yaml")
		if err != nil {
			return
		}
		if _, err := s.Site(&geo.LatLon{}); err != nil {
			t.Errorf("accepted settings give no site: %v", err)
		}
	})
}

func TestExamplesCanRun(t *testing.T) {
	for _, name := range []string{"minimal", "vehicle", "drone"} {
		s, err := settings.Load(filepath.Join(testenv.Root(t), "configs", name+".yaml"))
		if err == nil {
			_, _, err = s.Instruments()
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func TestTheManualListsEveryKey(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "settings.md"))
	if err != nil {
		t.Fatal(err)
	}
	var walk func(prefix string, section reflect.Type)
	walk = func(prefix string, section reflect.Type) {
		for field := range section.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
			kind := field.Type
			if kind.Kind() == reflect.Pointer {
				kind = kind.Elem()
			}
			switch {
			case !field.IsExported() || name == "sensor" || name == "gnss": // those two have their own page
			case field.Anonymous:
				walk(prefix, kind)
			case kind.Kind() == reflect.Struct:
				walk(prefix+name+".", kind)
			case !strings.Contains(string(manual), "`"+prefix+name+"`"):
				t.Errorf("docs/settings.md lacks %s%s", prefix, name)
			}
		}
	}
	walk("", reflect.TypeFor[settings.Settings]())
}
