package doctor_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"cgmap/agent/doctor"
	"cgmap/agent/settings"
	"cgmap/internal/testenv"
	"cgmap/model/geo"
	"cgmap/sim/broker"
	"cgmap/sim/instrument"
	"cgmap/storage/store"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// rig is a folder with two instruments on terminals, and the settings to examine them with.
type rig struct {
	t                               *testing.T
	dir                             string
	state                           instrument.State
	sensorModel, gnssModel          string
	variant                         instrument.Variant
	gnssSpeed                       uint32 // at any other, the receiver's bytes are garbled; zero means any
	sensor, gnss, transmitter, more string
	wait                            time.Duration
}

func (r *rig) plug(ctx context.Context, group *sync.WaitGroup, kind instrument.Kind, model string, speed uint32) {
	terminal := testenv.Terminal(r.t, filepath.Join(r.dir, string(kind)))
	emulator, state := must(instrument.Lookup(kind, model)).New(instrument.Options{Variant: r.variant}), r.state
	group.Go(func() { <-ctx.Done(); terminal.Close() })
	group.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			state.UTC = state.UTC.Add(time.Second)
			out := emulator.Measure(nil, state)
			if speed != 0 && speedOf(terminal) != speed {
				for i := range out {
					out[i] |= 0x80
				}
			}
			_, _ = terminal.Write(out)
		}
	})
}

func speedOf(terminal *os.File) (speed uint32) {
	if raw, err := terminal.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { speed = must(unix.IoctlGetTermios(int(fd), unix.TCGETS)).Cflag & unix.CBAUD })
	}
	return speed
}

func (r *rig) settings() *settings.Settings {
	text := fmt.Sprintf("sensor: {%s}\ngnss: {%s}\n%s", r.sensor, r.gnss, r.more)
	if r.transmitter != "" {
		text += "\ntransmitter: {height_m: 9, frequency_hz: 2.6e9, power_dbm: 30, " + r.transmitter + "}"
	}
	return must(settings.Parse(strings.NewReader(strings.ReplaceAll(text, "DIR", r.dir)), filepath.Join(r.dir, "rig.yaml")))
}

// network lists transmitters, and lets the sensor hear "a" and "b".
func (r *rig) network(list string) {
	r.sensorModel, r.transmitter, r.more = "line-ids", "", "transmitters: {list: ["+list+"]}\n"
	r.sensor += ", field: 2, id_field: 1"
	r.state.Network = &instrument.Reception{Signals: []instrument.Signal{{ID: "a", Power: -70}, {ID: "b", Power: -80}}}
}

func (r *rig) write(name, content string) {
	if err := os.WriteFile(filepath.Join(r.dir, name), []byte(content), 0o600); err != nil {
		r.t.Fatal(err)
	}
}

// store begins the survey that the settings now describe.
func (r *rig) store() *store.DB {
	s := r.settings()
	db := must(store.Open(s.Storage.Path, store.Options{}))
	must(db.Begin(store.Description{Name: s.Survey, Site: must(s.Site(nil))}))
	return db
}

func (r *rig) examine() (text string, failures int) {
	ctx, stop := context.WithCancel(r.t.Context())
	var group sync.WaitGroup
	defer group.Wait()
	defer stop()
	r.plug(ctx, &group, instrument.Sensor, r.sensorModel, 0)
	r.plug(ctx, &group, instrument.Receiver, r.gnssModel, r.gnssSpeed)
	report := must(doctor.Examine(ctx, r.settings(), r.wait))
	var out strings.Builder
	if err := report.Write(&out); err != nil {
		r.t.Fatal(err)
	}
	return out.String(), report.Failures()
}

func closedPort() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return "tcp://" + listener.Addr().String()
}

const house = `{"type":"Feature","properties":{"height":20},"geometry":{"type":"Polygon","coordinates":[[[10.9999,47.9999],[11.0001,47.9999],[11.0001,48.0001],[10.9999,48.0001],[10.9999,47.9999]]]}}`

// brief is the wait in cases where the doctor waits in vain.
const brief = 3 * time.Second

