package drivers_test

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/internal/testenv"
	"cgmap/model/units"
	"cgmap/sim/instrument"
)

const (
	servingLTE = `+QENG: "servingcell","NOCONN","LTE","FDD",001,01,1A2B301,12,1650,3,5,5,DE10,-100,-12,-68,11,27` + "\r\n\r\nOK\r\n"
	itself     = `+QENG: "neighbourcell intra","LTE",1650,12,-12,-101,-68,0,37,7,16,6,44` + "\r\n"
	neighbour  = `+QENG: "neighbourcell intra","LTE",1650,13,-15,-108,-77,0,-,-,-,-,-` + "\r\n"
	otherBand  = `+QENG: "neighbourcell inter","LTE",6300,12,-9,-90,-60,0,-,-,-,-` + "\r\n"
	simcomLTE  = "+CPSI: LTE,Online,001-01,0x5A1E,187214780,257,EUTRAN-BAND3,1850,5,5,-94,-853,-545,15\r\n"
	ok         = "\r\nOK\r\n"
)

var modemCases = []struct{ name, capture, want string }{
	{"serving cell only", servingLTE + ok, "12@1650=-100"},
	{"neighbours", servingLTE + "AT+QENG=\"neighbourcell\"\r\r\n" + itself + otherBand + "+CREG: 1\r\n" + neighbour + ok, "12@1650=-100#1 13@1650=-108#1 12@6300=-90"},
	{"a list that is cut off", servingLTE + itself + neighbour, "12@1650=-100 13@1650=-108"},
	{"a list with a damaged line", servingLTE + itself + neighbour[:44] + "\r\n" + ok, "12@1650=-100"},
	{"a list with a garbled line", servingLTE + neighbour[20:] + itself + ok, "12@1650=-100"},
	{"a list that fails", servingLTE + itself + "ERROR\r\n" + servingLTE, "12@1650=-100 12@1650=-100"},
	{"a handover between the questions", servingLTE + strings.ReplaceAll(neighbour, "1650", "6300") + ok, "12@1650=-100 13@6300=-108"},
	{"unmeasured channels", servingLTE + itself + `+QENG: "neighbourcell inter","LTE",775,-,-,-,-,-,-,0,6,3
+QENG: "neighbourcell inter","LTE",775,0,0,0,0,0,0,0,6,3
+QENG: "neighbourcell","GSM",94,3,14,50,255,0,0,-1920,0` + ok, "12@1650=-100#1"},
	{"searching", `+QENG: "servingcell","SEARCH"` + ok + neighbour + ok, "=invalid"},
	{"searching, with the last values", strings.Replace(servingLTE, "NOCONN", "SEARCH", 1), "=invalid"},
	{"zeros", `"servingcell","NOCONN","LTE","FDD",65535,65535,FFFFFFFF,0,-1,13,3,3,FFFF,0,0,0,0,0` + ok, "=invalid"},
	{"no level", strings.Replace(servingLTE, "-100", "-", 1) + strings.Replace(servingLTE, "-100", "-32768", 1), "=invalid =invalid"},
	{"GSM", `+QENG:"servingcell","LIMSRV","GSM",460,01,5504,2B55,52,123,0,-67,5,14,64,30,28,0,-,-` + ok, "=invalid"},
	{"standalone", `+QENG: "servingcell","NOCONN","NR5G-SA","FDD",001,01,187461035,721,870100,127490,71,2,-99,-13,4,0,-` + ok, "721@127490=-99"},
	{"EN-DC", `+QENG: "servingcell","NOCONN"
+QENG: "LTE","FDD",001,01,1A2B301,12,1650,3,5,5,DE10,-99,-12,-67,11,9,230,-
+QENG: "NR5G-NSA",001,01,747,-71,13,-11,627264,78,12,1` + ok + neighbour + ok, "12@1650=-99#1 13@1650=-108#1 747@627264=-71"},
	{"an idle NR leg", servingLTE + `+QENG: "NR5G-NSA",001,01,65535,-32768,-32768,-32768,0,0,0,0` + ok, "12@1650=-100"},
	{"SIMCom", simcomLTE + "+CPSI: NR5G_NSA,644,NR5G_BAND78,627264,-960,-120,95" + ok, "257@1850=-85.3 644@627264=-96"},
	{"older SIMCom", simcomLTE + "+CPSI: NR5G,58,643296,-12,-86,8.5" + ok, "257@1850=-85.3 58@643296=-86"},
	{"SIMCom standalone", "+CPSI: NR5G_SA,Online,001-01,0x765D,4955280,0,NR5G_BAND78,640704,-770,-110,290" + ok, "0@640704=-77"},
	{"SIMCom LTE-M", "+CPSI: LTE CAT-M1,Online,001-01,0x2AFE,34564631,149,EUTRAN-BAND20,6400,3,3,-12,-81,-52,10" + ok, "149@6400=-81"},
	{"SIMCom without service", "+CPSI: NO SERVICE,Online" + ok + strings.Replace(simcomLTE, "Online", "Low Power Mode", 1) + strings.Replace(simcomLTE, "-853", "44", 1), "=invalid =invalid =invalid"},
}

