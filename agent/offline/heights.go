package offline

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"cgmap/model/survey"
	"cgmap/storage/format/powerlog"
)

// Heights says what a log's heights are measured from.
type Heights string

// The values of Heights.
const (
	AsNamed     Heights = "" // above ground, unless the column's name says otherwise
	AboveGround Heights = "above-ground"
	AboveSea    Heights = "above-sea"
)

// heights turns a log's heights or altitudes into heights above ground.
type heights struct {
	source string // in words; empty if there are none
	// unsure means that only custom says that they are above ground.
	unsure      bool
	ground      *survey.Joiner // only for its way of finding the ground; nil for heights above it
	groundGiven bool

	seen                      bool
	firstM, lowestM, highestM float64 // as the log gives them
}

func (l *Log) heights(rules LogRules) *heights {
	layout, datum := l.Layout(), AboveGround
	h := &heights{groundGiven: rules.GroundM != nil}
	switch {
	case rules.Track != nil && rules.Track.Heights() != AsNamed:
		h.source, datum = "the track", rules.Track.Heights()
	case layout.Height != "":
		h.source, h.unsure = fmt.Sprintf("column %q", layout.Height), rules.Heights == AsNamed && l.reader.DatumUnsure()
		if layout.AboveSea {
			datum = AboveSea
		}
	}
	if cmp.Or(rules.Heights, datum) == AboveSea {
		h.ground = survey.NewJoiner(survey.JoinOptions{NeedHeight: true, GroundM: rules.GroundM})
	}
	return h
}

func (h *heights) aboveGround(row powerlog.Row) (heightM float64, known bool) {
	if row.HasHeight {
		if !h.seen {
			h.seen, h.firstM, h.lowestM, h.highestM = true, row.HeightM, math.Inf(1), math.Inf(-1)
		}
		h.lowestM, h.highestM = min(h.lowestM, row.HeightM), max(h.highestM, row.HeightM)
	}
	if h.ground == nil {
		return row.HeightM, row.HasHeight
	}
	if _, known := h.ground.GroundM(); !known {
		h.ground.AddFix(survey.Fix{
			At: time.Duration(row.Line), Good: true, Position: row.Position, AltitudeM: row.HeightM, HasAltitude: row.HasHeight,
		})
	}
	levelM, known := h.ground.GroundM()
	return row.HeightM - levelM, known && row.HasHeight
}

// warning tells what was assumed of the ground. It is empty if nothing was.
func (h *heights) warning() string {
	const nearM = 10
	aloft := ""
	if h.seen && h.lowestM > nearM {
		aloft = fmt.Sprintf("the log starts %.0f m up and never nears 0", h.firstM)
	}
	if h.ground != nil && !h.groundGiven {
		if levelM, known := h.ground.GroundM(); known {
			if aloft != "" {
				aloft = " (" + aloft + ")"
			}
			return fmt.Sprintf("%s holds altitudes%s; the ground is taken to be at %.1f m, as in the first steady rows: --ground-m sets it", h.source, aloft, levelM)
		}
	}
	if h.unsure && aloft != "" && h.highestM-h.lowestM > nearM {
		return fmt.Sprintf("%s, but %s is taken for the height above ground: if it holds altitudes, give --heights above-sea; if not, --heights above-ground", aloft, h.source)
	}
	return ""
}
