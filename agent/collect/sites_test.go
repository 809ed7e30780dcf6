package collect_test

import (
	"slices"
	"strings"
	"testing"

	"cgmap/agent/mqttconn"
	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

func withMast(s site.Site, power units.DBm, lat float64) site.Site {
	s.Transmitter = &site.Transmitter{Position: geo.LatLon{Lat: lat, Lon: 11}, HeightM: 9, Frequency: 2.6e9, Power: &power}
	return s
}

func withSheds(s site.Site, count int, heightM float64) site.Site {
	s.Footprints = nil
	for i := range count {
		lat := 48.0004 + float64(i)*2e-4
		ring := []geo.LatLon{{Lat: lat, Lon: 11.0005}, {Lat: lat + 1e-4, Lon: 11.0005}, {Lat: lat + 1e-4, Lon: 11.0006}}
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{ring}, HeightM: heightM, HeightKnown: true})
	}
	return s
}

func (r *scripted) join(n int) []mqttconn.Message {
	return append([]mqttconn.Message{r.siteMessage()}, r.measure(row(n))...)
}

func (c *centre) awaitSite(what string, holds func(site.Site) bool) {
	c.tb.Helper()
	eventually(c.tb, what, func() bool { return holds(c.State().Surveys[0].Stored.Description().Site) })
}

func TestRigsOnOtherFrequenciesAreLeftOut(t *testing.T) {
	t.Parallel()
	tuned := func(channel units.Hertz) site.Site {
		s := square(t, 100, 5)
		s.Channel = channel
		return s
	}
	for name, first := range map[string]site.Site{"a sensor's": tuned(2.6e9), "a transmitter's": withMast(tuned(0), 10, 48)} {
		url := startBroker(t)
		c := startCentre(t, url, tempDB(t))
		publish(t, url, newScripted(t, "a", 1, first, 0).join(1)...)
		c.await(20)
		publish(t, url, slices.Concat(newScripted(t, "b", 2, tuned(868e6), 40).join(1), newScripted(t, "c", 3, tuned(2.6e9), 0).join(2))...)
		c.await(40)
		if b := c.State().Surveys[0].Rigs[1]; b.Cells != 0 || !strings.Contains(b.LeftOut, "2600000000 Hz, not 868000000 Hz") {
			t.Errorf("against %s frequency: %+v", name, b)
		}
	}
}

func TestCorrectionsReachTheCollector(t *testing.T) {
	t.Parallel()
	url, path, place := startBroker(t), tempDB(t), withSheds(withMast(square(t, 100, 5), 10, 48), 2, 10)
	a, b := newScripted(t, "a", 1, place, 0), newScripted(t, "b", 2, place, 0)
	publish(t, url, slices.Concat(a.join(1), b.join(2))...)
	c := startCentre(t, url, path)
	c.await(40)

	a.site = withSheds(withMast(place, 40, 48.0001), 1, 20)
	publish(t, url, a.siteMessage())
	c.awaitSite("the correction is stored", func(s site.Site) bool {
		return s.Transmitter.Equal(a.site.Transmitter) && len(s.Footprints) == 1 && s.Footprints[0].HeightM == 20
	})
	if !strings.Contains(c.log.String(), `rig \"b\" describes the transmitter otherwise than rig \"a\"`) {
		t.Error("the rig that was not corrected gave no warning")
	}

	c.stop()
	a.site = withMast(a.site, 45, 48.0001)
	publish(t, url, slices.Concat(a.join(3), b.measure(row(4)))...)
	c = startCentre(t, url, path)
	c.await(80)
	c.awaitSite("the supplier's correction is stored after a restart, and the other rig has undone nothing", func(s site.Site) bool {
		return *s.Transmitter.Power == 45 && len(s.Footprints) == 1
	})

	b.site = withMast(b.site, 50, 48.0001)
	publish(t, url, b.siteMessage())
	c.awaitSite("the other rig's correction is stored", func(s site.Site) bool { return *s.Transmitter.Power == 50 && len(s.Footprints) == 1 })

	elsewhere := newScripted(t, "b", 3, withMast(place, 50, 48.0007), 0)
	publish(t, url, elsewhere.siteMessage())
	eventually(t, "a fresh database at another mast is left out", func() bool {
		return strings.Contains(c.State().Surveys[0].Rigs[1].LeftOut, "transmitter is at")
	})
}
