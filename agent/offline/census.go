package offline

import (
	"cmp"
	"context"
	"math"
	"strings"
	"time"

	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// Census is what logs hold, whatever the grid. Its memory does not grow with their rows.
type Census struct {
	Summaries []LogSummary
	Readings  int64
	// Transmitters has the empty id for readings that name none, and lacks any beyond the first 50,000.
	Transmitters map[string]*Signal
	Receivers    map[string]int64
	// Duration is summed over the logs.
	Duration time.Duration
	// First is the first good position.
	First *geo.LatLon

	extent extent
	steps  histogram // between a receiver's positions, by stepBin
	// heights are those above ground at which the vehicle travelled, in metres.
	heights histogram
	// unusedHeights names heights that may not be above ground, and level counts the logs without any that are.
	unusedHeights string
	level         int
}

// Signal is what was heard of a transmitter.
type Signal struct {
	Readings           int64
	Weakest, Strongest units.DBm
	Frequency          units.Hertz // zero if unknown
}

// AddLog reads a log to its end.
func (c *Census) AddLog(ctx context.Context, l *Log, rules LogRules) error {
	if c.Transmitters == nil {
		c.Transmitters, c.Receivers, c.steps, c.heights = map[string]*Signal{}, map[string]int64{}, histogram{}, histogram{}
	}
	heights, travelled := l.heights(rules), histogram{}
	trails := map[string]*trail{}
	var start, end time.Time
	summary, err := l.clean(ctx, rules, func(row powerlog.Row) {
		t := trails[row.Receiver]
		if t == nil {
			t = &trail{name: strings.Clone(cmp.Or(row.Receiver, l.Name)), latest: row.Position, counted: row.Position}
			trails[strings.Clone(row.Receiver)] = t
		}
		c.note(row, t)
		// A wait on the ground is no layer.
		const travelM = 2
		if heightM, known := heights.aboveGround(row); known && distanceM(t.counted, row.Position) >= travelM {
			t.counted = row.Position
			travelled[int(math.Round(heightM))]++
		}
		if !row.Time.IsZero() && (start.IsZero() || row.Time.Before(start)) {
			start = row.Time
		}
		if row.Time.After(end) {
			end = row.Time
		}
	})
	if err != nil {
		return err
	}
	for _, t := range trails {
		c.Receivers[t.name] += t.readings
	}
	c.Summaries, c.Duration = append(c.Summaries, summary), c.Duration+end.Sub(start)
	if rules.Heights == AsNamed && !heights.surelyAboveGround() || len(travelled) == 0 {
		c.level++
		if heights.seen {
			c.unusedHeights = heights.source
		}
		return nil
	}
	for heightM, n := range travelled {
		c.heights[heightM] += n
	}
	return nil
}

// trail is where one receiver was.
type trail struct {
	name            string
	readings        int64
	latest, counted geo.LatLon
}

func (c *Census) note(row powerlog.Row, t *trail) {
	const mostTransmitters = 50_000
	c.Readings, t.readings = c.Readings+1, t.readings+1
	if c.First == nil {
		c.First = new(row.Position)
	}
	c.extent.add(row.Position)
	if row.Position != t.latest {
		c.steps[stepBin(distanceM(t.latest, row.Position))]++
		t.latest = row.Position
	}
	s := c.Transmitters[row.Source.Transmitter]
	if s == nil {
		if len(c.Transmitters) == mostTransmitters || !row.Source.Valid() {
			return
		}
		s = &Signal{Weakest: row.Power, Strongest: row.Power}
		c.Transmitters[strings.Clone(row.Source.Transmitter)] = s
	}
	s.Readings++
	s.Weakest, s.Strongest, s.Frequency = min(s.Weakest, row.Power), max(s.Strongest, row.Power), cmp.Or(s.Frequency, row.Source.Frequency)
}

// surelyAboveGround tells a flight's heights from the altitudes of a drive, which only the user can tell from a flight's.
func (h *heights) surelyAboveGround() bool {
	const takeOffM, highestStartM = 3, 150
	return h.ground == nil && h.lowestM <= highestStartM && (!h.unsure || math.Abs(h.firstM) <= takeOffM)
}

// Extent holds the good fixes, but for a few strays far from the rest.
func (c *Census) Extent() (box Box, strays int64) { return c.extent.box() }
