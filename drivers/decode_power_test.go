package drivers_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"cgmap/drivers"
	"cgmap/drivers/device"
)

// decodeSensor feeds the capture byte by byte if it is short, so that every split is tried.
func decodeSensor(t *testing.T, capture string, settings ...string) (readings []device.Reading, summary drivers.Summary) {
	t.Helper()
	input := iotest.OneByteReader(strings.NewReader(capture))
	if len(capture) > 1<<12 {
		input = iotest.HalfReader(strings.NewReader(capture))
	}
	summary, err := drivers.DecodeSensor(parse[drivers.SensorConfig](settings...), input, func(r device.Reading) { readings = append(readings, r) })
	if err != nil {
		t.Fatal(err)
	}
	return readings, summary
}

const (
	sweepStart     = "2026-01-02, 03:04:05, "
	explorerConfig = "#C2-F:0431000,0100000,-010,-120,0004,0,000,0000050,0960000,0959950,00100,0000,000\r\n"
)

// powerCases also seed the fuzz targets.
var powerCases = []struct {
	name, settings, capture, want string
	rejected                      uint64
}{
	{"line endings", "", "-72.5\r\n-71\n -70.25 \r+3\n\n−6e1 dBm\n-59dbm\n", "-72.50 -71.00 -70.25 3.00 -60.00 -59.00", 0},
	{"cut off", "", "-72.5\n-7", "-72.50", 1},
	{"glued after a reset", "", "-7-72.5\n-72.-72.5\n", "", 2},
	{"not readings", "", "Booting 2\nv1.2\n1.2,-70\n-70,5\n0x10\n1_0\n100 uW\n5V\n-7\x00\n", "", 9},
	{"failures", "", "nan\ninf\novf\n-999\n8318\n", "invalid invalid invalid invalid invalid", 0},
	{"too long", "", strings.Repeat("0", 2000) + "1\n-70\n", "-70.00", 1},
	{"sentinel before corrections", "invalid_below_dbm: -140, cable_loss_db: 3", "-140\n-139\n", "invalid -136.00", 0},
	{"codes for no value", "", "0\n-86\n0\n0\n-1\n99\n-200\n-94\n", "invalid -86.00 invalid invalid invalid invalid invalid -94.00", 0},
	{"passing a transmitter", "", "-20\n-8\n-1\n0\n4\n0\n-9\n", "-20.00 -8.00 -1.00 0.00 4.00 0.00 -9.00", 0},
	{"a code before corrections", "cable_loss_db: 30", "-30\n-80\n0\n", "0.00 -50.00 invalid", 0},
	{"a code beside a strong transmitter", "field: 2, id_field: 1", "a,-90\nb,-3\na,0\nb,0\n", "-90.00 -3.00 invalid 0.00", 0},
	{"uncalibrated", "unit: db", "0\n-1\n25\n64\n99\n-200\n", "0.00 -1.00 25.00 64.00 99.00 invalid", 0},
	{"further codes and a limit", "no_value: [-128], invalid_above_dbm: -40", "-127\n-128\n-41\n-24\n", "-127.00 invalid -41.00 invalid", 0},
	{"field", "field: 2", "1.25,-30\n1.25\t-31 dBm\n1.25 ; -32\nLevel: -10.5dBm\nPower: 100.0uW\nPower: 100.0 uW\n1,,-30\n7\n", "-30.00 -31.00 -32.00 -10.50", 4},
	{"watts", "unit: uw", "100\n100 µW\n0\n-1\n", "-10.00 -10.00 invalid invalid", 0},
	{"detector volts", "unit: raw, slope: -40, offset: 20", "1.5\n2.0 V\n", "-40.00 -60.00", 0},
	{"V5 records", `terminator: umw, pattern: '([+-]\d{3})\d{5}$', slope: 0.1`, "0000u-58600000uAa+03600229mR2400+00.0a-11407113uA", "-58.60 3.60 -11.40", 2},

	{"scpi", "driver: scpi", "-3.05E+01,-2.0E+01\n9.91E37\n-9.9E37\n0,\"No error\"\nW\n1.0E-6\n-2E-12\n", "-30.50 invalid invalid -30.00 invalid", 1},

	{"tinySA tells its zero", "driver: tinysa", "zero\r\nusage: zero {level}\r\n174dBm\r\nch> {x\x53\x0A}ch> ", "-91.41", 0},
	{"tinySA by model, with braces for data", "driver: tinysa", "tinySA_v1.4\r\nch> {x}\x07x{\x07xx\x07}ch> ", "-68.17", 0},
	{"tinySA interrupted", "driver: tinysa, zero_db: 128", "scanraw 1 2 2\r\n{x\x00\x08}scanraw 1 2 2\r\n{x\x00\x08x\x00\x08}{x\x00\x08x\x00", "-64.00", 2},

	{"RF Explorer", "driver: rfexplorer, frequency_hz: 431.1e6",
		"$S\x04\x10\x10\x10\x10\r\n" + explorerConfig + "$S\x04\r\xA1\n#\r\n$z\x00\x04$\xA2$$\r\n$s\x01\xF0\xA3\xF0\xF0\r\n$S\x04\xF0\x00\xF0\xF0\r\n", "-80.50 -81.00 -81.50 clipped", 0},
	{"RF Explorer cancelled and cut off", "driver: rfexplorer, frequency_hz: 431.1e6",
		explorerConfig + "$S\x04\x10\xFF\xFE\xFF\xFE\x00$S\x04\x10\x10$S\x04\xF0\xA0\xF0\xF0\r\n", "-80.00", 2},
	{"RF Explorer with an attenuator and old firmware", "driver: rfexplorer, frequency_hz: 431.1e6, bandwidth_hz: 2e5",
		"#C2-M:010,255,01.11\r\n#a1\r\n#C2-F:0431000,0100000,-010,-120,0004,0,000,0000050,0960000,0959950\r\n$S\x04\xA0\xA0\xA0\xA0\r\n", "-46.99", 0},
	{"RF Explorer without calibration", "driver: rfexplorer, frequency_hz: 431.1e6", "#C2-M:010,255,01.11\r\n#CAL:00\r\n#a1\r\n" + explorerConfig + "$S\x04\xA0\xA0\xA0\xA0\r\n", "-80.00", 0},
	{"RF Explorer with 60 dB", "driver: rfexplorer, frequency_hz: 431.1e6", "#C2-M:010,255,01.11\r\n#CAL:10\r\n#a3\r\n" + explorerConfig + "$S\x04\xA0\xA0\xA0\xA0\r\n", "-20.00", 0},

	{"rtl_power's repeated value is no bin", "driver: sweep", strings.Repeat(sweepStart+"100, 300, 100.00, 1, -10, -10, -10\n", 2), "-6.99 -6.99", 0},
	{"missing bins", "driver: sweep, frequency_hz: 1200, bandwidth_hz: 400",
		sweepStart + "1000.0,1400.0,100.0,1,-10,-inf,-10,-1.#J\n" + sweepStart + "1000,1400,100,1,nan,-nan,-inf,-10\n", "-3.98 invalid", 0},
	{"rows out of order, beyond 32 bits", "driver: sweep, frequency_hz: 5.81e9, bandwidth_hz: 1e7",
		sweepStart + "5800000000, 5805000000, 5000000, 4, 0\n" + sweepStart + "5810000000, 5815000000, 5000000, 4, -20\n" +
			sweepStart + "5805000000, 5810000000, 5000000, 4, -20\n" + sweepStart + "5815000000, 5820000000, 5000000, 4, 0\n", "-16.99", 0},
	{"damaged rows", "driver: sweep", "00, 300, 100, 1, -10, -10, -10\n" + sweepStart + "100, 300, 100, 1, -1\n" + sweepStart + "100, 300, 100, 1, -1, x\n", "", 3},
	{"saved by a spreadsheet", "driver: sweep", "\"02.01.2026\";03:04:05;1,00E+02;300;100;1;−10,5;\"-10,5\";;\r\n", "-7.49", 0},
	{"a last sweep that is incomplete", "driver: sweep", sweepStart + "100, 200, 100, 1, -10\n" + sweepStart + "200, 300, 100, 1, -10\n" + sweepStart + "100, 200, 100, 1, -10\n", "-6.99", 1},
	{"another band", "driver: sweep, frequency_hz: 1e9", sweepStart + "100, 200, 100, 1, -10\n", "", 1},

	{"IQ after a header, with an odd byte", "driver: rtltcp", "RTL0\x00\x00\x00\x05\x00\x00\x00\x1D\xBF\x40\x40\xBF\x01", "-3.04", 0},
	{"IQ at full scale", "driver: rtltcp", "\xFF\x00", "clipped", 0},
}

