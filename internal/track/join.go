package track

import (
	"fmt"
	"sort"
	"time"

	"cgmap/agent/offline"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// Placer gives logs' rows their positions.
type Placer struct {
	track  *Track
	offset *time.Duration

	givesHeights bool

	clock powerlog.Clock
	first time.Duration // the log's own first time
	shift time.Duration // from the log's times to the track's, the offset included
	heard span          // of the rows, on the track's clock

	joiner   *survey.Joiner // holds the points on both sides of the latest row
	next     int            // the later of those
	sample   survey.Sample
	accepted bool

	placed, timeless, beyond, inGaps int64
}

// NewPlacer returns a placer for logs, one after another. The offset, nil unless the user has stated
// one, is added to their times.
func (t *Track) NewPlacer(offset *time.Duration) *Placer { return &Placer{track: t, offset: offset} }

// Start begins a log. Its rows get the track's altitudes, unless it has heights above ground of its own.
func (p *Placer) Start(layout powerlog.Layout) {
	own := layout.Height != "" && !layout.AboveSea
	*p = Placer{track: p.track, offset: p.offset, givesHeights: !own && p.track.hasAltitudes()}
}

// Heights is what the heights that Place gives are measured from, if it gives any.
func (p *Placer) Heights() offline.Heights {
	if p.givesHeights {
		return offline.AboveSea
	}
	return offline.AsNamed
}

// Place gives a row its position, or says why it cannot.
func (p *Placer) Place(row *powerlog.Row) (whyNot string) {
	if row.Time.IsZero() {
		p.timeless++
		return "no time by which to find it on the track"
	}
	at := p.onTrackClock(*row)
	if whole := p.track.span(); at < whole.from || at > whole.to {
		p.beyond++
		return "before or after the track"
	}
	if !p.interpolate(at) {
		p.inGaps++
		return "in a gap of the track"
	}
	p.placed++
	row.Position = p.sample.Position
	if p.givesHeights {
		row.HeightM, row.HasHeight = p.sample.HeightM, p.sample.HasHeight
	}
	return ""
}

func (p *Placer) interpolate(at time.Duration) bool {
	points := p.track.points
	next := sort.Search(len(points), func(i int) bool { return points[i].at >= at })
	if p.joiner == nil || next != p.next {
		p.next, p.joiner = next, survey.NewJoiner(survey.JoinOptions{
			MaxGap: p.track.maxGap, GroundM: new(0.0),
			Placed:  func(s survey.Sample) { p.sample, p.accepted = s, true },
			Refused: func(survey.Outcome) { p.accepted = false },
		})
		if next > 0 && !points[next].afterGap {
			p.joiner.AddFix(points[next-1].fix())
		}
		p.joiner.AddFix(points[next].fix())
	}
	p.joiner.AddReading(survey.Reading{At: at})
	return p.accepted
}

// Finish ends a log. It says what was assumed about its clock, and fails if that may not agree with the track's.
func (p *Placer) Finish() (warnings []string, err error) {
	if err := p.verdict(); err != nil {
		return nil, err
	}
	if p.offset == nil && !p.clock.Zoned && p.placed > 0 {
		warnings = append(warnings, "the log's times name no zone, and are taken for UTC, in which they fit the track best: --time-offset corrects them")
	}
	if p.beyond > 0 {
		warnings = append(warnings, fmt.Sprintf("%s before or after the track: %s", units.Inflect(p.beyond, "reading lies", "readings lie"), p.bothSpans()))
	}
	if p.inGaps > 0 {
		warnings = append(warnings, fmt.Sprintf("%s in gaps of the track: %s", units.Inflect(p.inGaps, "reading lies", "readings lie"), p.aboutGaps()))
	}
	return warnings, nil
}

func (p *Placer) aboutGaps() string {
	return fmt.Sprintf("it has no fix there, or its points are over %v apart, which --max-gap-s raises", p.track.maxGap.Round(time.Second/10))
}
