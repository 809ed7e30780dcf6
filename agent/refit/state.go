package refit

import (
	"fmt"

	"cgmap/model/survey"
)

// NetworkState counts a network's transmitters, as of the start of the latest round.
type NetworkState struct {
	Heard  int
	Listed int // of those heard
	Cells  int // measured, summed over them
	// Mapped have a map that is being kept up to date. Waiting are to get their first, and OverLimit
	// get none. The three add up to Heard.
	Mapped, Waiting, OverLimit int
	Failing                    int
	// Warnings tell of listings that several of those heard could be.
	Warnings []string
}

// TransmitterState says how one transmitter of a network is doing.
type TransmitterState struct {
	ID     string // users' text
	Source survey.Source
	Listed bool
	Cells  int // measured
	// OverLimit means that it is not mapped, and has no State.
	OverLimit bool
	State
}

// Transmitters lists a network's, in the order in which they are fitted. It may be called from any goroutine.
func (l *Loop) Transmitters() []TransmitterState {
	if l.roster == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	states := make([]TransmitterState, len(l.roster.places))
	for i, p := range l.roster.places {
		t := p.transmitter
		states[i] = TransmitterState{ID: t.ID, Source: t.Source, Listed: t.Listing != nil, Cells: p.cells, OverLimit: p.job == nil}
		if p.job != nil {
			states[i].State = p.job.state
		}
	}
	return states
}

func (l *Loop) networkState() State {
	r := l.roster
	counts := &NetworkState{Heard: len(r.places), OverLimit: max(0, len(r.places)-l.options.MaxMaps)}
	state := State{Method: MethodFor(r.site, l.options.Method), Fits: l.fits, Model: r.model, UpToDate: !l.working, Err: l.err, Findings: l.findings, Network: counts}
	if r.network != nil {
		counts.Warnings = r.network.Warnings
	}
	for _, p := range r.places {
		counts.Cells += p.cells
		if p.transmitter.Listing != nil {
			counts.Listed++
		}
		if p.transmitter.Site.Transmitter != nil {
			state.Method = MethodFor(p.transmitter.Site, l.options.Method)
		}
	}
	for _, j := range l.jobs {
		state.UpToDate = state.UpToDate && j.state.UpToDate
		if j.state.Model.Cells > 0 {
			counts.Mapped++
		}
		if j.state.Err != nil {
			counts.Failing++
		}
	}
	counts.Waiting = counts.Heard - counts.OverLimit - counts.Mapped
	return state
}

func (l *Loop) firstError() error {
	for _, j := range l.jobs {
		switch {
		case j.state.Err == nil:
		case j.place == nil:
			return j.state.Err
		default:
			return fmt.Errorf("transmitter %q: %w", j.place.transmitter.ID, j.state.Err)
		}
	}
	return nil
}
