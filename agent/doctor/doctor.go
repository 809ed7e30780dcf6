// Package doctor is the check before a survey. It tries what the agent will need, changes nothing,
// and says what to put right.
package doctor

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"cgmap/agent/mqttconn"
	"cgmap/agent/settings"
	"cgmap/agent/wire"
	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/geo"
)

// verdict is the outcome of one check.
type verdict string

// The values of verdict.
const (
	passed verdict = "ok"
	warned verdict = "warn"
	failed verdict = "FAIL"
)

// finding is what one check found, and what to change if it did not pass.
type finding struct {
	verdict               verdict
	subject, text, advice string
}

// Report is the findings, in the order to read them.
type Report []finding

// Failures is the number of checks that failed.
func (r Report) Failures() int {
	return len(slices.DeleteFunc(slices.Clone(r), func(f finding) bool { return f.verdict != failed }))
}

// Write prints a line for each finding, and another for its advice.
func (r Report) Write(w io.Writer) error {
	var text strings.Builder
	for _, f := range r {
		fmt.Fprintf(&text, "%-4s  %-11s  %s\n", f.verdict, f.subject, printable(f.text))
		if f.advice != "" {
			fmt.Fprintf(&text, "%19s-> %s\n", "", printable(f.advice))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// printable keeps an instrument's words from driving the terminal.
func printable(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
}

// subject makes the findings about one thing.
type subject string

func (s subject) pass(format string, args ...any) finding {
	return finding{passed, string(s), fmt.Sprintf(format, args...), ""}
}

func (s subject) warn(advice, format string, args ...any) finding {
	return finding{warned, string(s), fmt.Sprintf(format, args...), advice}
}

func (s subject) fail(advice, format string, args ...any) finding {
	return finding{failed, string(s), fmt.Sprintf(format, args...), advice}
}

// Examine runs every check. Each instrument gets wait to deliver, or its link's timeout if that is
// zero. The error is about settings with which the agent would not start.
func Examine(ctx context.Context, s *settings.Settings, wait time.Duration) (Report, error) {
	sensor, gnss, err := s.Instruments()
	if err != nil {
		return nil, err
	}
	s = s.Hearing(sensor)
	dialer, err := s.Dialer()
	if err != nil {
		return nil, err
	}
	if _, err := s.PlanRules(); err != nil {
		return nil, err
	}
	var (
		group                    sync.WaitGroup
		readings                 drivers.Trial[device.Reading]
		fixes                    drivers.Trial[device.Fix]
		instruments, brokerCheck Report
	)
	database, stored := checkDatabase(s)
	if stored.grid != nil {
		s = s.Continuing(*stored.grid)
	}
	if !stored.inUse { // under a fixed client id, connecting would evict the running agent
		group.Go(func() { brokerCheck = checkBroker(ctx, s, dialer) })
	}
	switch {
	case stored.inUse:
		instruments = Report{subject("instruments").fail("stop it first, or see cgmap status", "not tried, since that would disturb the agent that is running")}
	case sensor.Shared():
		fixes = gnss.Try(ctx, wait, enoughFixes)
		readings = tryShared(ctx, sensor, gnss, wait)
	case samePort(s.Sensor.Port, s.GNSS.Port):
		instruments = Report{subject("instruments").fail("give each its own port", "sensor.port and gnss.port are both %s", s.Sensor.Port)}
	default:
		group.Go(func() { readings = sensor.Try(ctx, wait, enoughOf(sensor.ChannelIDs())) })
		fixes = gnss.Try(ctx, wait, enoughFixes)
	}
	group.Wait()

	var position *geo.LatLon
	if valid := validFixes(fixes.Records); len(valid) > 0 {
		position = &geo.LatLon{Lat: valid[len(valid)-1].Lat, Lon: valid[len(valid)-1].Lon}
	}
	if instruments == nil {
		instruments = slices.Concat(
			checkLink("sensor", readings), checkLevel(s, sensor.Level, readings, position), checkChannels(s, sensor.ChannelIDs(), readings),
			checkIDs(s, readings.Records), checkLink("gnss", fixes), checkFix(s, fixes))
	}
	return slices.Concat(instruments, checkSite(ctx, s, position), checkDisk(s.Storage), database, brokerCheck), nil
}

func samePort(a, b string) bool {
	resolve := func(path string) string {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			return target
		}
		return path
	}
	return a != "" && b != "" && resolve(a) == resolve(b)
}

func checkBroker(ctx context.Context, s *settings.Settings, dialer *mqttconn.Dialer) Report {
	const broker subject = "broker"
	if dialer == nil {
		return Report{broker.pass("none is set, so the map stays on board")}
	}
	rig := wire.Rig{Prefix: s.MQTT.Prefix, Survey: s.Survey, Device: s.Device}
	var caveats Report
	for _, caveat := range dialer.Caveats(rig.Topic(wire.KindCells).String()) {
		caveats = append(caveats, broker.warn("", "%s", caveat))
	}
	// A broker that retains nothing refuses a retained will. If this one is ever sent, the rig only repeats its tiles.
	will := &mqttconn.Message{Topic: rig.Topic(wire.KindReceipt).String(), Payload: []byte("{}")}
	conn, err := dialer.Dial(ctx, mqttconn.Options{Will: will})
	if err != nil {
		return append(caveats, broker.fail("check the mqtt settings and the network; a survey can run without, and is sent later", "%s: %v", dialer, err))
	}
	conn.Close()
	return append(caveats, broker.pass("connected to %s", dialer))
}
