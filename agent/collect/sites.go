package collect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"cgmap/agent/wire"
	"cgmap/model/site"
	"cgmap/storage/store"
)

func (j *joint) takeSite(name string, message wire.Site) error {
	offered := message.Site()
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
		d.offer = &offered
		wake(j.unsaved)
		return nil
	}
	j.judge(name, d, offered)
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
		if offer := j.devices[name].offer; offer != nil {
			names = append(names, name)
			votes[wire.SiteID(*offer)]++
		}
	}
	if len(names) == 0 {
		return
	}
	winner := slices.MaxFunc(names, func(a, b string) int {
		return cmp.Compare(votes[wire.SiteID(*j.devices[a].offer)], votes[wire.SiteID(*j.devices[b].offer)])
	})
	j.setSite(*j.devices[winner].offer)
	for _, name := range names {
		d := j.devices[name]
		j.judge(name, d, *d.offer)
		d.offer = nil
	}
}

// judge lets a device join if its site agrees, and learns from it a transmitter or more buildings.
func (j *joint) judge(name string, d *device, offered site.Site) {
	offered.Transmitter = cmp.Or(offered.Transmitter, j.site.Transmitter)
	before := d.leftOut
	if how := store.Disagreement(*j.site, offered); how != "" {
		if d.leftOut = "the survey disagrees: " + how; d.leftOut != before {
			j.log.Warn(fmt.Sprintf("rig %q is left out, since %s", name, d.leftOut))
		}
		return
	}
	if d.leftOut = ""; before != "" {
		d.subscribed = false
	}
	better := *j.site
	better.Transmitter = cmp.Or(better.Transmitter, offered.Transmitter)
	if len(offered.Footprints) > len(better.Footprints) {
		better.Footprints = offered.Footprints
	}
	if better.Transmitter != j.site.Transmitter || len(better.Footprints) != len(j.site.Footprints) {
		j.setSite(better)
	}
	wake(j.collector.wanted)
}