func TestModemReplies(t *testing.T) {
	for _, c := range modemCases {
		if readings, _ := decodeSensor(t, c.capture, "driver: modem"); brief(readings) != c.want {
			t.Errorf("%s: got %s, want %s", c.name, brief(readings), c.want)
		}
	}
}

// The table was made from the same flight by its authors' own program.
func TestARealModemAgreesWithItsOwnersTable(t *testing.T) {
	const servingFields, neighbourFields = 10, 5
	var want []string
	rows := strings.Split(strings.TrimSpace(string(must(os.ReadFile(testenv.Shared(t, "logs/modem-flight.txt"))))), "\n")[1:]
	for _, row := range rows {
		var serving string
		// Polls without a fix were appended to the row before, so a row may have several serving cells.
		for f := strings.Split(row, ",")[3:]; len(f) >= neighbourFields; {
			switch {
			case f[0] == "65535":
				want, f = append(want, "=invalid"), f[servingFields:]
			case f[0] == "311" && f[1] == "480":
				serving = f[2] + "@" + f[3]
				want, f = append(want, serving+"="+f[6]), f[servingFields:]
			default:
				if id := f[1] + "@" + f[0]; id != serving && len(f[3]) > 1 {
					want = append(want, id+"="+f[3])
				}
				f = f[neighbourFields:]
			}
		}
	}
	readings, summary := decodeSensor(t, string(must(os.ReadFile(testenv.Shared(t, "captures/modem/microhard-flight.txt")))), "driver: modem")
	var matched int
	for _, r := range readings {
		if r.Scan = 0; matched < len(want) && brief([]device.Reading{r}) == want[matched] {
			matched++
		}
	}
	// The table leaves out the neighbours on other channels, and the end of its one overlong row.
	const otherChannels, cutOff = 28, 7
	if matched < len(want) || len(readings) != len(want)+otherChannels+cutOff || summary.Rejected > 0 {
		t.Errorf("%d readings have the first %d of the table's %d values; %+v", len(readings), matched, len(want), summary)
	}
}

func TestModemsAreOnlyAsked(t *testing.T) {
	t.Parallel()
	together(t, []string{"modem", "modem-simcom"}, func(t *testing.T, model string) {
		lte := instrument.Signal{ID: "203", Channel: "2300", Power: -80}
		nr := instrument.Signal{ID: "747", Channel: "627264", Power: -71}
		e := emulate(t, instrument.Sensor, model, "", tone)
		sensor := runSensor(t, e.settings...)
		hears := func(id string, level units.DBm, frequency units.Hertz) {
			sensor.await(t, id, func(r device.Reading) bool {
				return r.Transmitter == id && r.Power == level && r.Frequency == frequency && r.Scan == 0
			})
		}
		e.receive(true, lte, instrument.Signal{ID: "202", Channel: "2300", Power: -95}, nr)
		if model == "modem-simcom" {
			hears("203@2300", -80, 2145e6)
		} else if got := brief(awaitScan(t, sensor)); got != "203@2300=-80 202@2300=-95" {
			t.Errorf("the scan is %s", got)
		}
		hears("747@627264", -71, 3408.96e6)
		nr.Power = -90
		e.receive(true, nr)
		hears("747@627264", -90, 3408.96e6)
		e.set(func(s *instrument.State) { s.Network = &instrument.Reception{Scan: true} })
		sensor.await(t, "no service", func(r device.Reading) bool { return r.State == device.Invalid && r.Scan == 0 })
		sensor.stop()
		_, received := e.transcript()
		for command := range strings.SplitSeq(received, "\r") {
			if !slices.Contains([]string{"", `AT+QENG="servingcell"`, `AT+QENG="neighbourcell"`, "AT+CPSI?"}, command) {
				t.Errorf("sent %q", command)
			}
		}
	})
}

func TestAModemOfAnotherMakeIsReported(t *testing.T) {
	t.Parallel()
	config := parse[drivers.SensorConfig]("driver: modem", "timeout_s: 1", "interval_s: 0.01")
	config.Command = []string{"sh", "-c", `while printf '\r\nERROR\r\n'; do sleep 0.02; done`}
	run(t, must(drivers.NewSensor(config, 0)).Source).awaitProblem(t, "no cell in the answer to AT+")
}

func FuzzModem(f *testing.F) {
	for _, c := range modemCases {
		f.Add(c.capture)
	}
	f.Fuzz(func(t *testing.T, capture string) {
		var previous device.Reading
		var lastScan uint64
		_, err := drivers.DecodeSensor(drivers.SensorConfig{Driver: "modem"}, strings.NewReader(capture), func(r device.Reading) {
			isCell := r.Power >= -156 && r.Power <= -31 && strings.HasSuffix(r.Transmitter, "@"+r.Channel) && !math.IsNaN(float64(r.Frequency))
			splitsScan := r.Scan != 0 && r.Scan <= lastScan && (r.Scan != previous.Scan || r.Channel != previous.Channel)
			if r.State != device.Invalid && !isCell || splitsScan {
				t.Errorf("read %+v after %+v", r, previous)
			}
			previous, lastScan = r, max(lastScan, r.Scan)
		})
		if err != nil {
			t.Error(err)
		}
	})
}
