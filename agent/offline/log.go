package offline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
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

// Log is an open measurement log.
type Log struct {
	reader *powerlog.Reader
	first  powerlog.Row
}

// LogRules say how a log's rows become cells.
type LogRules struct {
	survey.Rules
	Heights Heights
	// GroundM is the ground's altitude, for heights above sea. If nil, it is that of the first steady rows.
	GroundM *float64
}

// OpenLog reads a log as far as its first usable row.
func OpenLog(r io.Reader, options powerlog.Options) (*Log, error) {
	reader, err := powerlog.NewReader(r, options)
	if err != nil {
		return nil, err
	}
	l := &Log{reader: reader}
	if l.first, err = reader.Read(); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return l, nil
}

// Layout says which columns are in use.
func (l *Log) Layout() powerlog.Layout { return l.reader.Layout() }

// FirstPosition is that of the first usable row. It is nil if there is none.
func (l *Log) FirstPosition() *geo.LatLon {
	if l.first.Line == 0 {
		return nil
	}
	return &l.first.Position
}

// Grid averages the whole log into the site's cells. Call it once.
func (l *Log) Grid(ctx context.Context, s site.Site, rules LogRules) (Measured, error) {
	layout := l.Layout()
	if layout.Height == "" && len(s.Grid.HeightsM) > 1 {
		return Measured{}, fmt.Errorf("the site has %d layers, but the log has no heights: name their column with --height-column, "+
			"or give one height in area.heights_m", len(s.Grid.HeightsM))
	}
	needHeight := layout.Height != "" && !survey.OnGround(s.Grid)
	var ground *survey.Joiner // only for its way of finding the ground
	if needHeight && (rules.Heights == AboveSea || rules.Heights == AsNamed && layout.AboveSea) {
		ground = survey.NewJoiner(survey.JoinOptions{NeedHeight: true, GroundM: rules.GroundM})
	}

	var m Measured
	gridder := survey.NewGridder(s, rules.Rules)
	var strong strongRows
	timed := false // a row that lacks its time in a timed log is still on the track
	for row := l.first; row.Line > 0; {
		timed = timed || !row.Time.IsZero()
		strong.note(row)
		sample := survey.Sample{
			Position: row.Position, HeightM: row.HeightM, HasHeight: row.HasHeight,
			Power: row.Power, AtFloor: row.AtFloor, Clipped: row.Clipped, OnTrack: timed,
		}
		if ground != nil {
			sample.HeightM, sample.HasHeight = aboveGround(ground, row)
		}
		if needHeight && !sample.HasHeight {
			gridder.Count(survey.NoHeight, 1)
		} else {
			m.add(gridder, sample)
		}
		var err error
		if row, err = l.reader.Read(); err != nil && !errors.Is(err, io.EOF) {
			return Measured{}, err
		}
		if err := ctx.Err(); err != nil {
			return Measured{}, err
		}
	}

	counts := l.reader.Counts()
	gridder.Count(survey.NoFix, counts.NoFix)
	gridder.Count(survey.Invalid, counts.NoValue+counts.Unreadable)
	m.Cells, m.Counters, m.Relative, m.Warnings = gridder.Cells(), gridder.Counters(), l.reader.Relative(), l.reader.Warnings()
	if strong.count > 0 && !m.Relative && s.Level != units.Relative {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%d readings are 0 dBm or more, the first %g at line %d: "+
			"if that is another unit, or a sign for no value, the map is wrong", strong.count, strong.first.Power, strong.first.Line))
	}
	if ground != nil && rules.GroundM == nil {
		if levelM, known := ground.GroundM(); known {
			m.Warnings = append(m.Warnings, fmt.Sprintf(
				"column %q holds altitudes; the ground is taken to be at %.1f m, as in the first steady rows: --ground-m sets it", layout.Height, levelM))
		}
	}
	return m, nil
}

// strongRows are those with more power than an antenna usually receives. One of them rules its cell's mean.
type strongRows struct {
	count int64
	first powerlog.Row
}

func (s *strongRows) note(row powerlog.Row) {
	if row.Power < 0 {
		return
	}
	if s.count++; s.count == 1 {
		s.first = row
	}
}

func aboveGround(ground *survey.Joiner, row powerlog.Row) (heightM float64, known bool) {
	if _, known := ground.GroundM(); !known {
		ground.AddFix(survey.Fix{
			At: time.Duration(row.Line), Good: true, Position: row.Position, AltitudeM: row.HeightM, HasAltitude: row.HasHeight,
		})
	}
	levelM, known := ground.GroundM()
	return row.HeightM - levelM, known && row.HasHeight
}
