package powerlog

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"cgmap/internal/testenv"
)

func readAll(r io.Reader, options Options) ([]Row, *Reader, error) {
	reader, err := NewReader(r, options)
	if err != nil {
		return nil, nil, err
	}
	var rows []Row
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, reader, nil
		}
		if err != nil {
			return rows, reader, err
		}
		rows = append(rows, row)
	}
}

func mustRead(t *testing.T, log string, options Options) ([]Row, *Reader) {
	t.Helper()
	rows, reader, err := readAll(strings.NewReader(log), options)
	if err != nil {
		t.Fatal(err)
	}
	return rows, reader
}

func utf16(s string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(s)
	return encoded
}

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	fmt.Fprint(w, s)
	w.Close()
	return b.String()
}

const plain = "lat,lon,power_dbm\n-33.5,151.25,-80.5\n"

// Each of these logs holds the one reading of plain.
var spellings = map[string]string{
	"plain":               plain,
	"no final newline":    strings.TrimSpace(plain),
	"windows":             "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n") + "\x1a",
	"old mac":             strings.ReplaceAll(plain, "\n", "\r"),
	"utf-16":              utf16(plain, unicode.LittleEndian, unicode.UseBOM),
	"utf-16, no mark":     utf16(plain, unicode.BigEndian, unicode.IgnoreBOM),
	"windows-1252":        "Breite (\xb0);L\xe4nge (\xb0);Pegel\n\x9633,5;151,25\xb0;\x9680,5\n",
	"gzip":                gzipped(plain),
	"order and case":      "RSRP (dBm),Note,LONGITUDE,Latitude [deg]\n-80.5,\"a, b\nc\",151.25,-33.5\n",
	"humps":               "gpsLat,GpsLon,powerdBm\n-33.5,151.25,-80.5\n",
	"semicolons":          "sep=;\nlat;lon;rssi\n-33,500;151,250;-80,500\n",
	"quoted commas":       "\"lat\", \"lon\", \"power\"\n\"-33,5\", \"151,25\", \"-80,5\"\n",
	"tabs, empty field":   "lat\tnote\tlon\tlevel\n-33.5\t\t151.25\t-80.5\n",
	"aligned":             "# lat    lon  dBm\n  -33.5 151.25  -80.5 \n",
	"titles":              "Drive test, 3 March: lat and lon\n,,\n\nlat,lon,power_dbm,\n,,,\n# 1,2,3\n-33.5,151.25,-80.5,,\n\n",
	"typographic minus":   "lat,lon,power_dbm\n−33.5,+151.25,\u00a0−80.5\n",
	"units in cells":      "lat,lon,signal\n33.5° S,E151.25,-80.5 dBm\n",
	"minutes and seconds": "lat,lon,power_dbm\n33°30'00.0\"S,151° 15.0',-8.05E+01\n",
	"milliwatts":          "lat,lon,power_mW\n-33.5,151.25,8.912509e-9\n",
	"accounts":            "lat,lon,Rsrp (D Bm)\n(33.5),１５１.２５,80.5-\n",
	"hemispheres apart":   "LATITUDE,N/S,LONGITUDE,E/W,RSSI\n33.5,S,151.25,E,-80.5\n",
	"a row of units":      "lat,lon,power\ndeg,deg,[dBW]\n-33.5,151.25,-110.5\n",
	"own name wins":       "lat,lon,rssi,power_dbm,level\n-33.5,151.25,-60,-80.5,dbm\n",
	"joined logs":         "lon,lat,power\nlat,lon,power\n-33.5,151.25,-80.5\n",
}

func TestSpellingsGiveTheSameReading(t *testing.T) {
	for name, log := range spellings {
		t.Run(name, func(t *testing.T) {
			rows, reader := mustRead(t, log, Options{})
			if reader.Counts() != (Counts{Read: 1}) {
				t.Fatalf("counts %+v, warnings %q", reader.Counts(), reader.Warnings())
			}
			if r := rows[0]; r.Position.Lat != -33.5 || r.Position.Lon != 151.25 || math.Abs(float64(r.Power)+80.5) > 1e-6 {
				t.Errorf("got %+v", r)
			}
		})
	}
}