func TestPowerCaptures(t *testing.T) {
	for _, c := range powerCases {
		readings, summary := decodeSensor(t, c.capture, "{"+c.settings+"}")
		var got []string
		for _, r := range readings {
			if r.State == device.Good {
				got = append(got, fmt.Sprintf("%.2f", r.Power))
			} else {
				got = append(got, string(r.State))
			}
		}
		if strings.Join(got, " ") != c.want || summary.Rejected != c.rejected {
			t.Errorf("%s: got %v and %d rejected (%s), want %s and %d", c.name, got, summary.Rejected, summary.FirstRejection, c.want, c.rejected)
		}
	}
}

func TestChannelPowerFromIQAgreesWithWhatWasPutIn(t *testing.T) {
	const rate, samples, noiseSteps = 1.024e6, 1 << 16, 4.0
	noise := 2 * (noiseSteps*noiseSteps + 1.0/12) / (127.5 * 127.5)
	for _, c := range []struct{ toneHz, bandwidthHz, tonePower float64 }{
		{50.3e3, 200e3, 0.1}, {-77.77e3, 200e3, 0.001}, {300e3, 200e3, 0.1}, {300e3, 800e3, 0.1},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		var iq []byte
		for i := range samples {
			v := cmplx.Rect(127.5*math.Sqrt(c.tonePower), 2*math.Pi*c.toneHz/rate*float64(i)) + 10 + 10i // and a DC spike
			iq = append(iq, byte(128+real(v)+noiseSteps*random.NormFloat64()), byte(128+imag(v)+noiseSteps*random.NormFloat64()))
		}
		want := noise * c.bandwidthHz / rate
		if math.Abs(c.toneHz) < c.bandwidthHz/2 {
			want += c.tonePower
		}
		readings, _ := decodeSensor(t, string(iq), "driver: rtltcp", "sample_rate_hz: 1.024e6", fmt.Sprint("bandwidth_hz: ", c.bandwidthHz))
		if len(readings) != 1 || math.Abs(float64(readings[0].Power)-10*math.Log10(want)) > 0.15 {
			t.Errorf("%+v: got %+v, want %.2f", c, readings, 10*math.Log10(want))
		}
	}
}
