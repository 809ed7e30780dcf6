package doctor

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
)

const (
	wantedRecords = 3
	wantedSpan    = 500 * time.Millisecond
	// slowMessageSpan allows for a date or an altitude that is sent less often than the position.
	slowMessageSpan = 3 * time.Second
	// usualSpeedMPS is that of a survey drone, or of a car in town.
	usualSpeedMPS = 5
)

func enoughReadings(readings []device.Reading) bool {
	return len(readings) >= wantedRecords && readings[len(readings)-1].At.Sub(readings[0].At) >= wantedSpan
}

func enoughFixes(fixes []device.Fix) bool {
	latest, span := fixes[len(fixes)-1], wantedSpan
	if !latest.UTC.Known || !latest.AltitudeM.Known {
		span = slowMessageSpan
	}
	return len(validFixes(fixes[max(len(fixes)-wantedRecords, 0):])) == wantedRecords && latest.At.Sub(fixes[0].At) >= span
}

// tryShared keeps the link open for a sensor that only listens to it.
func tryShared(ctx context.Context, sensor *drivers.Sensor, gnss *drivers.GNSS, wait time.Duration) drivers.Trial[device.Reading] {
	feeding, stop := context.WithCancel(ctx)
	var group sync.WaitGroup
	defer group.Wait()
	defer stop()
	group.Go(func() { gnss.Run(feeding, slog.New(slog.DiscardHandler), func(device.Fix) {}) })
	return sensor.Try(ctx, wait, enoughReadings)
}

func validFixes(fixes []device.Fix) []device.Fix {
	return slices.DeleteFunc(slices.Clone(fixes), func(f device.Fix) bool { return !f.Valid() })
}

func checkLink[T device.Reading | device.Fix](link subject, trial drivers.Trial[T]) Report {
	var report Report
	switch h := trial.Health; {
	case trial.Problem != "":
		report = Report{link.fail(trial.Advice, "%s: %s", h.Link, trial.Problem)}
	case h.Instrument != "":
		report = Report{link.pass("%s: %s", h.Link, h.Instrument)}
	default:
		report = Report{link.pass("%s: receiving", h.Link)}
	}
	// Some meters print a line or two beside each reading.
	if h := trial.Health; trial.Problem == "" && h.Rejected > 2*h.Records+wantedRecords {
		report = append(report, link.warn("check the cable, the baud rate and the driver's settings", "%s, but %d rejected", units.Count(h.Records, "record"), h.Rejected))
	}
	for _, warning := range trial.Warnings {
		report = append(report, link.warn("", "%s", warning))
	}
	return report
}

func checkLevel(s *settings.Settings, unit units.Level, trial drivers.Trial[device.Reading], position *geo.LatLon) Report {
	const level subject = "level"
	readings := trial.Records
	if trial.Problem != "" {
		return nil
	}
	var good []units.DBm
	states := map[device.State]int{}
	for _, r := range readings {
		states[r.State]++
		if r.State == device.Good {
			good = append(good, r.Power)
		}
	}
	switch n := len(readings); {
	case 10*states[device.Clipped] > n:
		return Report{level.fail("lower the gain, or add an attenuator and count it in cable_loss_db", "%d of %d readings are clipped", states[device.Clipped], n)}
	case 10*states[device.Stale] > n:
		return Report{level.fail("lower the sample rate, or the load on this computer", "%d of %d readings came too late to be placed", states[device.Stale], n)}
	case 2*len(good) <= n && s.Sensor.Driver == "modem":
		return Report{level.fail("check the antenna and the SIM, and that the radio is on and may use LTE or NR", "the modem had no LTE or NR cell in %s", units.Count(states[device.Invalid], "poll"))}
	case 2*len(good) <= n:
		return Report{level.fail("check that the transmitter is on, and the sensor's unit and invalid_below_dbm", "%d of %d measurements failed", n-len(good), n)}
	}
	slices.Sort(good)
	low, median, high := good[0], good[len(good)/2], good[len(good)-1]
	name := "dBm"
	if unit == units.Relative {
		name = "dB, relative since there is no calibration_offset_db"
	}
	report := Report{level.pass("%.1f %s (%.1f to %.1f)", median, name, low, high)}
	if floor := s.Sensor.NoiseFloorDBm; floor != nil && median <= *floor {
		report = append(report, level.warn("check that the transmitter is on, the antenna connected and the frequency right", "that is at or below the noise floor of %g", *floor))
	}
	if limit, known := freeSpaceLevel(s, position); known && unit == units.Calibrated && median > limit.Add(20) {
		report = append(report, level.warn("check the sensor's unit and corrections, and for interference from the vehicle",
			"that is %.0f dB more than the transmitter could deliver here in free space", median-limit))
	}
	if span := readings[len(readings)-1].At.Sub(readings[0].At); span > 0 {
		rate := float64(mostReadings(readings)-1) / span.Seconds()
		report[0].text += fmt.Sprintf(", %s readings a second", roughly(rate))
		if fastest := rate * s.Area.CellM; fastest < usualSpeedMPS {
			report = append(report, level.warn("make the sensor faster, or the cells larger", "above %.1f m/s, some cells on the route get no reading", fastest))
		}
	}
	return report
}

