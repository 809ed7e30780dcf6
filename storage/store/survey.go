package store

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/survey"
	"cgmap/storage/store/internal/record"
)

var errNoSurvey = errors.New("no such survey")

// Survey is one named survey in a database.
type Survey struct {
	db   *DB
	id   uint64
	name string
	grid geo.Grid
	// These are set in a member of a network.
	parent *Survey
	number uint32
	source survey.Source

	listing sync.Mutex // held while a commit's revisions are noted or tiles are listed
	mapping sync.Mutex // held while a map is saved
	// mapUncertain means that a failed commit may have changed the stored map.
	mapUncertain bool

	mu          sync.Mutex // never held during I/O
	description Description
	head        head
	revisions   map[tileID]uint64
	newest      [ModelTile + 1]uint64
	members     map[survey.Source]*Survey // by Source.Key
	occupied    map[survey.Tile]occupancy // of a member
}

func newSurvey(db *DB, id uint64, name string, grid geo.Grid) *Survey {
	return &Survey{
		db: db, id: id, name: name, grid: grid,
		revisions: map[tileID]uint64{}, members: map[survey.Source]*Survey{}, occupied: map[survey.Tile]occupancy{},
	}
}

// Surveys lists the surveys by name.
func (db *DB) Surveys() []*Survey {
	db.mu.Lock()
	defer db.mu.Unlock()
	return slices.SortedFunc(maps.Values(db.surveys), func(a, b *Survey) int { return strings.Compare(a.name, b.name) })
}

// Find returns a stored survey. An empty name means the only one.
func (db *DB) Find(name string) (*Survey, error) {
	surveys := db.Surveys()
	var names []string
	for _, s := range surveys {
		if s.name == name || name == "" && len(surveys) == 1 {
			return s, nil
		}
		names = append(names, fmt.Sprintf("%q", s.name))
	}
	switch {
	case len(surveys) == 0:
		return nil, fmt.Errorf("%w: the database holds none", errNoSurvey)
	case name == "":
		return nil, fmt.Errorf("%w: name one of %s", errNoSurvey, strings.Join(names, ", "))
	}
	return nil, fmt.Errorf("%w as %q: the database holds %s", errNoSurvey, name, strings.Join(names, ", "))
}

// Begin starts the survey of this name, or continues it under the new description. It returns
// ErrContradiction if the grid, level, frequency or transmitter's place is not the stored one.
func (db *DB) Begin(d Description) (*Survey, error) {
	if d.Name == "" || d.Site.Grid.Len() == 0 {
		return nil, errors.New("a survey needs a name and a grid")
	}
	db.writing.Lock()
	defer db.writing.Unlock()
	s, err := db.Find(d.Name)
	if err != nil {
		s = newSurvey(db, rand.Uint64N(math.MaxUint64), d.Name, d.Site.Grid)
	} else if how := Contradiction(s.Description(), d); how != "" {
		return nil, fmt.Errorf("%w %q: %s; restore the settings, or choose another survey name", ErrContradiction, d.Name, how)
	}
	h := s.currentHead()
	d.Channel = cmp.Or(d.site().Channel, h.Channel)
	d.Site.Channel, d.Relocated = d.Channel, false
	h.describe(d)
	if err := s.saveDescription(h, d); err != nil {
		return nil, err
	}
	s.mu.Lock()
	s.description, s.head = d, h
	s.mu.Unlock()
	db.mu.Lock()
	db.surveys[d.Name] = s
	db.mu.Unlock()
	return s, nil
}

// saveDescription writes nothing if nothing has changed, so that a survey continues on a full disk.
func (s *Survey) saveDescription(h head, d Description) error {
	var errs [3]error
	payloads := map[record.Kind][]byte{}
	payloads[kindHead], errs[0] = json.Marshal(h)
	payloads[kindBuildings], errs[1] = json.Marshal(storeFootprints(d.Site.Footprints))
	if h.Ground || s.currentHead().Ground { // empty records replace those of a ground that is gone
		payloads[kindTerrain], payloads[kindVegetation] = d.Site.Terrain.Encode(), d.Site.Vegetation.Encode()
	}
	if d.Site.Network != nil {
		payloads[kindListings], errs[2] = json.Marshal(storeListings(d.Site.Network))
	}
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	same := true
	err := s.db.view(func(t *txn) error {
		for kind, payload := range payloads {
			old, _, err := t.get(s.key(kind, 0))
			if err != nil {
				return err
			}
			same = same && bytes.Equal(old.Payload, payload)
		}
		return nil
	})
	if err != nil || same {
		return err
	}
	payloads[kindBackupHead] = payloads[kindHead]
	return s.db.update(func(t *txn) error {
		t.format = max(h.format(), s.currentHead().format())
		for _, kind := range slices.Sorted(maps.Keys(payloads)) {
			if err := t.put(s.key(kind, 0), payloads[kind]); err != nil {
				return err
			}
		}
		return nil
	})
}

