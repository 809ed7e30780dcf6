package drivers_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"cgmap/drivers"
	"cgmap/drivers/device"
)

func sentences(bodies ...string) (text string) {
	for _, body := range bodies {
		var sum byte
		for _, b := range []byte(body) {
			sum ^= b
		}
		text += fmt.Sprintf("$%s*%02x\r\n", body, sum)
	}
	return text
}

const here = "4830.0,N,01115.0,W"

func gga(clock, quality string) string {
	return "GPGGA," + clock + "," + here + "," + quality + ",08,0.9,545.4,M,46.9,M,,"
}

func rmc(clock, date, mode string) string {
	return "GNRMC," + clock + ",A," + here + ",0.0,," + date + ",,," + mode + ",V"
}

func tpv(fields string) string { return `{"class":"TPV","lat":48.5,"lon":-11.25,` + fields + "}\r\n" }

// mav makes a frame of version 2.
func mav(system, id, extra byte, fields ...any) string {
	var payload []byte
	for _, field := range fields {
		payload = must(binary.Append(payload, binary.LittleEndian, field))
	}
	trimmed := strings.TrimRight(string(payload), "\x00")
	body := append([]byte{byte(len(trimmed)), 0, 0, 0, system, 1, id, 0, 0}, trimmed...)
	crc := uint16(0xFFFF)
	for _, b := range []byte(string(body) + string([]byte{extra})) {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0x8408*(crc&1)
		}
	}
	return "\xFD" + string(binary.LittleEndian.AppendUint16(body, crc))
}

func mavRaw(system, fixType byte) string {
	return mav(system, 24, 24, uint64(5e6), [3]int32{48.5e7, -11.25e7, 545e3}, [4]uint16{}, fixType, byte(0))
}

func mavFused(bootMs uint32, altitudeMm, aboveHomeMm int32) string {
	return mav(1, 33, 104, bootMs, [4]int32{48.5e7, -11.25e7, altitudeMm, aboveHomeMm})
}

// positionCases also seed the fuzz targets. Every position in them is 48.5, -11.25.
var positionCases = []struct{ name, settings, capture, want string }{
	{"midnight, GGA first", "", sentences(gga("235959", "1"), rmc("235959", "311226", "A"), gga("000000", "1"), rmc("000000", "010127", "A"), gga("000001", "1")),
		"standalone 545.4m 2026-12-31T23:59:59 | standalone 545.4m 2027-01-01T00:00:00 | standalone 545.4m 2027-01-01T00:00:01"},
	{"midnight between dates, and a step back", "", sentences(rmc("235959", "311226", "A"), gga("000000.5", "2"), gga("235958", "4")),
		"standalone 2026-12-31T23:59:59 | differential 545.4m 2027-01-01T00:00:00.5 | rtk_fixed 545.4m 2026-12-31T23:59:58"},
	{"week rollover", "", sentences(rmc("000345", "220899", "A")), "standalone 2019-04-07T00:03:45"},
	{"rollover on a day of the firmware's own", "", sentences(rmc("235959", "191226", "A"), rmc("000000", "060507", "A")),
		"standalone 2026-12-19T23:59:59 | standalone 2026-12-20T00:00:00"},
	{"no date before the fix is believed", "", sentences("GPRMC,120000,V,,,,,,,120180,,,N", "GPZDA,120000,12,01,1980,,", gga("120001", "5"), "GPZDA,120001,20,12,2026,,", gga("120002", "1")),
		"none | rtk_float 545.4m 2026-12-20T12:00:01 | standalone 545.4m 2026-12-20T12:00:02"},
	{"an impossible date", "", sentences(rmc("120000", "310226", "A")), "standalone"},
	{"not measured", "", sentences(gga("120000", "6"), gga("120001", "7"), gga("120002", "8"), gga("120003", "0"), gga("120004", ""),
		rmc("120005", "201226", "E"), rmc("120006", "201226", "M"), "GPGLL,"+here+",120007,A,S", "GNGNS,120008,"+here+",NE,5,1,9,,,"),
		"none | none | none | none | none | none | none | none | none"},
	{"GGA overrules an old receiver's RMC", "", sentences("GPRMC,120000,A,"+here+",0,0,201226,,", gga("120000", "8")), "none"},
	{"no position", "", sentences("GPGGA,120000,,,,,1,08,,,,,,,", "GPGGA,120001,0000.0,N,00000.0,E,1,08", "GPGGA,120002,NaN,N,01115.0,W,1", "GPGGA,120003,4890.0,N,01115.0,W,1", "GPGGA,120004,4830.0,,01115.0,W,1"),
		"none | none | none | none | none"},
	{"one epoch under several talkers", "", sentences("GLGGA,120000,,,,,0,00", gga("120000", "1"), "GAGGA,120000,,,,,0,00", "BDGNS,120000,"+here+",NNA,5,1,545.4"), "standalone 545.4m"},
	{"GLL alone, and GNS in 2D", "", sentences("INGLL,"+here+",120000,A", "GNGNS,120001,"+here+",AR,3,10.5,,,,"), "standalone | rtk_fixed"},
	{"an altitude that is held in 2D", "", sentences(gga("120000", "1"), "GPGSA,A,2", gga("120001", "1"), "GNGSA,A,3", "GNGSA,A,2", gga("120002", "1")),
		"standalone | standalone | standalone 545.4m"},
	{"GST applies for a while", "", sentences("GPGST,120000,1,,,,3,4,9", gga("120001", "1"), gga("120100", "1")), "standalone 545.4m ±5 | standalone 545.4m"},
	{"binary, damage and other sentences", "", "\xB5\x62$\x00$GP" + sentences(gga("120000", "1"), "PGRMC,A,1", "GPGSV,1") + strings.Replace(sentences(gga("120001", "1")), "4830", "4831", 1) +
		"$" + gga("120002", "1") + "\r\n$" + strings.Repeat("A", 999) + strings.TrimSpace(sentences(gga("120003", "2"))), "standalone 545.4m | differential 545.4m"},

	{"gpsd's statuses", "driver: gpsd", tpv(`"mode":1`) + tpv(`"mode":3,"status":5`) + tpv(`"mode":3,"status":7`) + tpv(`"mode":3,"status":8`) + tpv(`"mode":2,"status":3,"altMSL":1`) + tpv(`"mode":3,"status":4,"eph":2`),
		"none | none | none | none | rtk_fixed | rtk_float ±2"},
	{"gpsd's altitudes", "driver: gpsd", tpv(`"mode":3,"altHAE":50,"alt":50`) + tpv(`"mode":3,"altHAE":50,"geoidSep":48`) + tpv(`"mode":3,"alt":3`) + tpv(`"mode":3,"altMSL":4,"alt":52`),
		"standalone | standalone 2m | standalone 3m | standalone 4m"},
	{"gpsd repeats an epoch", "driver: gpsd", tpv(`"mode":3,"altMSL":4,"time":"2026-12-20T12:00:00Z"`) + tpv(`"mode":3,"altMSL":4`) + "{\"class\n" +
		tpv(`"mode":2,"time":"2026-12-20T12:00:01Z"`) + tpv(`"mode":3,"altMSL":5,"time":"2026-12-20T12:00:01Z"`),
		"standalone 4m 2026-12-20T12:00:00 | standalone 5m 2026-12-20T12:00:01"},
	{"gpsd has two receivers", "driver: gpsd", tpv(`"device":"b","mode":1`) + tpv(`"device":"a","mode":2`) + tpv(`"device":"b","mode":2,"status":2`) + tpv(`"device":"a","mode":2`), "none | standalone | standalone"},
	{"gpsd's chosen receiver, and no last newline", "driver: gpsd, receiver: b", tpv(`"device":"a","mode":2`) + strings.TrimSpace(tpv(`"device":"b","mode":2,"status":2`)), "differential"},

	{"MAVLink's fix types", "driver: mavlink", mavRaw(1, 1) + mavRaw(1, 2) + mavRaw(1, 4) + mavRaw(1, 5) + mavRaw(1, 6) + mavRaw(1, 7),
		"none | standalone | differential 545m | rtk_float 545m | rtk_fixed 545m | none"},
	{"the receiver vouches for a while", "driver: mavlink", mavFused(1000, 546e3, 1e3) + mavRaw(1, 3) + mavFused(2000, 546e3, 1e3) + mavFused(9000, 546e3, 1e3) + mavRaw(1, 1) + mavFused(9100, 546e3, 1e3),
		"none | standalone 546m | none | none"},
	{"no altitude before home is set", "driver: mavlink", mavRaw(1, 3) + mavFused(1000, 1250, 1250), "standalone 545m | standalone"},
	{"time since boot is no date", "driver: mavlink", mavRaw(1, 3) + mav(1, 2, 137, uint64(1e6), uint32(1000)) + mavFused(1000, 546e3, 0) + mav(1, 2, 137, uint64(1_797_768_000e6), uint32(1000)) + mavFused(1500, 546e3, 0),
		"standalone 545m | standalone 546m | standalone 546m 2026-12-20T12:00:00.5"},
	{"two vehicles and false starts", "driver: mavlink, system_id: 2", "\xFE\x1C\x00\x02\x01\x21" + mavRaw(1, 3) + "\xFD\x30\x00\x00\x00\x02\x01\x18\x00\x00" + mavRaw(2, 4), "differential 545m"},
}

