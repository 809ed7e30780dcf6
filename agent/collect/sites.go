package collect

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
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
	instance, id    string
	buildings, list collection
	ground          wire.Ground
}

// collection sums up a site's buildings, or a network's list.
type collection struct {
	// digest is empty if the message left some out.
	digest string
	count  int
}

func buildingsOf(s site.Site) collection {
	return collection{site.FootprintsDigest(s.Footprints), len(s.Footprints)}
}

// listOf is the same for the same listings in any order.
func listOf(s site.Site) collection {
	if s.Network == nil {
		return collection{}
	}
	var sum uint64
	for _, listing := range s.Network.Listed {
		data, _ := json.Marshal(listing) // it came from JSON
		hash := sha256.Sum256(data)
		sum += binary.BigEndian.Uint64(hash[:])
	}
	return collection{fmt.Sprintf("%016x", sum), len(s.Network.Listed)}
}

// contradicts reports whether an offer is whole, not empty, and another than the survey's.
func (c collection) contradicts(held collection) bool {
	return c.digest != "" && c.count > 0 && c.digest != held.digest
}

// suppliers name devices. In a network, transmitter is the one that supplied the list.
type suppliers struct{ transmitter, buildings, ground string }

func (j *joint) takeSite(name string, message wire.Site) error {
	offered := &offer{Site: message.Site(), instance: message.Instance, ground: message.Ground}
	offered.id, offered.buildings, offered.list = offered.ID(), buildingsOf(offered.Site), listOf(offered.Site)
	if message.BuildingsOmitted != 0 {
		offered.buildings.digest = ""
	}
	if message.Network != nil && message.Network.TransmittersOmitted != 0 {
		offered.list.digest = ""
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	d, err := j.device(name)
	if err != nil {
		return err
	}
	// A device that has surveyed both one transmitter and a network has left two sites on the broker.
	if o := d.offer; o != nil && o.instance == d.running && (o.Network == nil) != (offered.Network == nil) && message.Instance != d.running {
		return nil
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
	defer offered.forgetDetails()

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
	if previous == nil && offered.Frequency() == 0 && offered.Network == nil && len(j.devices) > 1 {
		j.log.Warn(fmt.Sprintf("rig %q states no frequency, so it cannot be checked against the others: set its sensor.frequency_hz", name))
	}
	j.adopt(name, offered, previous, joined)
	j.adoptGround(name, offered, previous, joined)
	wake(j.collector.wanted)
}

// forgetDetails keeps hundreds of rigs from each holding a town.
func (o *offer) forgetDetails() {
	o.Footprints = nil
	if o.Network != nil {
		o.Network = &site.Network{}
	}
}

// adopt takes the transmitter or the list, and the buildings, each from the device that supplied it or that has
// just changed its own. A device that merely differs changes nothing, or two would take turns.
func (j *joint) adopt(name string, offered, previous *offer, joined bool) {
	next, from := *j.site, j.from
	next.Channel = cmp.Or(next.Channel, offered.Channel)
	var taken []string

	edited := previous != nil && !previous.Transmitter.Equal(offered.Transmitter)
	if offered.Transmitter != nil && (next.Transmitter == nil || from.transmitter == name || from.transmitter == "" || edited) {
		if !next.Transmitter.Equal(offered.Transmitter) {
			taken = append(taken, "transmitter")
		}
		next.Transmitter, from.transmitter = offered.Transmitter, name
	}

	var buildingsBefore, listBefore *collection
	if previous != nil {
		buildingsBefore, listBefore = &previous.buildings, &previous.list
	}
	if next.Network != nil && offered.list.supersedes(listOf(next), listBefore, name, from.transmitter, joined) {
		if listOf(next) != listOf(offered.Site) {
			taken = append(taken, "list of transmitters")
		}
		next.Network, from.transmitter = offered.Network, name
	} else if next.Network != nil && from.transmitter == name { // a list that is too long to come whole
		next.Network = amended(next.Network, offered.Network)
		if listOf(next) != listOf(*j.site) {
			taken = append(taken, "list of transmitters")
		}
	}
	if offered.buildings.supersedes(buildingsOf(next), buildingsBefore, name, from.buildings, joined) {
		if buildingsOf(next) != buildingsOf(offered.Site) {
			taken = append(taken, "buildings")
		}
		next.Footprints, from.buildings = offered.Footprints, name
	}
	if previous != nil { // the rest of a shortened one may follow
		offered.buildings.digest = cmp.Or(offered.buildings.digest, previous.buildings.digest)
		offered.list.digest = cmp.Or(offered.list.digest, previous.list.digest)
	}

	if len(taken) > 0 {
		j.log.Info(fmt.Sprintf("the survey takes its %s from rig %q", strings.Join(taken, " and "), name))
	}
	if len(taken) > 0 || from != j.from || next.Channel != j.site.Channel {
		j.from = from
		j.setSite(next)
	}
}

// amended is a list with the entries of a part of it in place of its own.
func amended(list, part *site.Network) *site.Network {
	replaced := map[string]bool{}
	for _, l := range part.Listed {
		replaced[l.ID] = true
	}
	listed := slices.DeleteFunc(slices.Clone(list.Listed), func(l site.Listing) bool { return replaced[l.ID] })
	listed = slices.Concat(part.Listed, listed)
	return &site.Network{Listed: listed[:min(len(listed), maxListed)]}
}

// supersedes reports whether what a device offers replaces what the survey holds from a supplier.
// before is what the device offered last, if anything.
func (c collection) supersedes(held collection, before *collection, device, supplier string, joined bool) bool {
	whole := c.digest != ""
	edited := whole && before != nil && before.digest != "" && before.digest != c.digest
	unseen := before == nil && !joined || before != nil && before.digest == "" || held.count == 0
	replaces := supplier == device || supplier == "" && c.count == held.count
	return edited || whole && replaces || c.count > held.count && (unseen || supplier == device || supplier == "")
}

// noteDifferences warns of each rig that has joined and describes the site otherwise.
func (j *joint) noteDifferences() {
	buildings, list := buildingsOf(*j.site), listOf(*j.site)
	for name, d := range j.devices {
		var ways []string
		if o := d.offer; o != nil && d.leftOut == "" {
			if o.Transmitter != nil && !o.Transmitter.Equal(j.site.Transmitter) {
				ways = append(ways, fmt.Sprintf("describes the transmitter otherwise than rig %q, which the map follows", j.from.transmitter))
			}
			if o.list.contradicts(list) {
				ways = append(ways, fmt.Sprintf("has another list of transmitters than rig %q, which the maps follow", j.from.transmitter))
			}
			if o.buildings.contradicts(buildings) {
				ways = append(ways, fmt.Sprintf("has other buildings than rig %q, which the map follows", j.from.buildings))
			}
			if groundCollection(o.ground).contradicts(groundCollection(j.ground.wanted)) {
				ways = append(ways, fmt.Sprintf("has other terrain or vegetation than rig %q, which the map follows", j.from.ground))
			}
		}
		differs := strings.Join(ways, ", and ")
		if differs != "" && differs != d.differs {
			j.log.Warn(fmt.Sprintf("rig %q %s", name, differs))
		}
		d.differs = differs
	}
}
