package doctor

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/drivers/device"
)

func TestVisitsToChannelsAreSetAgainstTheCells(t *testing.T) {
	s := &settings.Settings{Area: settings.Area{CellM: 5}}
	for _, c := range []struct {
		visited string // a reading every step
		step    time.Duration
		want    string
	}{
		{"aabbaabb", 200 * time.Millisecond, "visited up to 0.60 s apart: at 5 m/s the vehicle moves 3.0 m between visits, in cells of 5 m"},
		{"abab", time.Second, "stay under 2.5 m/s"},
		{"aaaa", time.Second, `no usable level for "b"`},
		{"aabb", time.Second, "the time between visits is unknown"},
	} {
		var trial drivers.Trial[device.Reading]
		channels := []string{"a", "b"}
		enough := enoughOf(channels)
		for i, id := range c.visited {
			trial.Records = append(trial.Records, device.Reading{At: time.Unix(0, 0).Add(time.Duration(i) * c.step), Transmitter: string(id), State: device.Good})
			if enough(trial.Records) {
				break
			}
		}
		if got := fmt.Sprint(checkChannels(s, channels, trial)); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.visited, got, c.want)
		}
	}
}
