package doctor

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/drivers/device"
)

// visits follows when each channel is measured.
type visits struct {
	byID  map[string]*visit
	taken int
	round bool // the first id has come again since the last new one
	first string
}

type visit struct {
	latest     time.Time
	longestGap time.Duration
	good, all  int
}

// follow takes those of the readings that it has not had yet.
func (v *visits) follow(readings []device.Reading) {
	if v.byID == nil {
		v.byID = map[string]*visit{}
	}
	for _, r := range readings[v.taken:] {
		if r.Transmitter == "" {
			continue
		}
		one, known := v.byID[r.Transmitter]
		if !known {
			one = &visit{latest: r.At}
			v.byID[r.Transmitter], v.first, v.round = one, cmp.Or(v.first, r.Transmitter), false
		}
		v.round = v.round || known && r.Transmitter == v.first
		one.longestGap, one.latest = max(one.longestGap, r.At.Sub(one.latest)), r.At
		one.all++
		if r.State == device.Good {
			one.good++
		}
	}
	v.taken = len(readings)
}

// enoughOf also waits for a whole round of the channels.
func enoughOf(channels []string) func([]device.Reading) bool {
	var v visits
	return func(readings []device.Reading) bool {
		v.follow(readings)
		return enoughReadings(readings) && (len(channels) == 0 || len(v.byID) == len(channels) && v.round)
	}
}

// checkChannels says how far the vehicle moves between visits to a channel.
func checkChannels(s *settings.Settings, channels []string, trial drivers.Trial[device.Reading]) Report {
	if trial.Problem != "" || len(channels) == 0 {
		return nil
	}
	var v visits
	v.follow(trial.Records)
	const about subject = "channels"
	var unmeasured []string
	var gap time.Duration
	for _, id := range channels {
		if one := v.byID[id]; one == nil || 2*one.good <= one.all {
			unmeasured = append(unmeasured, fmt.Sprintf("%q", id))
		} else {
			gap = max(gap, one.longestGap)
		}
	}
	if len(unmeasured) > 0 {
		return Report{about.fail("see the sensor's warnings, and check that it reaches them; a long round needs a longer --wait", "no usable level for %s", abridge(unmeasured))}
	}
	if !v.round {
		return Report{about.warn("try a longer --wait", "no channel was visited a second time, so the time between visits is unknown")}
	}
	movedM := usualSpeedMPS * gap.Seconds()
	text := fmt.Sprintf("%d, visited up to %.2f s apart: at %d m/s the vehicle moves %.1f m between visits, in cells of %g m", len(channels), gap.Seconds(), usualSpeedMPS, movedM, s.Area.CellM)
	if movedM > s.Area.CellM {
		return Report{about.warn(fmt.Sprintf("stay under %.1f m/s, measure fewer channels, or make the cells larger", s.Area.CellM/gap.Seconds()), "%s", text)}
	}
	return Report{about.pass("%s", text)}
}

func abridge(list []string) string {
	const shown = 6
	if len(list) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(list[:shown], ", "), len(list)-shown)
	}
	return strings.Join(list, ", ")
}

// mostReadings is the number of readings of the transmitter that has the most.
func mostReadings(readings []device.Reading) (most int) {
	counts := map[string]int{}
	for _, r := range readings {
		counts[r.Transmitter]++
		most = max(most, counts[r.Transmitter])
	}
	return most
}
