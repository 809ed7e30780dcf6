package collect

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"cgmap/agent/wire"
	"cgmap/model/ground"
)

// groundFetch gathers the rasters that a survey has adopted. A site names them by their digests, and
// their parts follow from any rig that has the same.
type groundFetch struct {
	wanted wire.Ground
	parts  map[wire.Kind][][]byte

	askAt   time.Time // zero for at once
	backoff time.Duration
	asked   int
}

var groundKinds = []wire.Kind{wire.KindTerrain, wire.KindVegetation}

func digestIn(g wire.Ground, kind wire.Kind) string {
	if kind == wire.KindTerrain {
		return g.Terrain
	}
	return g.Vegetation
}

func groundCollection(g wire.Ground) collection {
	c := collection{digest: g.Terrain + "," + g.Vegetation}
	for _, kind := range groundKinds {
		if digestIn(g, kind) != "" {
			c.count++
		}
	}
	return c
}

// adoptGround follows the rule of the buildings. A raster that is to be replaced stays until the new one is whole.
func (j *joint) adoptGround(name string, offered, previous *offer, joined bool) {
	var before *collection
	if previous != nil {
		before = new(groundCollection(previous.ground))
	}
	if !groundCollection(offered.ground).supersedes(groundCollection(j.ground.wanted), before, name, j.from.ground, joined) {
		return
	}
	if offered.ground == (wire.Ground{}) {
		name = ""
	}
	if offered.ground == j.ground.wanted && name == j.from.ground {
		return
	}
	if offered.ground != j.ground.wanted {
		j.ground = groundFetch{wanted: offered.ground}
	}
	next := *j.site
	if offered.ground.Terrain == "" {
		next.Terrain = nil
	}
	if offered.ground.Vegetation == "" {
		next.Vegetation = nil
	}
	j.from.ground = name
	j.setSite(next)
}

// lacks reports whether a raster is still to come.
func (j *joint) lacks(kind wire.Kind) bool {
	return j.site != nil && digestIn(j.ground.wanted, kind) != digestIn(wire.GroundOf(*j.site), kind)
}

func (j *joint) takeGround(topic wire.Topic, part wire.GroundPart) error {
	if part.Part != topic.Page {
		return errors.New("the payload is another part than the topic")
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.lacks(topic.Kind) || part.Digest != digestIn(j.ground.wanted, topic.Kind) {
		return nil
	}
	if j.ground.parts == nil {
		j.ground.parts = map[wire.Kind][][]byte{}
	}
	if len(j.ground.parts[topic.Kind]) != part.Parts {
		j.ground.parts[topic.Kind] = make([][]byte, part.Parts)
	}
	parts := j.ground.parts[topic.Kind]
	if parts[part.Part] == nil {
		j.ground.askAt = time.Now().Add(firstRepair + j.ground.backoff) // no need while they keep coming
	}
	parts[part.Part] = part.Data
	if slices.ContainsFunc(parts, func(data []byte) bool { return data == nil }) {
		return nil
	}
	delete(j.ground.parts, topic.Kind)
	raster, err := ground.Decode(bytes.Join(parts, nil))
	if err != nil || raster.Digest() != part.Digest {
		return fmt.Errorf("the parts do not make up the %s that the site names", topic.Kind)
	}
	next := *j.site
	if topic.Kind == wire.KindTerrain {
		next.Terrain = raster
	} else {
		next.Vegetation = raster
	}
	j.setSite(next)
	j.log.Info(fmt.Sprintf("the survey takes its %s from rig %q", topic.Kind, topic.Device))
	return nil
}

// groundRequests ask for what is lacking, at doubling intervals, of one rig after another.
func (j *joint) groundRequests(now time.Time) (requests []request) {
	f := &j.ground
	if now.Before(f.askAt) {
		return nil
	}
	for _, kind := range groundKinds {
		if !j.lacks(kind) {
			continue
		}
		holders := slices.DeleteFunc(slices.Sorted(maps.Keys(j.devices)), func(name string) bool {
			offered := j.devices[name].offer
			return offered == nil || digestIn(offered.ground, kind) != digestIn(f.wanted, kind)
		})
		if len(holders) == 0 {
			continue
		}
		name := holders[f.asked%len(holders)]
		requests = append(requests, request{j.filter(name, string(kind)+"/+")})
		if f.backoff >= worryAfter {
			j.log.Warn(fmt.Sprintf("the %s of rig %q has not all arrived, so the map is made without it: see that rig's status", kind, name))
		}
	}
	if requests != nil {
		f.askAt, f.backoff, f.asked = now.Add(firstRepair+f.backoff), min(2*f.backoff+firstRepair, slowestRepair), f.asked+1
	}
	return requests
}
