package collect_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/model/ground"
	"cgmap/model/site"
)

// withHills is rough enough to need several parts.
func withHills(t *testing.T, s site.Site, seed uint64) site.Site {
	values, random := make([]float32, 100*100), rand.New(rand.NewPCG(seed, 0))
	for i := range values {
		values[i] = float32(random.IntN(900))
	}
	var err error
	s.Terrain, err = ground.NewRaster(s.Grid.Frame.Origin(), 2, 100, 100, values)
	check(t, err)
	return s
}

func (r *scripted) terrainMessages() (messages []mqttconn.Message) {
	for _, part := range wire.NewGroundParts(r.instance, r.site.Terrain) {
		messages = append(messages, r.message(wire.Topic{Rig: r.Rig, Kind: wire.KindTerrain, Page: part.Part}, part))
	}
	return messages
}

func TestTheGroundFollowsItsSupplier(t *testing.T) {
	t.Parallel()
	url, path, flat := startBroker(t), tempDB(t), square(t, 100, 5)
	a, b := newScripted(t, "a", 1, flat, 0), newScripted(t, "b", 2, withHills(t, flat, 1), 0)
	parts := b.terrainMessages()
	publish(t, url, slices.Concat(a.join(1), b.join(2), parts[1:])...)
	c := startCentre(t, url, path)
	c.await(40)
	has := func(r *scripted) func(site.Site) bool {
		return func(s site.Site) bool { return s.Terrain.Digest() == r.site.Terrain.Digest() }
	}
	c.awaitSite("a part of the terrain is not used", has(a))
	publish(t, url, parts[0])
	c.awaitSite("the terrain is whole", has(b))

	other := newScripted(t, "c", 3, withHills(t, flat, 2), 0)
	publish(t, url, slices.Concat(other.join(3), other.terrainMessages())...)
	c.await(60)
	if !strings.Contains(c.log.String(), "has other terrain or vegetation") {
		t.Error("a rig with other terrain is not reported")
	}
	c.stop()
	c = startCentre(t, url, path)
	c.await(60)
	c.awaitSite("the terrain is kept", has(b))

	b.site = withHills(t, flat, 3)
	publish(t, url, append(b.terrainMessages(), b.siteMessage())...)
	c.awaitSite("the correction is stored", has(b))
}

func TestPartsThatDoNotMatchTheirDigestAreRefused(t *testing.T) {
	t.Parallel()
	url, flat := startBroker(t), square(t, 100, 5)
	r := newScripted(t, "a", 1, withHills(t, flat, 1), 0)
	messages := r.join(1)
	for _, part := range wire.NewGroundParts(r.instance, withHills(t, flat, 2).Terrain) {
		part.Digest = r.site.Terrain.Digest()
		messages = append(messages, r.message(wire.Topic{Rig: r.Rig, Kind: wire.KindTerrain, Page: part.Part}, part))
	}
	publish(t, url, messages...)
	c := startCentre(t, url, tempDB(t))
	c.await(20)
	eventually(t, "the refusal", func() bool { return strings.Contains(c.log.String(), "do not make up the terrain") })
	c.awaitSite("no terrain is taken", func(s site.Site) bool { return s.Terrain == nil })
}