func freeSpaceLevel(s *settings.Settings, position *geo.LatLon) (level units.DBm, known bool) {
	t := s.Transmitter
	if t == nil || t.Power == nil || position == nil {
		return 0, false
	}
	distanceM := geo.NewFrame(*position).Local(geo.LatLon{Lat: t.Lat, Lon: t.Lon}, 0).Norm()
	return t.Power.Add(t.Frequency.GainAtOneMetre() - 2*units.FromRatio(max(distanceM, 1))), true
}

func checkFix(s *settings.Settings, trial drivers.Trial[device.Fix]) Report {
	const fix subject = "fix"
	if trial.Problem != "" {
		return nil
	}
	epochs := trial.Records
	last := epochs[len(epochs)-1]
	if !last.Valid() {
		return Report{fix.fail("give the antenna a view of the sky, away from USB 3 ports; a cold start takes minutes, so try --wait 3m",
			"the receiver has no fix (a dead-reckoned, manual or simulated position is none)")}
	}
	report := Report{fix.pass("%.6f, %.6f, %s", last.Lat, last.Lon, last.Quality)}
	if last.Satellites.Known {
		report[0].text += ", " + units.Count(last.Satellites.Value, "satellite")
	}
	if span := last.At.Sub(epochs[0].At); span > 0 {
		interval := span / time.Duration(len(epochs)-1)
		report[0].text += fmt.Sprintf(", %s a second", roughly(1/interval.Seconds()))
		if interval > s.Measuring.MaxFixGap.Duration() {
			report = append(report, fix.fail("raise the receiver's rate, or measuring.max_fix_gap_s", "fixes are %.1f s apart, too far to place readings between", interval.Seconds()))
		}
	}
	const poorHDOP = 5
	if last.HDOP.Value > poorHDOP || last.AccuracyM.Value > 2*s.Area.CellM {
		report = append(report, fix.warn("wait for more satellites", "the position is poor for cells of %g m", s.Area.CellM))
	}
	if !last.AltitudeM.Known && !survey.OnGround(geo.Grid{HeightsM: s.Area.HeightsM}) {
		report = append(report, fix.fail("wait for a 3D fix; an NMEA receiver must send GGA or GNS", "there is no altitude, which area.heights_m needs"))
	}
	if !last.UTC.Known {
		report = append(report, fix.warn("have the receiver send RMC or ZDA, or the autopilot SYSTEM_TIME", "there is no date, so samples will have no time"))
	}
	return report
}

func roughly(rate float64) string {
	if rate < 10 {
		return fmt.Sprintf("%.1f", rate)
	}
	return fmt.Sprintf("%.0f", rate)
}