func TestRowsWithoutFixOrValueAreCounted(t *testing.T) {
	rows, reader := mustRead(t, `Title
lat,lon,power_dbm,fix
,,-80,1
0,0,-80,1
#N/A,#N/A,-80,1
1,2,-80,0
1,2,,1
1,2,NaN,1
1,2,#DIV/0!,1
1,2,2147483647,1
1,2
1,2,-8?0,1
1,2,-80 5,1
1,2,-81,1
`, Options{})
	if want := (Counts{Read: 1, NoFix: 4, NoValue: 5, Unreadable: 2}); reader.Counts() != want {
		t.Errorf("counts %+v, want %+v", reader.Counts(), want)
	}
	if rows[0].Line != 14 || rows[0].Power != -81 {
		t.Errorf("got %+v", rows[0])
	}
	if w := reader.Warnings(); len(w) != 1 || !strings.Contains(w[0], `line 12: power_dbm "-8?0": not a number`) {
		t.Errorf("warnings %q", w)
	}
}

func TestFixTypeOneIsNoFix(t *testing.T) {
	if rows, _ := mustRead(t, "lat,lon,dbm,gps_fix_type\n1,2,-80,1\n1,2,-81,3\n", Options{}); len(rows) != 1 || rows[0].Power != -81 {
		t.Errorf("got %+v", rows)
	}
}

var refusals = []struct{ log, want string }{
	{"", "no header row"},
	{"1,2,-80\n", "no header row"},
	{"PK\x03\x04", "save the sheet as CSV"},
	{"title\nlat,lon,volts\n", `line 2: none of the columns "lat", "lon", "volts" is known to be the power: name it with --power-column`},
	{"lat,lon,rsrp,rssi\n", `line 1: the power could be in any of the columns "rsrp", "rssi"`},
	{"x_m,y_m,power\n", `"y_m" is a length`},
	{"lat,lon,level_dBuV\n", "convert it to dBm"},
	{"lat,lon,power\n33,5,151,2,-80,5\n", "line 2: the row has 6 fields and the header 3"},
	{"lat,lon,power\n3330.5,15115.0,-80\n", `line 2: lat "3330.5": out of range`},
	{"lat;lon;power\n35.727.403;2;-80\n", "line 2: lat"},
	{"lat,lon,power,note\n1,2,-80,\"open\n1,2,-81,x\n1,2,-82,y\n", "line 2: a quote is left open"},
	{"lat;lon;power;alt\n1.5;2.5;-80;3\n1.5;2.5;-80;1,234\n", `line 3: alt "1,234": this may be a fraction or thousands`},
	{"lat,lon,power,time\n1,2,-80,01/02/2024 10:00\n1,2,-80,02/02/2024 10:00\n", `line 3: time "02/02/2024 10:00": the order of day and month`},
	{"lat,lon,power,time\n1,2,-80,44631.658282\n", "--time-unit days"},
	{"lat,lon,power,time\n1,2,-80,47:55.6\n", "--time-column none"},
	{"lat,lon,power\n1,2,-80\n" + strings.Repeat("1,2,8-0\n", 11), "11 of 12 rows are unreadable"},
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range refusals {
		if _, _, err := readAll(strings.NewReader(c.log), Options{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %s", c.log, err, c.want)
		}
	}
}

type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestEndlessInputIsRefused(t *testing.T) {
	for _, c := range []struct {
		start string
		then  endless
		want  string
	}{{"", 'x', "no header row"}, {plain, 'x', "limit of 1 MB"}, {"", '\n', "no header row"}, {plain + `1,2,"`, '\n', "line 3: over the limit of 1 MB"}} {
		_, _, err := readAll(io.MultiReader(strings.NewReader(c.start), c.then), Options{})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q then %q: got %v, want %s", c.start, c.then, err, c.want)
		}
	}
}

func TestColumnsNamedByOption(t *testing.T) {
	rows, _ := mustRead(t, "a,b,rsrp,rssi,when,up,time\n1,2,-80,-60,5,7,junk1\n",
		Options{Lat: "B", Lon: "a", Power: "rssi", Time: "when", Height: "up"})
	if r := rows[0]; r.Position.Lat != 2 || r.Position.Lon != 1 || r.Power != -60 || r.Time.Unix() != 5 || r.HeightM != 7 {
		t.Errorf("got %+v", r)
	}
}