var cases = []struct {
	name     string
	spoil    func(*rig)
	failures int
	want     string
}{
	{"all is well", func(r *rig) {
		b := must(broker.Start(broker.Options{}))
		r.t.Cleanup(func() { b.Close() })
		r.more = "mqtt: {broker: '" + b.URL() + "'}"
		r.store().Close()
	}, 0, `(?s)^ok +sensor.*ok +level +-70.0 dBm.*ok +fix +48.000500, 11.000000.*rig is in it.*ok +disk.*will be continued.*ok +broker +connected`},
	{"swapped ports", func(r *rig) { r.sensor, r.gnss, r.wait = r.gnss, r.sensor, brief }, 2, `(?s)GNSS receiver \(nmea\).*swapped.*power sensor \(line\).*swapped`},
	{"swapped ports and a field that finds numbers", func(r *rig) { r.sensor, r.gnss, r.wait = r.gnss+", field: 8", r.sensor, brief }, 2, `GNSS receiver \(nmea\).*swapped`},
	{"a telemetry radio on the autopilot's link", func(r *rig) {
		r.gnssModel, r.variant, r.sensor, r.gnss = "mavlink", instrument.BehindSiK, "driver: mavlink-rssi, timeout_s: 60", "driver: mavlink, "+r.gnss
	}, 0, `(?s)SiK radio, local RSSI.*ok +level +-70.2 dBm.*ok +fix`},
	{"an autopilot with no radio", func(r *rig) {
		r.gnssModel, r.sensor, r.gnss, r.wait = "mavlink", "driver: mavlink-rssi", "driver: mavlink, "+r.gnss, brief
	}, 1, `RADIO_STATUS only to its own serial port`},
	{"wrong baud rate", func(r *rig) { r.gnssSpeed, r.wait = unix.B115200, brief }, 1, `set gnss.baud to 115200`},
	{"wrong driver", func(r *rig) { r.gnssModel, r.wait = "mavlink", brief }, 1, `set gnss.driver to mavlink`},
	{"wrong format", func(r *rig) { r.sensorModel, r.wait = "arduino", brief }, 1, `set field if .*"\d+\\t2.250 V"`},
	{"silence", func(r *rig) { r.sensorModel, r.wait = "immersionrc", brief }, 1, `nothing received in 3s\n.*instrument is on`},
	{"no device", func(r *rig) { r.sensor = "port: DIR/ttyUSB9" }, 1, `ttyUSB9: no such file.*\n.*plug the instrument in`},
	{"a file for a port", func(r *rig) { r.write("log", "-70\n"); r.sensor = "port: DIR/log" }, 1, `cgmap decode`},
	{"no permission", func(r *rig) {
		if os.Geteuid() == 0 {
			r.t.Skip("root may open anything")
		}
		r.write("locked", "")
		_ = os.Chmod(filepath.Join(r.dir, "locked"), 0)
		r.sensor = "port: DIR/locked"
	}, 1, `permission denied\n.*group`},
	{"no program", func(r *rig) { r.sensor = "driver: sweep, command: [DIR/rtl_power]" }, 1, `install the program`},
	{"no server", func(r *rig) { r.gnss = "driver: gpsd, port: '" + closedPort() + "'" }, 1, `start the server`},
	{"one port for both", func(r *rig) { r.gnss = r.sensor }, 1, `give each its own port`},
	{"no fix", func(r *rig) { r.state.Fixed, r.wait = false, brief }, 1, `FAIL +fix +the receiver has no fix`},
	{"clipping", func(r *rig) { r.sensor += ", clipped_above_dbm: -80" }, 1, `are clipped\n.*lower the gain`},
	{"failed measurements", func(r *rig) { r.sensor += ", invalid_below_dbm: -70" }, 1, `measurements failed`},
	{"only noise", func(r *rig) { r.sensor += ", noise_floor_dbm: -65" }, 0, `warn +level.*noise floor`},
	{"too strong", func(r *rig) { r.state.Power = -5 }, 0, `warn +level +that is 41 dB more`},
	{"outside the area", func(r *rig) { r.state.Position.Lat = 48.01 }, 0, `warn +area +the rig is 86\d m outside`},
	{"a transmitter far away", func(r *rig) {
		r.transmitter, r.more = "lat: 11, lon: 48", "area: {south: 47.999, west: 10.999}"
		r.state.Power = -130
	}, 1, `FAIL +transmitter +far from the area.*\n.*swapped`},
	{"a transmitter indoors", func(r *rig) { r.write("b.geojson", house); r.more = "buildings: {file: b.geojson}" }, 0, `(?s)ok +buildings.*inside a building`},
	{"bad buildings", func(r *rig) { r.write("b.geojson", "{"); r.more = "buildings: {file: b.geojson}" }, 1, `FAIL +buildings`},
	{"an area too large to map", func(r *rig) { r.more = "area: {width_m: 15000, length_m: 15000}" }, 1, `FAIL +memory .*would fit with cells of \d+ m.*\n.*makes no map`},
	{"a budget for few measured cells", func(r *rig) { r.more = "estimator: {memory_mb: 20}" }, 0, `warn +memory .*\n.*map stops at \d+ measured cells`},
	{"a network", func(r *rig) { r.network("{id: a, lat: 48, lon: 11}, {id: far, lat: 50, lon: 11}, {id: c}") }, 0,
		`(?s)ok +ids +2 heard, 1 of them listed.*ok +network +3 listed, 2 with a position, 1 of those within 5 km.*ok +memory .*maps ready`},
	{"a swapped list of other ids", func(r *rig) {
		r.network("{id: x, lat: 11, lon: 48}")
		r.more += "area: {south: 47.999, west: 10.999}"
	}, 1, `(?s)warn +ids +2 heard, 0 of.*FAIL +network .*swapped`},
	{"ids and no list", func(r *rig) { r.network(""); r.more = "" }, 0, `warn +network +0 listed`},
	{"a network in little memory", func(r *rig) {
		r.network(strings.NewReplacer("[", "{id: ", " ", ", lat: 48, lon: 11}, {id: ", "]", "}").Replace(fmt.Sprint(rand.Perm(60))))
		r.more += "estimator: {memory_mb: 64}"
	}, 0, `warn +memory .*keep \d+ maps ready.* 59 transmitters are near`},
	{"several ids for one transmitter", func(r *rig) { r.network(""); r.more, r.transmitter = "", "lat: 48, lon: 11" }, 1, `FAIL +ids .*"a" "b".*\n.*transmitter.id`},
	{"an id that is not heard", func(r *rig) { r.network(""); r.more, r.transmitter = "", "lat: 48, lon: 11, id: c" }, 0, `warn +ids +"c" was not heard`},
	{"no folder", func(r *rig) { r.write("file", ""); r.more = "storage: {path: file/survey.db}" }, 2, `FAIL +disk`},
	{"another grid", func(r *rig) { r.store().Close(); r.more = "area: {cell_m: 10}" }, 1, `contradict the stored survey`},
	{"the stored survey is of another site", func(r *rig) {
		r.transmitter = ""
		r.more = "area: {south: 47, west: 11}"
		r.store().Close()
		r.more = ""
	}, 0, `warn +area +the rig is about 111 km outside.*\n.*a new name`},
	{"a collector's database", func(r *rig) {
		s := r.settings()
		db := must(store.Open(s.Storage.Path, store.Options{}))
		defer db.Close()
		must(db.Begin(store.Description{Name: s.Survey, Site: must(s.Site(nil)), Joint: true}))
	}, 1, `it is a collector's`},
	{"an agent is running", func(r *rig) {
		r.more = "mqtt: {broker: '" + closedPort() + "'}"
		db := r.store()
		r.t.Cleanup(func() { db.Close() })
	}, 2, `(?s)not tried.*is in use`},
	{"no broker", func(r *rig) { r.more = "mqtt: {broker: '" + closedPort() + "'}" }, 1, `FAIL +broker`},
}

func TestTheDoctorSaysWhatToChange(t *testing.T) {
	// The cases mostly wait, so all run at once.
	var group sync.WaitGroup
	defer group.Wait()
	for _, c := range cases {
		group.Go(func() {
			t.Run(c.name, func(t *testing.T) {
				r := &rig{
					t: t, dir: t.TempDir(), sensorModel: "line", gnssModel: "nmea", wait: time.Minute,
					sensor: "port: DIR/sensor, timeout_s: 60", gnss: "port: DIR/gnss, timeout_s: 60", transmitter: "lat: 48, lon: 11",
					state: instrument.State{UTC: time.Unix(1.8e9, 0), Power: -70, Fixed: true, Position: geo.LatLon{Lat: 48.0005, Lon: 11}},
				}
				c.spoil(r)
				if text, failures := r.examine(); failures != c.failures || !regexp.MustCompile(c.want).MatchString(text) {
					t.Errorf("want %d failures and %s, got:\n%s", c.failures, c.want, text)
				}
				if left := must(filepath.Glob(filepath.Join(r.dir, ".cgmap*"))); len(left) > 0 {
					t.Errorf("left %v behind", left)
				}
			})
		})
	}
}
