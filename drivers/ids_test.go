package drivers_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/survey"
	"cgmap/sim/instrument"
)

// brief shows each reading as id=level, with its scan after a #.
func brief(readings []device.Reading) string {
	var words []string
	for _, r := range readings {
		word := fmt.Sprintf("%s=%.4g", r.Transmitter, r.Power)
		if r.State != device.Good {
			word = r.Transmitter + "=" + string(r.State)
		}
		if r.Scan != 0 {
			word += fmt.Sprint("#", r.Scan)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

var idCases = []struct {
	settings, capture, want string
	rejected                uint64
}{
	{"field: 2, id_field: 1", "gw-3,-81.5\ngw 3; -70 dBm\n\"b\"\t-60\nc -50\nd=nan\n", "gw-3=-81.5 gw 3=-70 b=-60 c=-50 d=invalid", 0},
	{"field: 1, id_field: 2", "-70,AA:BB:CC:00:11:22\n-71 AA:BB:CC:00:11:22\n-72 aa-bb-cc-00-11-22\n", "aa:bb:cc:00:11:22=-70 aa:bb:cc:00:11:22=-71 aa:bb:cc:00:11:22=-72", 0},
	{"field: 2, id_field: 1", ",-70\n-70\na,\n\xff,-70\na\x00,-70\n" + strings.Repeat("a", survey.MaxIDBytes+1) + ",-70\n007@2300,-90\n", "7@2300=-90", 6},
	{`pattern: 'from (?P<id>\S+) rssi (\S+)'`, "from a rssi -70\n", "a=-70", 0},
	{`pattern: '(\S+) from (?P<id>\S+)'`, "-70 from a\n", "a=-70", 0},
	// The first listing may have lost its start, the third has lost a line, and the last its end.
	{"field: 2, id_field: 1, scan_end: END", "a,-9\nEND\na,-2\nb,-3\nEND\nEND\na,-4\nb,x\nc,-5\nEND\na,-6\nEND\na,-7\n", "a=-9 a=-2#1 b=-3#1 a=-4 c=-5 a=-6#2 a=-7", 1},
}

func TestLinesWithIDs(t *testing.T) {
	for _, c := range idCases {
		readings, summary := decodeSensor(t, c.capture, "{"+c.settings+"}")
		if got := brief(readings); got != c.want || summary.Rejected != c.rejected || !drivers.GivesIDs(parse[drivers.SensorConfig]("{"+c.settings+"}")) {
			t.Errorf("%s on %q: got %s and %+v, want %s", c.settings, c.capture, got, summary, c.want)
		}
	}
	if drivers.GivesIDs(parse[drivers.SensorConfig]("pattern: (a)")) {
		t.Error("a pattern without an id gives ids")
	}
}

// awaitScan returns the readings of the next whole scan.
func awaitScan(t *testing.T, sensor *running[device.Reading]) []device.Reading {
	t.Helper()
	before := sensor.await(t, "a scan", func(r device.Reading) bool { return r.Scan != 0 })
	first := before[len(before)-1]
	rest := sensor.await(t, "its end", func(r device.Reading) bool { return r.Scan != first.Scan })
	scan := append([]device.Reading{first}, rest[:len(rest)-1]...)
	for i := range scan {
		scan[i].Scan = 0
	}
	return scan
}

func (e *emulated) receive(scan bool, signals ...instrument.Signal) {
	e.set(func(s *instrument.State) {
		s.Network, s.Power = &instrument.Reception{Signals: signals, Scan: scan}, signals[0].Power
	})
}

func TestScansComeThroughALine(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Sensor, "line-ids", "", tone)
	sensor := runSensor(t, e.settings...)
	sensor.next(t)
	e.receive(true, instrument.Signal{ID: "203", Channel: "2300", Power: -80}, instrument.Signal{ID: "gw 3", Power: -90.5})
	if scan := awaitScan(t, sensor); brief(scan) != "203@2300=-80 gw 3=-90.5" || scan[0].Channel != "2300" || scan[0].Frequency != 2145e6 {
		t.Errorf("read %+v", scan)
	}
}

func TestOneFrozenTransmitterLeavesTheOthersAndTheOrderAlone(t *testing.T) {
	const rounds, freezesAt = 200, 100
	random := rand.New(rand.NewPCG(1, 2))
	var capture strings.Builder
	var stuck float64
	for i := range rounds {
		if i < freezesAt {
			stuck = -70 + 0.3*random.NormFloat64() + float64(i)/20
		}
		fmt.Fprintf(&capture, "a,%.2f\nb,%.2f\n", stuck, -50+0.3*random.NormFloat64())
	}
	readings, summary := decodeSensor(t, capture.String(), "{field: 2, id_field: 1}")
	if len(readings) != 2*rounds || len(summary.Warnings) != 1 || !strings.Contains(summary.Warnings[0], `"a" is frozen`) {
		t.Fatalf("%d readings, %+v", len(readings), summary)
	}
	for i, r := range readings {
		if id := "ab"[i%2:][:1]; r.Transmitter != id || (r.State == device.Invalid) != (id == "a" && i/2 >= freezesAt) {
			t.Fatalf("reading %d is %+v", i, r)
		}
	}
}