func TestHeights(t *testing.T) {
	for _, c := range []struct {
		name, value string
		wantM       float64
		aboveSea    bool
	}{
		{"alt_m", "30,48", 30.48, false},
		{"Height (ft)", "100", 30.48, false},
		{"altitude", "100 ft", 30.48, false},
		{"alt_msl_m", "1.234,5", 1234.5, true},
		{"Altitude above sea level", "1 234,5", 1234.5, true},
		{"ele", "12", 12, true},
		{"alt_msl;rel_alt", "130;30", 30, false},
	} {
		rows, reader := mustRead(t, "lat;lon;power;"+c.name+"\n1,5;2;-80;"+c.value, Options{})
		if r := rows[0]; !r.HasHeight || math.Abs(r.HeightM-c.wantM) > 1e-9 || reader.Layout().AboveSea != c.aboveSea {
			t.Errorf("%s %s: got %+v, %+v", c.name, c.value, r, reader.Layout())
		}
	}
}

func TestTimes(t *testing.T) {
	want := time.Date(2022, 3, 14, 15, 47, 55, 0, time.UTC)
	for _, c := range [][2]string{
		{"unix_s", "1647272875.000"}, {"t", "1647272875 s"}, {"timestamp", "1647272875000"}, {"time", "1647272875000000000"}, {"time_us", "1647272875000000"},
		{"time", "1,647,272,875"}, {"Date", "44634.658275463"}, {"UTC", "2022-03-14T15:47:55Z"}, {"time", "2022-03-14 10:47:55.000-05:00"},
		{"time", "2022/3/14 17:47:55 +0200"}, {"time", "14.03.2022 15:47:55,0"}, {"time", "3/14/2022 3:47:55 PM"}, {"time", "14/03/22 15:47:55"},
		{"time", "14-Mar-22 15:47:55"}, {"time", "March 14th, 2022 3:47:55\u202fp.m."}, {"time", "Mon Mar 14 15:47:55 UTC 2022"},
		{"time", "20220314T154755Z"}, {"time", "20220314154755"}, {"Timestamp", "2022.03.14_15.47.55"}, {"Date;Time", "2022-03-14;15:47:55"},
	} {
		rows, reader := mustRead(t, "lat;lon;power;"+c[0]+"\n1.5;2;-80;"+c[1], Options{})
		if got := rows[0].Time; got.Sub(want).Abs() > time.Millisecond || reader.Warnings() != nil {
			t.Errorf("%s %s: got %v, warnings %q", c[0], c[1], got, reader.Warnings())
		}
	}
}

func TestTimeBetweenRows(t *testing.T) {
	for _, c := range []struct {
		first, second, order string
		warns                bool
	}{
		{"23:59:59", "00:00:01", "", false},
		{"0", "2", "", false},
		{"01/02/2024 10:00:00", "01/02/2024 10:00:02", "", true},
		{"01/02/2024 23:59:59", "02/02/2024 00:00:01", "dmy", false},
		{"01/02/2024 11:59:59 PM", "01/03/2024 12:00:01 AM", "mdy", false},
		{"03/12/2024 23:59:59", "03/13/2024 00:00:01", "", false},
	} {
		rows, reader := mustRead(t, "time,lat,lon,power\n"+c.first+",1,2,-80\n"+c.second+",1,2,-80\n", Options{DateOrder: c.order})
		if got := rows[1].Time.Sub(rows[0].Time); got != 2*time.Second || rows[0].Time.IsZero() || (reader.Warnings() != nil) != c.warns {
			t.Errorf("%s to %s: got %v, warnings %q", c.first, c.second, got, reader.Warnings())
		}
	}
}

func TestRelativeLevel(t *testing.T) {
	for log, want := range map[string]bool{
		plain:                           false,
		"lat,lon,power_dBFS\n1,2,-30\n": true,
		"lat,lon,power_dbm,level\n1,2,-30,relative\n": true,
	} {
		if _, reader := mustRead(t, log, Options{}); reader.Relative() != want {
			t.Errorf("%q: relative is %v", log, !want)
		}
	}
}