func (db *DB) loadSurveys(t *txn) error {
	seal, _, err := t.get(sealKey)
	if err != nil {
		return err
	}
	db.revision = seal.Revision
	return t.bucket(kindBackupHead).ForEach(func(key, value []byte) error {
		r, err := record.Decode(key, value)
		if err != nil || r.Key.Kind != kindBackupHead {
			return err
		}
		s := newSurvey(db, r.Key.Survey, "", geo.Grid{})
		if err := s.load(t); err != nil {
			return err
		}
		// Salvage can turn up a namesake whose creation never finished. It has no readings.
		if other := db.surveys[s.name]; other == nil || s.head.Counters.Total() > other.head.Counters.Total() {
			db.surveys[s.name] = s
		}
		return nil
	})
}

func (s *Survey) load(t *txn) (err error) {
	if s.head, _, err = getJSON[head](t, s.key(kindHead, 0)); err != nil {
		return err
	}
	return s.describe(t)
}

// describe loads the rest of a survey that has its head.
func (s *Survey) describe(t *txn) error {
	footprints, _, err := getJSON[[]storedFootprint](t, s.key(kindBuildings, 0))
	if err != nil {
		return err
	}
	if s.description, err = s.head.description(footprints); err != nil {
		return err
	}
	s.name, s.grid = s.head.Name, s.description.Site.Grid
	if s.head.Ground {
		if err := s.loadGround(t); err != nil {
			return err
		}
	}
	if !s.head.Network {
		return s.loadRevisions(t)
	}
	listings, _, err := getJSON[[]storedListing](t, s.key(kindListings, 0))
	s.description.Site.Network.Listed = loadListings(listings)
	return cmp.Or(err, s.loadMembers(t))
}

// loadGround leaves out a raster that damage has taken.
func (s *Survey) loadGround(t *txn) error {
	place := &s.description.Site
	for kind, raster := range map[record.Kind]**ground.Raster{kindTerrain: &place.Terrain, kindVegetation: &place.Vegetation} {
		r, _, err := t.get(s.key(kind, 0))
		if err == nil {
			*raster, err = ground.Decode(r.Payload)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Survey) key(kind record.Kind, index uint64) record.Key {
	return record.Key{Survey: s.id, Kind: kind, Rig: s.number, Index: index}
}

func (s *Survey) currentHead() head {
	s = s.root()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.head
}

// Name is the survey's name.
func (s *Survey) Name() string { return s.name }

// Instance is 16 hexadecimal digits, drawn when the survey was created in this file. It tells a
// rig that has started afresh from one that repeats itself. Revisions only grow within an instance.
func (s *Survey) Instance() string {
	return fmt.Sprintf("%016x", s.id)
}

// Description describes the survey. Its slices and pointers are shared: do not change them.
func (s *Survey) Description() Description {
	s = s.root()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.description
}

// Counters are those of the last commit.
func (s *Survey) Counters() survey.Counters { return s.currentHead().Counters.Plus(nil) }

// Picked is the last Batch.Picked, or zero.
func (s *Survey) Picked() survey.Source { return s.currentHead().Picked.model() }

// GroundM is the stored altitude of the ground, or nil.
func (s *Survey) GroundM() *float64 {
	if groundM := s.currentHead().GroundM; groundM != nil {
		return new(*groundM)
	}
	return nil
}

// Takeoff is where the ground has the altitude GroundM. It is nil unless the survey has had terrain.
func (s *Survey) Takeoff() *geo.LatLon {
	if at := s.currentHead().Takeoff; at != nil {
		return &geo.LatLon{Lat: at[0], Lon: at[1]}
	}
	return nil
}
