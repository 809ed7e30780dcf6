package offline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

// Log is an open measurement log. It can be gridded or counted once.
type Log struct {
	// Name is for messages, and is the receiver's unless the rows name theirs.
	Name   string
	reader *powerlog.Reader
	first  powerlog.Row
}

// LogRules say how a log's rows become cells.
type LogRules struct {
	survey.Rules
	Heights Heights
	// GroundM is the ground's altitude, for heights above sea. If nil, it is that of the first steady rows.
	GroundM *float64
	// Takeoff is where the ground has that altitude. If nil, it is under the first row.
	Takeoff *geo.LatLon
	// Terrain puts heights above the ground beneath each row. If nil, it is the site's.
	Terrain *ground.Raster
	// Screen gives further codes for "no value", and an upper limit. It may be nil.
	Screen       *units.Screen
	ClippedAbove *units.DBm
	// KeepHeld leaves alone a position that is repeated and then jumps.
	KeepHeld bool
	// EqualWeights makes rows count alike although they have times.
	EqualWeights bool
	// Track places the rows of a log that was opened as Unplaced. It is nil for any other.
	Track Track
}

// Track is where a receiver went, as recorded apart from its readings.
type Track interface {
	// Place gives a row the position, and any height, that the receiver had at the row's time. If it
	// cannot, it says why in a few words that do not vary from row to row.
	Place(row *powerlog.Row) (whyNot string)
	// Heights is what the heights that it gives are measured from. It is AsNamed if it gives none.
	Heights() Heights
	// Finish is called after a log's last row. It fails if the rows may have been misplaced.
	Finish() (warnings []string, err error)
}

// OpenLog reads a log as far as its first usable row.
func OpenLog(r io.Reader, options powerlog.Options) (*Log, error) {
	options.Neighbours = true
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
	if l.first.Line == 0 || l.Layout().Lat == "" {
		return nil
	}
	return &l.first.Position
}

// Grid averages the whole log into the site's cells.
func (l *Log) Grid(ctx context.Context, s site.Site, rules LogRules) (Measured, error) {
	g := NewGridding(s, rules, Choice{})
	if err := g.AddLog(ctx, l); err != nil {
		return Measured{}, err
	}
	return g.Result(ctx)
}

// LogSummary is what became of a log's rows before any grid saw them.
type LogSummary struct {
	Name, Logger string
	Uses         []powerlog.Use
	// LeftOut counts readings by the reason in words, and Counters the same by outcome.
	LeftOut  map[string]int64
	Counters survey.Counters
	Relative bool
	Warnings []string
}

func (s *LogSummary) leaveOut(outcome survey.Outcome, reason string, n int64) {
	if n > 0 {
		s.Counters[outcome] += n
		s.LeftOut[reason] += n
	}
}

// maxReceivers keeps a column of something else from passing for one of receivers.
const maxReceivers = 64

// cleaning takes a log's readings through the checks that need their neighbours in time.
type cleaning struct {
	LogSummary
	rules   LogRules
	take    func(powerlog.Row)
	holds   map[string]*holds // by receiver
	order   []*holds
	screens map[[2]string]*units.Screen // by receiver and transmitter
	strong  tally                       // more power than an antenna usually receives
	codes   tally
}

// tally counts rows, and keeps the first as an example.
type tally struct {
	count int64
	first powerlog.Row
}

func (t *tally) note(row powerlog.Row) {
	t.count++
	if t.count == 1 {
		t.first = row
	}
}