func TestRealLogs(t *testing.T) {
	for name, want := range map[string]struct {
		rows   int
		layout Layout
	}{
		"drive-a.csv":    {3491, Layout{Lat: "latitude", Lon: "longitude", Power: "rsrp"}},
		"flight-30m.csv": {18824, Layout{Lat: "lat", Lon: "lon", Power: "rsrp_dbm", Time: "unix_s", Height: "alt_m"}},
	} {
		log, err := os.ReadFile(testenv.Shared(t, "logs/"+name))
		if err != nil {
			t.Fatal(err)
		}
		if rows, reader := mustRead(t, string(log), Options{}); len(rows) != want.rows || reader.Layout() != want.layout {
			t.Errorf("%s: %+v with %+v", name, reader.Counts(), reader.Layout())
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, log := range spellings {
		f.Add([]byte(log))
	}
	for _, c := range refusals {
		f.Add([]byte(c.log))
	}
	for _, c := range namings {
		f.Add([]byte(at(c.log)))
	}
	for _, c := range loggersSpellings {
		f.Add([]byte(c.log))
	}
	f.Add([]byte("date;time;lat;lon;dbm;alt_ft\n14-Mar-22;3:47:55.1 PM +01:00;1,5;2;-80;1.234,5\n;20220314T154755Z;1;2;3;4\n"))
	f.Fuzz(func(t *testing.T, log []byte) {
		rows, _, _ := readAll(bytes.NewReader(log), Options{Neighbours: true})
		for _, r := range rows {
			if !r.Position.Valid() || !(math.Abs(float64(r.Power)) <= maxLevelDBm) || !(math.Abs(r.HeightM) <= 100e3) || r.Line < 2 {
				t.Fatalf("got %+v", r)
			}
		}
	})
}

func TestUnitsOfPower(t *testing.T) {
	for log, want := range map[string]float64{
		"lat,lon,Power (nW)\n1,2,10\n":        -50,
		"lat,lon,Power [µW]\n1,2,10\n":        -20,
		"lat,lon,power_uW\n1,2,10\n":          -20,
		"lat,lon,power_mW_avg\n1,2,10\n":      10,
		"lat,lon,power\ndeg,deg,pW\n1,2,10\n": -80,
		"lat,lon,power\n1,2,10 nW\n":          -50,
		"lat,lon,Power (W)\n1,2,1e-9\n":       -60,
	} {
		if rows, _ := mustRead(t, log, Options{}); len(rows) != 1 || math.Abs(float64(rows[0].Power)-want) > 1e-9 {
			t.Errorf("%q gave %+v, want %g dBm", log, rows, want)
		}
	}
	for _, log := range []string{"lat,lon,Level (dBmV)\n1,2,50\n", "lat,lon,Level (dBμV/m)\n1,2,50\n", "lat,lon,Level\n,,dBuV/m\n1,2,50\n"} {
		if _, _, err := readAll(strings.NewReader(log), Options{}); err == nil || !strings.Contains(err.Error(), "convert it to dBm") {
			t.Errorf("%q gave %v", log, err)
		}
	}
}

func TestALastNumberThatIsCutOffIsNoStrongSignal(t *testing.T) {
	const start = "lat,lon,rssi\n1,2,-70\n1,2,-75\n1,2,"
	for last, want := range map[string]Counts{"-7": {Read: 2, Unreadable: 1}, "-7\n": {Read: 3}, "-62": {Read: 3}, "-7\n1,2,-8": {Read: 4}} {
		_, reader := mustRead(t, start+last, Options{})
		if warned := strings.Contains(fmt.Sprint(reader.Warnings()), "line 4: rssi \"-7\": the file ends"); reader.Counts() != want || warned != (want.Unreadable == 1) {
			t.Errorf("ending in %q gave %+v and %q", last, reader.Counts(), reader.Warnings())
		}
	}
}

func TestADeadReckonedRowHasNoFix(t *testing.T) {
	for column, want := range map[string]Counts{"fix_quality": {Read: 1, NoFix: 1}, "fix_type": {Read: 2}} {
		if _, reader := mustRead(t, "lat,lon,rssi,"+column+"\n1,2,-70,4\n1,2,-70,6\n", Options{}); reader.Counts() != want {
			t.Errorf("%s gave %+v", column, reader.Counts())
		}
	}
}