func TestPositionCaptures(t *testing.T) {
	for _, c := range positionCases {
		var got []string
		must(drivers.DecodeGNSS(parse[drivers.GNSSConfig]("{"+c.settings+"}"), iotest.OneByteReader(strings.NewReader(c.capture)), func(f device.Fix) {
			if got = append(got, describe(f)); f.Valid() && (f.Lat != 48.5 || f.Lon != -11.25) {
				t.Errorf("%s: the position is %v, %v", c.name, f.Lat, f.Lon)
			}
		}))
		if got := strings.Join(got, " | "); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func describe(f device.Fix) string {
	if !f.Valid() {
		return "none"
	}
	text := string(f.Quality)
	if f.AltitudeM.Known {
		text += fmt.Sprintf(" %gm", f.AltitudeM.Value)
	}
	if f.AccuracyM.Known {
		text += fmt.Sprintf(" ±%g", f.AccuracyM.Value)
	}
	if f.UTC.Known {
		text += f.UTC.Value.Format(" 2006-01-02T15:04:05.9")
	}
	return text
}

func TestAnNMEAEpochDoesNotWaitForTheNext(t *testing.T) {
	var capture string
	for second := range 5 {
		clock := fmt.Sprint(120000 + second)
		capture += sentences(rmc(clock, "201226", "A"), gga(clock, "1"), "GPGSV,1")
	}
	input, epochBytes := strings.NewReader(capture), len(capture)/5
	var readTo []int
	must(drivers.DecodeGNSS(drivers.GNSSConfig{}, iotest.OneByteReader(input), func(f device.Fix) {
		if readTo = append(readTo, (len(capture)-input.Len())/epochBytes); !f.AltitudeM.Known {
			t.Error("an epoch was emitted before its GGA")
		}
	}))
	// Only the first must, since nothing is known yet of what an epoch has.
	if fmt.Sprint(readTo) != "[1 1 2 3 4]" {
		t.Errorf("the fixes were emitted during epochs %v", readTo)
	}
}
