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

	mu     sync.Mutex
	site   *site.Site // nil until one is chosen; replaced, never changed
	siteID string
	// from names the devices that the site's transmitter and buildings came from.
	from    suppliers
	devices map[string]*device
	sources map[sourceKey]*source
	// staleTiles are those whose joint cells must be merged again.
	staleTiles map[survey.Tile]struct{}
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
	heardAt           time.Time // when a status last came live

	subscribed bool
	// samplesSent is how many the broker is known to have, of the status's instance.
	samplesSent int64
	// suspect means that a tile may have been missed.
	suspect  bool
	repairAt time.Time // zero while nothing is missing
	backoff  time.Duration
	askRig   bool // to send its tiles again, if the second connection does not bring them
}

type sourceKey struct{ device, instance string }

// source is one database of a device. The cells of different sources add up.
type source struct {
	store.Rig // its tiles' cells are replaced, never changed
	samples   int64
	cells     int
	sigma     units.DB
	// unsavedTiles is nil if all of the source is stored.
	unsavedTiles map[survey.Tile]struct{}
}

func newJoint(c *Collector, name string) *joint {
	return &joint{
		collector: c, name: name, log: c.options.Log.With("survey", name),
		unsaved: make(chan struct{}, 1), uncalibrated: make(chan struct{}, 1), redescribed: make(chan struct{}, 1),
		devices: map[string]*device{}, sources: map[sourceKey]*source{}, staleTiles: map[survey.Tile]struct{}{},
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
	j.from = suppliers{transmitter: d.TransmitterFrom, buildings: d.BuildingsFrom}
	j.stored, j.storedSite = stored, j.site
	for _, rig := range rigs {
		s := &source{Rig: rig}
		for at, tile := range rig.Tiles {
			s.count(tile.Cells, 1)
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
	j.site, j.siteID = &s, s.ID()
	wake(j.unsaved)
}

func (j *joint) samplesOf(device, instance string) int64 {
	if s := j.sources[sourceKey{device, instance}]; s != nil {
		return s.samples
	}
	return 0
}

// sortedSources fixes the order of sums, so that the same tiles give the same cells to the last bit.
func (j *joint) sortedSources() []*source {
	return slices.SortedFunc(maps.Values(j.sources), func(a, b *source) int {
		return cmp.Or(strings.Compare(a.Device, b.Device), strings.Compare(a.Instance, b.Instance))
	})
}

func (s *source) count(cells []survey.CellStats, sign int) {
	s.cells += sign * len(cells)
	for _, c := range cells {
		s.samples += int64(sign) * c.Samples
	}
}

func (s *source) markUnsaved(tiles ...survey.Tile) {
	if s.unsavedTiles == nil {
		s.unsavedTiles = map[survey.Tile]struct{}{}
	}
	for _, tile := range tiles {
		s.unsavedTiles[tile] = struct{}{}
	}
}
