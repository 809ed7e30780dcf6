package offline

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"cgmap/model/geo"
	"cgmap/model/ground"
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
	// AboveTakeoff is from the ground under the first row. It differs from AboveGround only over terrain.
	AboveTakeoff Heights = "above-takeoff"
)

// heights turns a log's heights or altitudes into heights above ground.
type heights struct {
	source string // in words; empty if there are none
	// unsure means that only custom says that they are above ground.
	unsure bool
	// overHills means the same where they might be above take-off, and the terrain makes that matter.
	overHills   bool
	ground      *survey.Joiner // only for its way of finding the ground; nil for heights above it
	groundGiven bool
	terrain     *ground.Raster // nil unless the heights are to be corrected for it
	takeoff     *geo.LatLon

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
		} else if layout.AboveTakeoff {
			datum = AboveTakeoff
		}
	}
	switch cmp.Or(rules.Heights, datum) {
	case AboveSea:
		h.ground = survey.NewJoiner(survey.JoinOptions{NeedHeight: true, GroundM: rules.GroundM, Takeoff: rules.Takeoff})
		h.terrain = rules.Terrain
	case AboveTakeoff:
		h.terrain = rules.Terrain
	default:
		h.overHills = rules.Terrain != nil && rules.Heights == AsNamed && l.reader.DatumUnsure()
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
	levelM, known := 0.0, true
	if h.ground != nil {
		if h.ground.Takeoff() == nil {
			h.ground.AddFix(survey.Fix{
				At: time.Duration(row.Line), Good: true, Position: row.Position, AltitudeM: row.HeightM, HasAltitude: row.HasHeight,
			})
		}
		h.takeoff = h.ground.Takeoff()
		levelM, known = h.ground.GroundM()
	} else if h.takeoff == nil {
		h.takeoff = new(row.Position)
	}
	return row.HeightM - levelM - survey.RiseM(h.terrain, h.takeoff, row.Position), known && row.HasHeight
}

// terrainWarning doubts how the heights were set on the terrain. It is empty if there is no doubt.
func (h *heights) terrainWarning() string {
	const onGroundM = 5
	switch {
	case !h.seen:
		return ""
	case h.overHills:
		return fmt.Sprintf("%s is taken for the height above the ground beneath: if it counts from take-off, as most drones' do, give --heights %s", h.source, AboveTakeoff)
	case h.ground != nil:
		levelM, _ := h.ground.GroundM()
		return survey.TakeoffWarning(h.terrain, h.takeoff, &levelM)
	case h.terrain != nil && h.firstM > onGroundM:
		return fmt.Sprintf("%s counts from take-off, but the log starts %.0f m up: take-off is taken to be under its first row", h.source, h.firstM)
	}
	return survey.TakeoffWarning(h.terrain, h.takeoff, nil)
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