// clean passes on each reading that has a sound position and a level.
func (l *Log) clean(ctx context.Context, rules LogRules, take func(powerlog.Row)) (LogSummary, error) {
	c := &cleaning{
		LogSummary: LogSummary{Name: l.Name, Logger: l.reader.Logger(), LeftOut: map[string]int64{}, Counters: survey.Counters{}},
		rules:      rules, take: take, holds: map[string]*holds{}, screens: map[[2]string]*units.Screen{},
	}
	for row := l.first; row.Line > 0; {
		err := c.add(row)
		if err == nil {
			row, err = l.reader.Read()
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return LogSummary{}, err
		}
		if err := ctx.Err(); err != nil {
			return LogSummary{}, err
		}
	}
	counts := l.reader.Counts()
	c.Counters = c.Counters.Plus(survey.Counters{survey.NoFix: counts.NoFix, survey.Invalid: counts.NoValue + counts.Unreadable})
	maps.Copy(c.LeftOut, l.reader.LeftOut())
	c.Uses, c.Relative, c.Warnings = l.reader.Uses(), l.reader.Relative(), l.reader.Warnings()
	if rules.Track != nil {
		warnings, err := rules.Track.Finish()
		if err != nil {
			return LogSummary{}, err
		}
		c.Warnings = append(c.Warnings, warnings...)
	}
	c.finish()
	return c.LogSummary, nil
}

func (c *cleaning) add(row powerlog.Row) error {
	if c.rules.Track != nil {
		if whyNot := c.rules.Track.Place(&row); whyNot != "" {
			c.leaveOut(survey.NoFix, whyNot, 1)
			return nil
		}
	}
	h := c.holds[row.Receiver]
	if h == nil {
		if len(c.holds) == maxReceivers {
			return fmt.Errorf("line %d: over the limit of %d receivers: --device-column none takes them for one", row.Line, maxReceivers)
		}
		h = &holds{take: c.screen}
		c.holds[strings.Clone(row.Receiver)], c.order = h, append(c.order, h)
	}
	if c.rules.KeepHeld || c.rules.Track != nil {
		c.screen(row)
	} else {
		h.add(row)
	}
	return nil
}

func (c *cleaning) screen(row powerlog.Row) {
	const mostScreens = 50_000 // beyond them, a usual code is never believed
	screen := c.screens[[2]string{row.Receiver, row.Source.Transmitter}]
	if screen == nil {
		screen = new(units.Screen)
		if c.rules.Screen != nil {
			*screen = *c.rules.Screen
		}
		if len(c.screens) < mostScreens {
			c.screens[[2]string{strings.Clone(row.Receiver), strings.Clone(row.Source.Transmitter)}] = screen
		}
	}
	screen.Quantity = row.Quantity
	if screen.NoValue(row.Power) {
		c.codes.note(row)
		return
	}
	row.Clipped = row.Clipped || c.rules.ClippedAbove != nil && row.Power >= *c.rules.ClippedAbove
	if row.Power >= 0 && row.Quantity != units.Uncalibrated && !row.Clipped {
		c.strong.note(row)
	}
	c.take(row)
}

func (c *cleaning) finish() {
	var moved, dropped int64
	for _, h := range c.order {
		h.finish()
		moved, dropped = moved+h.moved, dropped+h.dropped
	}
	c.leaveOut(survey.NoFix, "the position was held while the vehicle moved", dropped)
	c.leaveOut(survey.Invalid, "a code for no value, or an impossible level", c.codes.count)
	if moved+dropped > 0 {
		c.Warnings = append(c.Warnings, fmt.Sprintf("the position is held while the vehicle moves: %s, "+
			"and %s left out; --keep-held takes them as they stand", units.Inflect(moved, "reading is placed between fixes by its time", "readings are placed between fixes by their times"), units.Inflect(dropped, "in a longer hold is", "in longer holds are")))
	}
	if c.codes.count > 0 {
		c.Warnings = append(c.Warnings, fmt.Sprintf("codes for no value and impossible levels are left out: %d in all, the first %g at line %d",
			c.codes.count, c.codes.first.Power, c.codes.first.Line))
	}
	if c.strong.count > 0 {
		c.Warnings = append(c.Warnings, fmt.Sprintf("%s 0 dBm or more, the first %g at line %d: "+
			"if that is another unit, or a sign for no value, the map is wrong; sensor.invalid_above_dbm leaves them out",
			units.Inflect(c.strong.count, "reading is", "readings are"), c.strong.first.Power, c.strong.first.Line))
	}
}
