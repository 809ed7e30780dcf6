package collect

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// joint is one survey, with all that its rigs have sent.
type joint struct {
	collector *Collector
	name      string
	log       *slog.Logger
	// These wake the goroutines of run.
	unsaved, uncalibrated, redescribed chan struct{}

	mu       sync.Mutex
	site     *site.Site // nil until one is chosen; replaced, never changed
	siteID   string
	listings survey.Listings
	// from names the devices that the site's transmitter or list, its buildings and its ground came from.
	from    suppliers
	ground  groundFetch
	devices map[string]*device
	sources map[sourceKey]*source
	// members are a network's transmitters and scanned channels as first heard, by Source.Key.
	members map[survey.Source]survey.Source
	cells   int // summed over the sources
	// staleTiles are those whose joint cells must be merged again.
	staleTiles map[tileKey]struct{}
	stored     *store.Survey // nil until its site is stored
	storedSite *site.Site
	saving     bool
	storeErr   error
	loop       *refit.Loop
	// changes counts the tiles taken, and calibrated is its value behind the offsets.
	changes, calibrated uint64
}

// device is a rig, over all the databases that it has had.
type device struct {
	// offer is its latest site, whose buildings are kept only while the survey has no site.
	offer *offer
	// differs says how that site's details differ from the survey's, if they do.
	differs string
	// instance is that of its latest site, and leftOut the reason that this does not fit, if any.
	instance, leftOut string
	status            wire.Status
	// running is the instance of its latest status or will.
	running string
	heardAt time.Time // when a status last came live

	subscribed bool
	branches   branches
	// sent is what the broker is known to have, of the status's instance.
	sent tally
	// overLimit means that some of that was refused.
	overLimit bool
	// suspect means that a tile may have been missed.
	suspect  bool
	repairAt time.Time // zero while nothing is missing
	backoff  time.Duration
	askRig   bool // to send its tiles again, if the second connection does not bring them
}

type sourceKey struct{ device, instance string }

// tileKey names a tile of cells. Its Source is a Key, and zero in a survey of one transmitter.
type tileKey = store.MemberTile

// tally counts the samples in cells: readings, and apart from those a network's scans.
type tally struct{ readings, scans int64 }

// source is one database of a device. The cells of different sources add up.
type source struct {
	store.Rig                           // without its tiles
	tiles     map[tileKey]store.RigTile // their cells are replaced, never changed
	held      tally
	cells     int // not counting those of scans
	sigma     units.DB
	// unsavedTiles is nil if all of the source is stored.
	unsavedTiles map[tileKey]struct{}
}

func newJoint(c *Collector, name string) *joint {
	return &joint{
		collector: c, name: name, log: c.options.Log.With("survey", name),
		unsaved: make(chan struct{}, 1), uncalibrated: make(chan struct{}, 1), redescribed: make(chan struct{}, 1),
		devices: map[string]*device{}, sources: map[sourceKey]*source{}, staleTiles: map[tileKey]struct{}{},
		members: map[survey.Source]survey.Source{},
	}
}

// restore runs before any goroutine has the survey.
func (j *joint) restore(stored *store.Survey) error {
	rigs, err := stored.Rigs()
	if err != nil {
		return err
	}
	d := stored.Description()
	j.setSite(d.Site)
	j.from = suppliers{transmitter: d.TransmitterFrom, buildings: d.BuildingsFrom, ground: d.GroundFrom}
	j.ground.wanted = wire.GroundOf(d.Site)
	j.stored, j.storedSite = stored, j.site
	for _, rig := range rigs {
		s, tiles := &source{Rig: rig, tiles: map[tileKey]store.RigTile{}}, map[tileKey]store.RigTile{}
		s.Tiles, s.MemberTiles = nil, nil
		for at, tile := range rig.Tiles {
			tiles[tileKey{Tile: at}] = tile
		}
		for at, tile := range rig.MemberTiles {
			tiles[tileKey{Source: at.Source.Key(), Tile: at.Tile}], j.members[at.Source.Key()] = tile, at.Source
		}
		for at, tile := range tiles {
			j.hold(s, at, tile)
			if j.collector.db.Damage() != nil {
				j.staleTiles[at] = struct{}{}
			}
		}
		j.sources[sourceKey{rig.Device, rig.Instance}] = s
		if j.devices[rig.Device] == nil {
			j.devices[rig.Device] = &device{}
		}
	}
	j.changes++
	wake(j.unsaved)
	wake(j.uncalibrated)
	wake(j.redescribed)
	return nil
}

// device finds a device, or admits it.
func (j *joint) device(name string) (*device, error) {
	if j.devices[name] == nil {
		if len(j.devices) >= maxRigs {
			return nil, errTooManyRigs
		}
		j.devices[name] = &device{}
	}
	return j.devices[name], nil
}

func (j *joint) setSite(s site.Site) {
	j.site, j.siteID, j.listings = &s, s.ID(), survey.NewListings(s.Network)
	wake(j.unsaved)
}

func (j *joint) isNetwork() bool { return j.site != nil && j.site.Network != nil }

// shortfall is how many of the readings and scans that a device has sent are not held.
func (j *joint) shortfall(name string) int64 {
	d := j.devices[name]
	var held tally
	if s := j.sources[sourceKey{name, d.status.Instance}]; s != nil {
		held = s.held
	}
	return max(0, d.sent.readings-held.readings) + max(0, d.sent.scans-held.scans)
}

// sortedSources fixes the order of sums, so that the same tiles give the same cells to the last bit.
func (j *joint) sortedSources() []*source {
	return slices.SortedFunc(maps.Values(j.sources), func(a, b *source) int {
		return cmp.Or(strings.Compare(a.Device, b.Device), strings.Compare(a.Instance, b.Instance))
	})
}

// hold replaces one of a source's tiles.
func (j *joint) hold(s *source, at tileKey, tile store.RigTile) {
	old := s.tiles[at].Cells
	cells, samples := len(tile.Cells)-len(old), samplesOf(tile.Cells)-samplesOf(old)
	s.tiles[at], j.cells = tile, j.cells+cells
	if j.isNetwork() && at.Source.Transmitter == "" {
		s.held.scans += samples
	} else {
		s.held.readings, s.cells = s.held.readings+samples, s.cells+cells
	}
}

func samplesOf(cells []survey.CellStats) (samples int64) {
	for _, c := range cells {
		samples += c.Samples
	}
	return samples
}

func (s *source) markUnsaved(tiles ...tileKey) {
	if s.unsavedTiles == nil {
		s.unsavedTiles = map[tileKey]struct{}{}
	}
	for _, tile := range tiles {
		s.unsavedTiles[tile] = struct{}{}
	}
}
