package drivers_test

import (
	"fmt"
	"strings"
	"testing"

	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/sim/instrument"
)

// Three lie close together, and the last needs another sweep or tuning.
var carriers = []instrument.Signal{
	{ID: "a", FrequencyHz: 868.1e6, Power: -52}, {ID: "b", FrequencyHz: 868.3e6, Power: -66.5},
	{ID: "c", FrequencyHz: 868.5e6, Power: -45}, {ID: "far", FrequencyHz: 915.2e6, Power: -60},
}

func channelsKey(signals []instrument.Signal) string {
	key := "channels:"
	for _, s := range signals {
		key += fmt.Sprintf("\n- {id: %s, frequency_hz: %.0f}", s.ID, s.FrequencyHz)
	}
	return key
}

func TestTunedSensorsGiveEachChannelItsOwnLevel(t *testing.T) {
	t.Parallel()
	together(t, []string{"tinysa", "tinysa-basic", "rfexplorer", "rtltcp", "sweep", "sweep-hackrf", "sweep-soapy"}, func(t *testing.T, model string) {
		e := emulate(t, instrument.Sensor, model, "", tone)
		e.receive(false, carriers...)
		sensor := runSensor(t, append(e.settings, channelsKey(carriers))...)
		for _, next := range []int{0, 1, 2, 3, 0} { // once round, and back
			var previous device.Reading
			for _, r := range sensor.await(t, carriers[next].ID, func(r device.Reading) bool { return r.Transmitter == carriers[next].ID && r.State == device.Good }) {
				var own bool
				for _, c := range carriers {
					own = own || r.Transmitter == c.ID && r.Frequency == c.FrequencyHz && (r.State == device.Stale || isLevel(c.Power, tolerance(model))(r))
				}
				if !own || r.Scan != 0 {
					t.Fatalf("read %+v after %+v", r, previous)
				}
				previous = r
			}
		}
	})
}

func TestNeighbouringChannelsComeFromOneSweep(t *testing.T) {
	t.Parallel()
	together(t, []string{"rfexplorer", "rtltcp"}, func(t *testing.T, model string) {
		e := emulate(t, instrument.Sensor, model, "", tone)
		e.receive(false, carriers[:3]...)
		sensor := runSensor(t, append(e.settings, channelsKey(carriers[:3]))...)
		for range 3 {
			if a, b, c := sensor.next(t), sensor.next(t), sensor.next(t); a.Transmitter+b.Transmitter+c.Transmitter != "abc" || !a.At.Equal(c.At) {
				t.Fatalf("read %+v, %+v and %+v", a, b, c)
			}
		}
	})
}

func TestTinySATakesEachChannelAtItsOwnResolution(t *testing.T) {
	t.Parallel()
	const channels = "channels: [{id: narrow, frequency_hz: 433e6, bandwidth_hz: 1e4}, {id: wide, frequency_hz: 868e6, bandwidth_hz: 3e6}]"
	e := emulate(t, instrument.Sensor, "tinysa", "", instrument.Options{BandwidthHz: 1e6})
	e.receive(false, instrument.Signal{FrequencyHz: 433e6, Power: -40}, instrument.Signal{FrequencyHz: 868e6, Power: -50})
	sensor := runSensor(t, append(e.settings, channels)...)
	live := []device.Reading{sensor.next(t), sensor.next(t), sensor.next(t)}
	sent, _ := e.transcript()
	decoded, _ := decodeSensor(t, sent, "driver: tinysa", channels)
	for _, readings := range [][]device.Reading{live, decoded[:3]} {
		// The narrow channel holds a hundredth of its signal.
		if !isLevel(-60, 0.05)(readings[0]) || !isLevel(-50, 0.05)(readings[1]) || !isLevel(-60, 0.05)(readings[2]) || readings[1].Transmitter != "wide" {
			t.Errorf("read %s", brief(readings))
		}
	}
}

