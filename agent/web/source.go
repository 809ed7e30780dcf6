package web

import (
	"errors"
	"fmt"
	"time"

	"cgmap/agent/collect"
	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// Source is what the page shows. Its methods must be safe for concurrent use, and must not block.
type Source interface {
	state() overallState
	// Changed returns a channel that is closed when next cells or a map are stored.
	Changed() <-chan struct{}
}

// overallState is a rig or a collector at one moment.
type overallState struct {
	// Collector means that the rigs are heard through a broker, and BrokerDown that they cannot be now.
	Collector, BrokerDown bool
	// Recorded means that there is no rig, and that nothing will change.
	Recorded          bool
	Problems, Notices []string
	Surveys           []surveyState
	// budget is what a download's fit draws on. Nil means what the machine can spare.
	budget *refit.Budget
}

// surveyState is one map, with the rigs that measure it.
type surveyState struct {
	Name     string
	Stored   *store.Survey // nil until the area is known
	Problems []string
	// FitCells and RMSE are the size and the expected error of the latest fit.
	FitCells int
	RMSE     units.DB
	Rigs     []rigState
	// fits says how each of a network's transmitters is being fitted. It is nil where nothing fits them.
	fits func() []refit.TransmitterState
}

// rigState is one device of a survey.
type rigState struct {
	Device string      `json:"device"`
	Status wire.Status `json:"status"`
	// The rest is known only to a collector.
	HeardAt time.Time `json:"-"`
	Offset  *units.DB `json:"offset_db,omitempty"`
	LeftOut string    `json:"left_out,omitempty"`
}

// Pipeline is the part of a running rig that the page looks at.
type Pipeline interface {
	Status() wire.Status
	Survey() *store.Survey
	Changed() <-chan struct{}
}

// ForRig shows a rig's own survey.
func ForRig(p Pipeline) Source { return rigSource{p} }

type rigSource struct{ Pipeline }

func (r rigSource) state() overallState {
	status := r.Status()
	var budget *refit.Budget
	if owner, ok := r.Pipeline.(interface{ Budget() *refit.Budget }); ok {
		budget = owner.Budget()
	}
	var fits func() []refit.TransmitterState
	if owner, ok := r.Pipeline.(interface {
		Transmitters() []refit.TransmitterState
	}); ok {
		fits = owner.Transmitters
	}
	return overallState{budget: budget, Surveys: []surveyState{{
		Name: status.Survey, Stored: r.Survey(), FitCells: status.Estimator.Cells, RMSE: status.Estimator.ExpectedRMSE,
		Rigs: []rigState{{Device: status.Device, Status: status}}, fits: fits,
	}}}
}

// ForCollector shows a collector's joint surveys.
func ForCollector(c *collect.Collector) Source { return collectorSource{c} }

type collectorSource struct{ *collect.Collector }

func (c collectorSource) state() overallState {
	from := c.State()
	state := overallState{Collector: true, BrokerDown: from.LinkErr != nil, Problems: problem("mqtt", from.LinkErr), budget: c.Budget()}
	if from.Refused > 0 {
		state.Notices = []string{fmt.Sprintf("messages left out: %d; the latest: %s", from.Refused, from.LatestRefusal)}
	}
	for _, s := range from.Surveys {
		joint := surveyState{
			Name: s.Name, Stored: s.Stored, FitCells: s.Fit.Model.Cells, RMSE: s.Fit.Model.ExpectedRMSE,
			Problems: append(problem("storage", s.StoreErr), problem("estimator", s.Fit.Err)...),
			fits:     func() []refit.TransmitterState { return c.Transmitters(s.Name) },
		}
		for _, r := range s.Rigs {
			if r.Differs != "" {
				state.Notices = append(state.Notices, fmt.Sprintf("survey %q: rig %q %s", s.Name, r.Device, r.Differs))
			}
			rig := rigState{Device: r.Device, Status: r.Status, HeardAt: r.HeardAt, LeftOut: r.LeftOut}
			if len(s.Rigs) > 1 && r.Cells > 0 {
				rig.Offset = new(units.DB(wire.Round(r.Offset, 1)))
			}
			joint.Rigs = append(joint.Rigs, rig)
		}
		state.Surveys = append(state.Surveys, joint)
	}
	return state
}

// ForRecording shows a survey that is over. budget is what a download's fit may draw on.
func ForRecording(stored *store.Survey, budget *refit.Budget) Source {
	return recordedSource{stored, budget}
}

type recordedSource struct {
	stored *store.Survey
	budget *refit.Budget
}

func (recordedSource) Changed() <-chan struct{} { return nil }

func (r recordedSource) state() overallState {
	return overallState{Recorded: true, budget: r.budget, Surveys: []surveyState{{Name: r.stored.Name(), Stored: r.stored, fits: r.unmapped}}}
}

var errNotMapped = errors.New("the command's log says why")

func (r recordedSource) unmapped() (states []refit.TransmitterState) {
	for _, member := range r.stored.Members() {
		if member.Revision(store.ModelTile) == 0 {
			states = append(states, refit.TransmitterState{Source: member.Source(), State: refit.State{Err: errNotMapped}})
		}
	}
	return states
}

func problem(part string, err error) []string {
	if err == nil {
		return nil
	}
	return []string{part + ": " + err.Error()}
}
