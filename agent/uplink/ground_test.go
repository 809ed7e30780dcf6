package uplink_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/model/ground"
)

// roughen gives the stored survey a terrain of several parts.
func (r *rig) roughen(seed uint64) (parts []wire.GroundPart) {
	d, values, random := r.stored.Description(), make([]float32, 100*100), rand.New(rand.NewPCG(seed, 0))
	for i := range values {
		values[i] = float32(random.IntN(900))
	}
	d.Site.Terrain = must(ground.NewRaster(d.Site.Grid.Frame.Origin(), 2, 100, 100, values))
	r.stored = must(r.db.Begin(d))
	return wire.NewGroundParts(r.stored.Instance(), d.Site.Terrain)
}

func (c *centre) awaitTerrain(parts []wire.GroundPart) {
	for _, want := range parts {
		await(c, fmt.Sprint("terrain/", want.Part), func(p wire.GroundPart) bool { return slices.Equal(p.Data, want.Data) })
	}
	await(c, "site", func(s wire.Site) bool { return s.Ground.Terrain == parts[0].Digest })
}

func TestTheGroundIsSentOnceAndAgainWhenItChanges(t *testing.T) {
	r := newRig(t, 1)
	parts, c := r.roughen(1), r.watch()
	r.start()
	c.awaitTerrain(parts)
	r.stop()
	c.awaitOffline()
	sent := c.data()
	if slices.Index(sent, "terrain/0") < slices.Index(sent, east) {
		t.Errorf("the terrain went before the cells: %q", sent)
	}
	r.measure(19, 2)
	r.start()
	c.awaitSamples(east, 2)
	r.awaitIdle()
	r.stop()
	if again := c.data()[len(sent):]; slices.Contains(again, "terrain/0") {
		t.Errorf("a restart sent %q", again)
	}
	parts = r.roughen(2)
	r.start()
	c.awaitTerrain(parts)
}

func TestGroundOverTheLimitIsReportedAndHoldsNothingUp(t *testing.T) {
	withEachLimit(t, 1, 5000, func(t *testing.T, r *rig) {
		r.roughen(1)
		c := r.watch()
		r.start()
		testenv.Await(t, "the problem", func() bool { return strings.Contains(r.State().Doubt, "the ground") })
		r.measure(19, 2)
		c.awaitSamples(east, 2)
		await(c, "model", func(wire.Model) bool { return true })
	})
}