func TestSweepGuardsEachChannel(t *testing.T) {
	// Bins of 1 MHz from 100 MHz, as rtl_power prints them: the fifth is erased, and the last repeated.
	const row = sweepStart + "100000000, 108000000, 1000000, 10, -10, -20, -30, -40, -60, -60, -70, -80, -80\n"
	readings, summary := decodeSensor(t, row+strings.Replace(row, "-20", "-21", 1), "driver: sweep", `channels:
- {frequency_hz: 101.5e6}
- {id: erased, frequency_hz: 104.5e6}
- {id: twin1, frequency_hz: 107.5e6}
- {id: twin2, frequency_hz: 107.6e6}
- {id: beyond, frequency_hz: 200e6}`)
	if got := brief(readings); !strings.HasPrefix(got, "101.5MHz=-20 erased=invalid twin1=invalid") || !strings.Contains(got, "101.5MHz=-21") ||
		strings.Count(got, "twin2=invalid") != 2 || strings.Contains(got, "beyond") {
		t.Errorf("read %s", got)
	}
	for _, want := range []string{`centre of channel "erased"`, `"twin1" at 107.5 MHz shares a bin`, `does not cover channel "beyond"`} {
		if !strings.Contains(strings.Join(summary.Warnings, "\n"), want) {
			t.Errorf("no warning says %s: %q", want, summary.Warnings)
		}
	}
}

func TestAnUnpluggedDongleFreezesEveryChannel(t *testing.T) {
	t.Parallel()
	e := emulate(t, instrument.Sensor, "sweep", "", tone)
	e.receive(false, carriers...)
	sensor := runSensor(t, append(e.settings, channelsKey(carriers))...)
	sensor.await(t, "a level", isLevel(-60, 0.1))
	e.set(func(s *instrument.State) { s.RadioLost = true })
	sensor.awaitProblem(t, "the instrument is frozen")
	sensor.await(t, "the verdict", func(r device.Reading) bool { return r.State == device.Invalid })
	for range 2 * len(carriers) {
		if r := sensor.next(t); r.State != device.Invalid {
			t.Fatalf("read %+v", r)
		}
	}
}

func TestChannelsComeFromTheListedTransmitters(t *testing.T) {
	const two, shared = "{id: b, frequency_hz: 869e6}, {id: a, frequency_hz: 868e6}", "{id: a, frequency_hz: 868e6}, {id: b, frequency_hz: 868e6}"
	for _, c := range []struct{ list, sensor, want string }{
		{two, "driver: tinysa", "[a b]"},
		{two, "driver: sweep, frequency_hz: 869e6", "[b]"},
		{two, "driver: rtltcp, channels: [{frequency_hz: 868.01e6, bandwidth_hz: 1e5}, {frequency_hz: 870e6}]", "[a 870MHz]"},
		{two, "driver: modem", "[]"},
		{shared, "driver: sweep, channels: [{id: both, frequency_hz: 868e6}]", "[both]"},
		{shared, "driver: rfexplorer", `cannot tell "a" from "b": both are in the channel at 868 MHz`},
		{shared, "driver: sweep, channels: [{frequency_hz: 868e6}]", `cannot tell "a" from "b"`},
		{two, "driver: sweep, bandwidth_hz: 1.5e6", "which overlap"},
		{two, "driver: sweep, channels: [{id: x, frequency_hz: 1e8}, {id: X, frequency_hz: 2e8}]", `"X" twice`},
		{two, "driver: sweep, channels: [{frequency_hz: 868}]", "sensor.channels[1].frequency_hz: is 868"},
		{two, "driver: tinysa, rbw_hz: 3e5, channels: [{frequency_hz: 868e6}, {frequency_hz: 868.2e6}]", "lets a neighbour into"},
		{two, "driver: rtltcp, channels: [{frequency_hz: 868e6}, {frequency_hz: 868.001e6}]", "within 1000 Hz of another"},
		{"{id: a}", "driver: tinysa", `"a" has no frequency_hz`},
		{"", "driver: tinysa", "sensor.channels: is missing"},
		{two, "driver: line", "sensor.id_field: is missing"},
		{two, "driver: scpi", "cannot tell transmitters apart"},
	} {
		s, err := settings.Parse(strings.NewReader(fmt.Sprintf("transmitters: {list: [%s]}\nsensor: {port: a, %s}\ngnss: {port: b}", c.list, c.sensor)), "rig.yaml")
		var sensor *drivers.Sensor
		if err == nil {
			sensor, _, err = s.Instruments()
		}
		got := fmt.Sprint(err)
		if err == nil && sensor.GivesIDs {
			got = fmt.Sprint(sensor.ChannelIDs())
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s with %s: got %s, want %s", c.list, c.sensor, got, c.want)
		}
	}
}

func TestChannelsOutweighTheOneTransmittersFrequency(t *testing.T) {
	config := parse[drivers.SensorConfig]("driver: tinysa", "port: a", channelsKey(carriers))
	if sensor, err := drivers.NewSensor(config, frequency); err != nil || len(sensor.ChannelIDs()) != len(carriers) {
		t.Errorf("got %v", err)
	}
}
