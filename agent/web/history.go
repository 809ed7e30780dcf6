package web

import (
	"math"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/units"
)

const (
	maxTrackPoints = 4000
	maxErrorPoints = 400
	// trackStepM keeps a parked rig from filling its track.
	trackStepM = 2
	// trackGap is the silence after which a rig's way is not known.
	trackGap = 10 * time.Second
)

// series is a bounded list that only grows, until it is thinned into a new edition. So its readers
// need no lock, and a client needs only the points that it lacks.
type series[P any] struct {
	points  []P
	edition int
}

// with appends p. At the limit it first halves the older half, so that the recent past keeps its detail.
func (s series[P]) with(p P, limit int) series[P] {
	if len(s.points) >= limit {
		thinned := make([]P, 0, limit)
		for i, old := range s.points {
			if i%2 == 0 || i >= limit/2 {
				thinned = append(thinned, old)
			}
		}
		s = series[P]{thinned, s.edition + 1}
	}
	s.points = append(s.points, p)
	return s
}

// mark is how much of a series a client has.
type mark struct{ edition, count int }

// addition replaces a client's points from an index on.
type addition[P any] struct {
	From   int `json:"from"`
	Points []P `json:"points"`
}

func (s series[P]) mark() mark { return mark{s.edition, len(s.points)} }

func (s series[P]) since(m mark) addition[P] {
	if m.edition != s.edition {
		m.count = 0
	}
	return addition[P]{m.count, s.points[m.count:]}
}

type errorPoint struct {
	Cells int     `json:"cells"`
	RMSE  float64 `json:"rmse_db"`
}

// withFit notes a fit once the survey has grown by a hundredth, which spreads the points over any length of survey.
func withFit(s series[errorPoint], cells int, rmse units.DB) series[errorPoint] {
	if n := len(s.points); !(rmse > 0) || n > 0 && cells <= s.points[n-1].Cells+s.points[n-1].Cells/100 {
		return s
	}
	return s.with(errorPoint{cells, wire.Round(rmse, 2)}, maxErrorPoints)
}

type trackPoint struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
	// Leg grows after each gap. Only points of one leg are joined.
	Leg int `json:"leg"`
}

type track struct {
	series[trackPoint]
	interrupted bool
	heardAt     time.Time
}

// with takes a position, which is nil while there is none.
func (t track) with(at *geo.LatLon, heardAt time.Time) track {
	t.interrupted = t.interrupted || at == nil || heardAt.Sub(t.heardAt) > trackGap
	t.heardAt = heardAt
	if at == nil {
		return t
	}
	next := trackPoint{Lat: at.Lat, Lon: at.Lon}
	if n := len(t.points); n > 0 {
		last := t.points[n-1]
		if step := geo.NewFrame(geo.LatLon{Lat: last.Lat, Lon: last.Lon}).Local(*at, 0); !t.interrupted && math.Hypot(step.X, step.Y) < trackStepM {
			return t
		}
		if next.Leg = last.Leg; t.interrupted {
			next.Leg++
		}
	}
	t.series, t.interrupted = t.series.with(next, maxTrackPoints), false
	return t
}
