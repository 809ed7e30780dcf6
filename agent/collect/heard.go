package collect

import (
	"slices"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/survey"
)

// branches are the transmitters and scanned channels in a device's index, each by its wire.Branch.
type branches struct {
	maxTiles map[string]int
	// fresh have yet to be subscribed to. A rig sends a source's first tile right behind its page, which
	// is when NATS can miss it, so each then waits in recent and in older to be subscribed to again.
	fresh, recent, older []string
	againAt              time.Time
}

func (j *joint) takeHeard(name string, page wire.Heard) (err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	d := j.devices[name]
	if !j.isNetwork() || d == nil {
		return nil
	}
	b := &d.branches
	if b.maxTiles == nil {
		b.maxTiles = map[string]int{}
	}
	for _, s := range page.Sources {
		before, known := b.maxTiles[s.Topic]
		if !known && len(b.maxTiles) >= j.collector.limits.Sources && !j.listedAndRoomLeft(survey.Source(s.Source), len(b.maxTiles)) {
			d.overLimit, err = true, j.errFull()
			continue
		}
		b.maxTiles[s.Topic] = max(before, s.MaxTiles)
		if !known {
			b.fresh = append(b.fresh, s.Topic)
			wake(j.collector.wanted)
		}
	}
	return err
}

// listedAndRoomLeft exempts a listed transmitter from the limit on their number. Any number of ids can
// match one listing, so the exemptions are bounded too.
func (j *joint) listedAndRoomLeft(s survey.Source, held int) bool {
	return j.listings.Find(s) != nil && held < j.collector.limits.Sources+len(j.site.Network.Listed)
}

// takeDue lists those to subscribe to now, for the first time or the second.
func (b *branches) takeDue(now time.Time) (due []string) {
	if !now.Before(b.againAt) {
		due, b.older, b.recent, b.againAt = b.older, b.recent, nil, now.Add(firstRepair/2)
	}
	due, b.recent, b.fresh = slices.Concat(b.fresh, due), append(b.recent, b.fresh...), nil
	return due
}

// arriving says that the first tiles of some may still be on their way.
func (b *branches) arriving() bool { return len(b.fresh)+len(b.recent)+len(b.older) > 0 }
