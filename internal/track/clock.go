package track

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"cgmap/storage/format/powerlog"
)

// zoneHours are the offsets from UTC that are in use.
var zoneHours = []float64{
	1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 8, -8, 9, -9, 10, -10, 11, -11, 12, -12, 13, 14,
	-3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5,
}

// ParseOffset reads a number of seconds, or a duration such as -2h or 1m30.5s.
func ParseOffset(s string) (time.Duration, error) {
	if _, err := strconv.ParseFloat(s, 64); err == nil {
		s += "s"
	}
	offset, err := time.ParseDuration(s)
	if err != nil {
		return 0, errors.New("allowed: seconds, or a duration such as -2h or 1m30s")
	}
	return offset, nil
}

// formatOffset is as ParseOffset reads it.
func formatOffset(d time.Duration) string {
	s := d.Round(time.Second / 10).String()
	if strings.HasSuffix(s, "m0s") {
		s = strings.TrimSuffix(s, "0s")
	}
	if strings.HasSuffix(s, "h0m") {
		s = strings.TrimSuffix(s, "0m")
	}
	return s
}

type span struct{ from, to time.Duration }

func (s span) length() time.Duration { return s.to - s.from }

func (s span) moved(by time.Duration) span { return span{s.from + by, s.to + by} }

// overlap is negative by as much as the two lie apart.
func (s span) overlap(other span) time.Duration { return min(s.to, other.to) - max(s.from, other.from) }

func (t *Track) describe(s span) string {
	layout := time.DateTime
	if t.undated {
		layout = time.TimeOnly
	}
	return fmt.Sprintf("from %s to %s UTC", time.Unix(0, int64(s.from)).UTC().Format(layout), time.Unix(0, int64(s.to)).UTC().Format(layout))
}

// covers is how much of a span lies along the track, and not in its gaps.
func (t *Track) covers(s span) (covered time.Duration) {
	s = span{s.from - time.Second, s.to + time.Second} // a lone reading has a length too
	for i := 1; i < len(t.points); i++ {
		if !t.points[i].afterGap {
			covered += max(s.overlap(span{t.points[i-1].at, t.points[i].at}), 0)
		}
	}
	return covered
}

func (p *Placer) statedOffset() time.Duration {
	if p.offset == nil {
		return 0
	}
	return *p.offset
}

func (p *Placer) timed() int64 { return p.placed + p.beyond + p.inGaps }

func (p *Placer) onTrackClock(row powerlog.Row) time.Duration {
	at := sinceEpoch(row.Time)
	if p.timed() == 0 {
		p.align(at, row.Clock)
	}
	at += p.shift
	p.heard = span{min(p.heard.from, at), max(p.heard.to, at)}
	return at
}

// align settles, at a log's first row, what its times count from.
func (p *Placer) align(first time.Duration, clock powerlog.Clock) {
	p.clock, p.first, p.shift = clock, first, p.statedOffset()
	switch whole := p.track.span(); {
	case clock.Elapsed:
		p.shift += whole.from
	case clock.Undated || p.track.undated:
		p.shift += (whole.from + whole.length()/2 - first - p.shift).Round(day)
	}
	p.heard = span{first, first}.moved(p.shift)
}

func (p *Placer) bothSpans() string {
	return fmt.Sprintf("the log runs %s, and the track %s", p.track.describe(p.heard), p.track.describe(p.track.span()))
}

// verdict fails if the log misses the track, or would fit it as well in another time zone.
func (p *Placer) verdict() error {
	whole := p.track.span()
	switch {
	case p.timed() == 0 && p.timeless > 0:
		return errors.New("it has no times by which to join it to the track: name their column with --time-column")
	case p.timed() == 0:
		return nil
	case p.clock.Elapsed && p.offset == nil:
		return fmt.Errorf("its times are counts that start at %v, not a clock's: give --time-offset, the time from the track's first point "+
			"to the count's zero; %s would start the two together", p.first, formatOffset(-p.first))
	case p.clock.Undated && whole.length() > day:
		return fmt.Errorf("its times have no date, and the track runs %s: give only that day's track", p.track.describe(whole))
	case p.placed == 0 && p.inGaps > 0:
		return fmt.Errorf("no reading can be placed on the track: %s; %s", p.aboutGaps(), p.remedies(0))
	case p.placed == 0:
		return fmt.Errorf("it misses the track by %s: %s; %s", formatOffset(max(-whole.overlap(p.heard), 0)), p.bothSpans(), p.remedies(0))
	case p.offset != nil:
		return nil
	}
	// Times that state their zone are doubted only if they fit much better in another.
	rivalShare := 0.9
	if p.clock.Zoned {
		rivalShare = 2
	}
	if rival := time.Duration(rivalShare * float64(p.track.covers(p.heard))); len(p.zonesThatFit(rival)) > 0 {
		return fmt.Errorf("its times may not be UTC: %s; --time-offset 0 takes them as they are; %s", p.bothSpans(), p.remedies(rival))
	}
	return nil
}

// zonesThatFit lists the offsets that undo a time zone and lay the log best along the track, for longer than least.
func (p *Placer) zonesThatFit(least time.Duration) (offsets []string) {
	covered := make([]time.Duration, len(zoneHours))
	undo := func(i int) time.Duration { return time.Duration(math.Round(-zoneHours[i]*60)) * time.Minute }
	for i := range zoneHours {
		covered[i] = p.track.covers(p.heard.moved(undo(i) - p.statedOffset()))
	}
	best := slices.Max(covered)
	for i, c := range covered {
		if c > least && c >= best-best/10 {
			offsets = append(offsets, formatOffset(undo(i)))
		}
	}
	return offsets
}

func (p *Placer) remedies(least time.Duration) string {
	together := formatOffset(p.statedOffset() + p.track.span().from - p.heard.from)
	if zones := p.zonesThatFit(least); zones != nil && !p.clock.Elapsed {
		return fmt.Sprintf("if they are local times, --time-offset %s would fit", strings.Join(zones, " or "))
	}
	return fmt.Sprintf("--time-offset %s would start the two together", together)
}
