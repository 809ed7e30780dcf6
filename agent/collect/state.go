package collect

import (
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/model/radiomap"
	"cgmap/model/units"
	"cgmap/storage/store"
)

const progressEvery = 5 * time.Second

// State says how a Collector is doing. Counts are since it started.
type State struct {
	LinkErr       error // nil while connected
	Refused       int64
	LatestRefusal string
	Surveys       []SurveyState // by name
}

// SurveyState is one joint survey.
type SurveyState struct {
	Name string
	// Stored holds the site, the joint cells and the map. Only read it. It is nil at first.
	Stored   *store.Survey
	StoreErr error
	Fit      refit.State
	Rigs     []RigState // by device
	// merged means that the stored cells are all that was received, less up-to-date offsets.
	merged bool
}

// RigState is one device, over all the databases that it has had.
type RigState struct {
	Device string
	// LeftOut is the reason that its latest site does not fit, if any.
	LeftOut string
	// Differs says how its site's details differ from the survey's, if they do. Its cells still count.
	Differs string
	Cells   int
	Samples int64
	// Offset is how much higher it reads than the joint cells.
	Offset units.DB
	// Status is its latest, and has no Report if none has come.
	Status  wire.Status
	HeardAt time.Time

	databases   int
	offsetSigma units.DB // the standard error of Offset
}

// State may be called at any time.
func (c *Collector) State() State {
	c.mu.Lock()
	state := State{LinkErr: c.linkErr}
	c.mu.Unlock()
	state.Refused, state.LatestRefusal = c.refusal.current()
	for _, j := range c.sortedJoints() {
		state.Surveys = append(state.Surveys, j.state())
	}
	return state
}

func (j *joint) state() SurveyState {
	j.mu.Lock()
	defer j.mu.Unlock()
	state := SurveyState{
		Name: j.name, Stored: j.stored, StoreErr: j.storeErr,
		merged: j.stored != nil && j.changes == j.calibrated && len(j.staleTiles) == 0 && !j.saving,
	}
	if j.loop != nil {
		state.Fit = j.loop.State()
	}
	names := slices.Sorted(maps.Keys(j.devices))
	for _, name := range names {
		d := j.devices[name]
		state.Rigs = append(state.Rigs, RigState{Device: name, LeftOut: d.leftOut, Differs: d.differs, Status: d.status, HeardAt: d.heardAt})
	}
	for _, s := range j.sortedSources() {
		i, _ := slices.BinarySearch(names, s.Device)
		rig := &state.Rigs[i]
		rig.databases, rig.Cells, rig.Samples = rig.databases+1, rig.Cells+s.cells, rig.Samples+s.held.readings
		if rig.databases == 1 || s.Instance == j.devices[s.Device].instance {
			rig.Offset, rig.offsetSigma = s.Offset, s.sigma
		}
	}
	return state
}

// WriteRigs writes a row of CSV for each rig.
func (s State) WriteRigs(w io.Writer) error {
	rows := [][]string{{"survey", "device", "databases", "cells", "samples", "offset_db", "offset_sigma_db", "left_out"}}
	for _, survey := range s.Surveys {
		for _, rig := range survey.Rigs {
			rows = append(rows, []string{
				asText(survey.Name), asText(rig.Device), strconv.Itoa(rig.databases), strconv.Itoa(rig.Cells), strconv.FormatInt(rig.Samples, 10),
				fmt.Sprintf("%.1f", rig.Offset), fmt.Sprintf("%.2f", rig.offsetSigma), rig.LeftOut,
			})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// asText keeps a spreadsheet from taking a name for a formula, whichever separator it splits at.
func asText(name string) string {
	name = strings.ReplaceAll(name, ";", ";'")
	if strings.IndexAny(name, "=+-@") == 0 {
		return "'" + name
	}
	return name
}

// String is one line of progress.
func (s State) String() string {
	var parts []string
	for _, survey := range s.Surveys {
		parts = append(parts, survey.String())
	}
	if len(parts) == 0 {
		parts = append(parts, "no rig has been heard")
	}
	if s.Refused > 0 {
		parts = append(parts, units.Count(s.Refused, "message")+" left out")
	}
	if s.LinkErr != nil {
		parts = append(parts, "link down")
	}
	return strings.Join(parts, "; ")
}

func (s SurveyState) String() string {
	var online int
	var samples int64
	for _, rig := range s.Rigs {
		samples += rig.Samples
		if rig.Status.Online {
			online++
		}
	}
	text := fmt.Sprintf("%s: %d of %s online, %s", s.Name, online, units.Count(len(s.Rigs), "rig"), units.Count(samples, "reading"))
	if n := s.Fit.Network; n != nil {
		text += fmt.Sprintf(", %d of %s mapped", n.Mapped, units.Count(n.Heard, "transmitter"))
	} else {
		text += ", map from " + units.Count(s.Fit.Model.Cells, "cell")
	}
	if m := s.Fit.Model; m.ExpectedRMSE > 0 {
		text += ", " + radiomap.DescribeErrors(m.ExpectedRMSE, m.CrossValidatedRMSE)
	}
	if l := s.Fit.Model.Location; l != nil {
		text += fmt.Sprintf(", transmitter estimated to %.0f m", math.Ceil(l.RadiusM))
	}
	if n := len(s.Fit.Findings); n > 0 {
		text += fmt.Sprintf(", findings: %d", n)
	}
	return text
}

// Transmitters says how the fits of a network's transmitters are doing. It is nil for any other survey.
func (c *Collector) Transmitters(surveyName string) []refit.TransmitterState {
	c.mu.Lock()
	j := c.joints[surveyName]
	c.mu.Unlock()
	if j == nil {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.loop == nil {
		return nil
	}
	return j.loop.Transmitters()
}
