package collect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"cgmap/agent/wire"
	"cgmap/model/site"
)

// offer is a site as one database of a device describes it.
type offer struct {
	site.Site
	instance, id string
	// buildings is the digest of the footprints, or empty if the message left some out.
	buildings string
}

type suppliers struct{ transmitter, buildings string }

func (j *joint) takeSite(name string, message wire.Site) error {
	offered := &offer{Site: message.Site(), instance: message.Instance}
	offered.id = offered.ID()
	if message.BuildingsOmitted == 0 {
		offered.buildings = site.FootprintsDigest(offered.Footprints)
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	d, err := j.device(name)
	if err != nil {
		return err
	}
	if d.instance != message.Instance {
		d.instance, d.subscribed = message.Instance, false // its first tiles may have overtaken this
	}
	if j.site == nil {
		d.offer = offered
		wake(j.unsaved)
		return nil
	}
	j.judge(name, offered)
	j.noteDifferences()
	return nil
}

// chooseSite settles on the site that most devices offer, or in a tie that of the first by name.
func (j *joint) chooseSite() {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.site != nil {
		return
	}
	var names []string
	votes := map[string]int{}
	for _, name := range slices.Sorted(maps.Keys(j.devices)) {
		if offered := j.devices[name].offer; offered != nil {
			names = append(names, name)
			votes[offered.id]++
		}
	}
	if len(names) == 0 {
		return
	}
	winner := slices.MaxFunc(names, func(a, b string) int {
		return cmp.Compare(votes[j.devices[a].offer.id], votes[j.devices[b].offer.id])
	})
	j.setSite(j.devices[winner].offer.Site)
	j.from = suppliers{transmitter: winner, buildings: winner}
	for _, name := range names {
		d := j.devices[name]
		offered := d.offer
		d.offer = nil
		j.judge(name, offered)
	}
	j.noteDifferences()
}

// judge lets a device join if its site is the survey's, and takes from it what is new or corrected.
func (j *joint) judge(name string, offered *offer) {
	d := j.devices[name]
	previous, wasLeftOut := d.offer, d.leftOut
	if wasLeftOut != "" {
		previous = nil
	}
	// A database keeps to one transmitter, so another place from one that has joined is a correction.
	joined := j.sources[sourceKey{name, offered.instance}] != nil || previous != nil && previous.instance == offered.instance
	d.offer, d.leftOut = offered, ""
	defer func() { offered.Footprints = nil }()

	if relation, how := site.Compare(*j.site, offered.Site); relation == site.Different || relation == site.Moved && !joined {
		d.leftOut = "the survey disagrees: " + how
		if d.leftOut != wasLeftOut {
			j.log.Warn(fmt.Sprintf("rig %q is left out, since %s", name, d.leftOut))
		}
		return
	}
	if wasLeftOut != "" {
		d.subscribed = false
	}
	if previous == nil && offered.Frequency() == 0 && len(j.devices) > 1 {
		j.log.Warn(fmt.Sprintf("rig %q states no frequency, so it cannot be checked against the others: set its sensor.frequency_hz", name))
	}
	j.adopt(name, offered, previous, joined)
	wake(j.collector.wanted)
}

// adopt takes the transmitter and the buildings, each from the device that supplied it or that has
// just changed its own. A device that merely differs changes nothing, or two would take turns.
func (j *joint) adopt(name string, offered, previous *offer, joined bool) {
	next, from := *j.site, j.from
	next.Channel = cmp.Or(next.Channel, offered.Channel)
	supplies := func(supplier string) bool { return supplier == name || supplier == "" }
	var taken []string

	edited := previous != nil && !previous.Transmitter.Equal(offered.Transmitter)
	if offered.Transmitter != nil && (next.Transmitter == nil || supplies(from.transmitter) || edited) {
		if !next.Transmitter.Equal(offered.Transmitter) {
			taken = append(taken, "transmitter")
		}
		next.Transmitter, from.transmitter = offered.Transmitter, name
	}

	whole, more := offered.buildings != "", len(offered.Footprints) > len(next.Footprints)
	edited = whole && previous != nil && previous.buildings != "" && previous.buildings != offered.buildings
	if !whole && previous != nil {
		offered.buildings = previous.buildings // the rest may follow
	}
	unseen := previous == nil && !joined || previous != nil && previous.buildings == "" || len(next.Footprints) == 0
	replaces := from.buildings == name || from.buildings == "" && len(offered.Footprints) == len(next.Footprints)
	if edited || whole && replaces || more && (unseen || supplies(from.buildings)) {
		if site.FootprintsDigest(next.Footprints) != site.FootprintsDigest(offered.Footprints) {
			taken = append(taken, "buildings")
		}
		next.Footprints, from.buildings = offered.Footprints, name
	}

	if len(taken) > 0 {
		j.log.Info(fmt.Sprintf("the survey takes its %s from rig %q", strings.Join(taken, " and "), name))
	}
	if len(taken) > 0 || from != j.from || next.Channel != j.site.Channel {
		j.from = from
		j.setSite(next)
	}
}

// noteDifferences warns of each rig that has joined and describes the site otherwise.
func (j *joint) noteDifferences() {
	buildings, none := site.FootprintsDigest(j.site.Footprints), site.FootprintsDigest(nil)
	for name, d := range j.devices {
		var ways []string
		if o := d.offer; o != nil && d.leftOut == "" {
			if o.Transmitter != nil && !o.Transmitter.Equal(j.site.Transmitter) {
				ways = append(ways, fmt.Sprintf("describes the transmitter otherwise than rig %q, which the map follows", j.from.transmitter))
			}
			if o.buildings != "" && o.buildings != none && o.buildings != buildings {
				ways = append(ways, fmt.Sprintf("has other buildings than rig %q, which the map follows", j.from.buildings))
			}
		}
		differs := strings.Join(ways, ", and ")
		if differs != "" && differs != d.differs {
			j.log.Warn(fmt.Sprintf("rig %q %s", name, differs))
		}
		d.differs = differs
	}
}
