package refit

import (
	"cmp"
	"slices"
	"sync"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// DefaultMaxMaps is how many of a network's transmitters are mapped while they are being measured.
const DefaultMaxMaps = 128

// roster is who has been heard in a stored network. Run changes it, under Loop.mu.
type roster struct {
	stored  *store.Survey
	site    site.Site
	members int
	network *network.Survey // without cells
	places  []*place        // by priority

	// These are for the overview.
	visited     map[geo.Cell]survey.CellStats
	mapsChanged bool
	model       radiomap.Model
}

// place is one transmitter's in the roster.
type place struct {
	transmitter *network.Transmitter
	member      *store.Survey
	cells       int
	job         *job // nil beyond the limit
	// mapped means that the store may hold a map of it, whose model is this.
	mapped bool
	model  radiomap.Model
	// read is the revision of the cells that were last read.
	read       uint64
	siteDigest func() string
}

func (p *place) inputs(cells []radiomap.Observation) string {
	return radiomap.Inputs(p.siteDigest(), cells)
}

func (r *roster) scans(p *place) *store.Survey {
	return r.stored.Member(survey.Source{Channel: p.member.Source().Channel})
}

// revision changes with a transmitter's cells, and with the scans that may bound it.
func (r *roster) revision(p *place) uint64 {
	revision := p.member.Revision(store.CellTile)
	if scans := r.scans(p); scans != nil {
		return max(revision, scans.Revision(store.CellTile))
	}
	return revision
}

// observations reads the scans first, or a cell that is stored in between would pass for silence.
func (r *roster) observations(p *place) (_ []radiomap.Observation, err error) {
	p.read = r.revision(p)
	var scanned []survey.CellStats
	if scans := r.scans(p); scans != nil {
		if scanned, err = scans.Cells(); err != nil {
			return nil, err
		}
	}
	heard, err := p.member.Cells()
	r.visit(heard)
	return network.Observations(heard, scanned), err
}

// review finds out who is to be mapped, and whose cells have changed.
func (l *Loop) review() {
	r := l.roster
	l.admit()
	l.mu.Lock()
	for _, p := range r.places {
		p.cells = p.member.CellCount()
	}
	l.mu.Unlock()
	places := r.ranked()
	chosen := places[:min(len(places), l.options.MaxMaps)]
	for _, p := range places[len(chosen):] {
		l.withdraw(p)
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	r.places, l.jobs = places, nil
	for _, p := range chosen {
		if p.job == nil {
			p.job = l.jobFor(p)
		}
		if r.revision(p) != p.read {
			p.job.stale, p.job.state.UpToDate = true, false
		}
		l.jobs = append(l.jobs, p.job)
	}
	l.err = l.firstError()
}

// admit gives a place to each transmitter that is new in the store.
func (l *Loop) admit() {
	r := l.roster
	if r.stored.MemberCount() == r.members {
		return
	}
	members := r.stored.Members()
	parts := make([]survey.SourceCells, len(members))
	for i, m := range members {
		parts[i].Source = m.Source()
	}
	heard := network.New(r.site, parts)
	known := make(map[survey.Source]*place, len(r.places))
	for _, p := range r.places {
		known[p.transmitter.Source] = p
	}
	places := make([]*place, len(heard.Transmitters))
	for i := range heard.Transmitters {
		t := heard.Transmitters[i] // a copy, so that a place does not keep the whole list alive
		p := known[t.Source]
		if p != nil && p.transmitter.Listing != t.Listing { // a newcomer has put its listing in doubt
			l.withdraw(p)
			p = nil
		}
		if p == nil {
			p = newPlace(t, r.stored.Member(t.Source))
		}
		places[i] = p
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	r.members, r.network, r.places = len(members), heard, places
}

func newPlace(t network.Transmitter, member *store.Survey) *place {
	p := &place{transmitter: &t, member: member, siteDigest: sync.OnceValue(t.Site.Digest)}
	if member.Revision(store.ModelTile) > 0 {
		model, _, err := member.Model()
		p.model, p.mapped = model, err != nil || model.Cells > 0
	}
	return p
}

// ranked puts the places in order of priority. One that is mapped counts for more than its cells,
// or those near the limit would keep changing places.
func (r *roster) ranked() []*place {
	if r.network == nil {
		return nil
	}
	bySource := make(map[survey.Source]*place, len(r.places))
	for _, p := range r.places {
		bySource[p.transmitter.Source] = p
	}
	byTransmitter := make(map[*network.Transmitter]*place, len(r.places))
	for i := range r.network.Transmitters {
		t := &r.network.Transmitters[i]
		byTransmitter[t] = bySource[t.Source]
	}
	var places []*place
	for _, t := range r.network.ByPriority(func(t *network.Transmitter) int { return byTransmitter[t].weight() }) {
		places = append(places, byTransmitter[t])
	}
	return places
}

func (p *place) weight() int {
	if p.job != nil || p.mapped {
		return 3 * p.cells
	}
	return 2 * p.cells
}

// MethodFor is the method that maps one of a network's transmitters when another is asked for all: that
// one if it applies, and otherwise the nearest that needs no position.
func MethodFor(s site.Site, asked estimate.Method) estimate.Method {
	switch methods := estimate.Methods(s); {
	case slices.Contains(methods, asked):
		return asked
	case asked == estimate.KrigingTrend:
		return estimate.Kriging
	default:
		return methods[0]
	}
}

func (l *Loop) jobFor(p *place) *job {
	s := p.transmitter.Site
	j, _ := newJob(s, MethodFor(s, l.options.Method)) // the method applies
	save := l.options.saveTo(p.member)
	j.place, j.stale, j.state.Model = p, true, p.model
	j.cells = func() ([]radiomap.Observation, error) { return l.roster.observations(p) }
	j.save = func(m *radiomap.Map, settled bool) error {
		p.mapped = true
		return save(m, settled)
	}
	if p.model.Method != string(j.state.Method) {
		j.state.Model.Inputs = ""
	}
	return j
}

// withdraw stops mapping a transmitter, and empties its map. Left as it is, the map would go on
// promising coverage where later scans did not hear it.
func (l *Loop) withdraw(p *place) {
	method := p.model.Method
	if j := p.job; j != nil {
		j.unsettled, method = nil, string(j.state.Method)
		l.release(j)
		l.mu.Lock()
		p.job = nil
		l.mu.Unlock()
	}
	if !p.mapped {
		return
	}
	empty := radiomap.New(l.roster.site.Grid)
	empty.Model.Method = cmp.Or(method, string(MethodFor(p.transmitter.Site, l.options.Method)))
	// After a failure, which the flushes report too, the next review tries again.
	p.model, p.mapped = empty.Model, l.options.saveTo(p.member)(empty, true) != nil
	l.pace.rest()
}
