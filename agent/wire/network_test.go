package wire_test

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
)

func networkSite() site.Site {
	s := testSite()
	t := s.Transmitter
	s.Transmitter, s.Network = nil, &site.Network{Listed: []site.Listing{
		{ID: "203", Position: &t.Position, HeightM: &t.HeightM, Frequency: t.Frequency, Power: t.Power, Antenna: t.Antenna}, {ID: "bare"},
	}}
	return s
}

func networkSamples(t rapid.TB) (siteText, heard, best string) {
	n := network.New(networkSite(), []survey.SourceCells{{Source: survey.Source{Transmitter: "203@2300", Channel: "2300"}}})
	page := wire.Heard{Header: wire.NewHeader(instance), Revision: 1, Page: 3, Sources: []wire.HeardSource{wire.NewHeardSource(n.Transmitters[0], 4)}}
	tile := cutMap(header(survey.Tile{}), testMap())
	ranking := network.NewRanking(len(tile.PowerDBm))
	ranking.Add(0, "2300", tile.PowerDBm, tile.SigmaDB)
	return encode(t, wire.NewSite(instance, n.Site)), encode(t, page), encode(t, wire.NewBest(tile.TileHeader, ranking, n.Transmitters))
}

func TestAnyIDHasOneSafeTopic(t *testing.T) {
	rig := wire.Rig{Prefix: "p", Survey: "s", Device: "d"}
	safe := regexp.MustCompile(`^p/s/d/(tx|scan)/[A-Za-z0-9_:@%-]+/cells/1/1/2$`)
	awkward := rapid.RuneFrom([]rune("/+#$*>.% aA2F\x00é\u202e"))
	rapid.Check(t, func(t *rapid.T) {
		id := rapid.OneOf(rapid.StringN(0, -1, survey.MaxIDBytes), rapid.StringOfN(awkward, 0, -1, survey.MaxIDBytes)).Draw(t, "id")
		for _, source := range []survey.Source{{Transmitter: id, Channel: "7", Frequency: 1e9}, {Channel: id}} {
			topic := wire.Topic{Rig: rig, Kind: wire.KindCells, Tile: edgeTile}.Of(source)
			back, err := wire.ParseTopic("p", topic.String())
			if err != nil || back != topic || back.Source != source.Key() || back.Kind == wire.KindCells || !safe.MatchString(topic.String()) {
				t.Fatalf("wrote %s, read %+v, %v", topic, back, err)
			}
		}
	})
	if got := rig.Topic(wire.KindModel).Of(survey.Source{Transmitter: "gw 3/a.1"}).String(); got != "p/s/d/tx/gw%203%2Fa%2E1/model" {
		t.Errorf("the manual's example is %s", got)
	}
	for _, id := range []string{"%41", "a%2f", "a.b", "%", "", "%FF", "%2", "é", strings.Repeat("x", survey.MaxIDBytes+1)} {
		if _, err := wire.ParseTopic("p", "p/s/d/tx/"+id+"/model"); err == nil || errors.Is(err, wire.ErrUnknownKind) {
			t.Errorf("the spelling %q gave %v", id, err)
		}
	}
}

func TestAListSurvivesTheWire(t *testing.T) {
	want := networkSite()
	message := roundTrip(t, wire.NewSite(instance, want))
	if got := message.Site(); message.Kind() != wire.KindNetwork || !reflect.DeepEqual(got.Network, want.Network) || got.ID() != want.ID() {
		t.Errorf("got %+v", got.Network)
	}
}

func TestALongListKeepsItsNearestAndLeavesRoomForBuildings(t *testing.T) {
	const listed, bytes = 1000, 20_000
	s := networkSite()
	s.Network.Listed = nil
	for i := listed; i > 0; i-- {
		s.Network.Listed = append(s.Network.Listed, site.Listing{ID: fmt.Sprint(i), Position: new(s.Grid.Frame.LatLon(geo.Point{Y: 200 * float64(i)}))})
	}
	few := wire.NewSite(instance, s).Within(bytes)
	s.Footprints = slices.Repeat(s.Footprints, 1000)
	many := wire.NewSite(instance, s).Within(bytes)
	for _, p := range []wire.Site{few, many} {
		n, size := p.Network, len(encode(t, p))
		if size > bytes || size < bytes-200 || n.Transmitters[0].ID != "1" || len(n.Transmitters)+n.TransmittersOmitted != listed {
			t.Errorf("%d bytes hold %d transmitters from %q on, and lack %d", size, len(n.Transmitters), n.Transmitters[0].ID, n.TransmittersOmitted)
		}
	}
	if few.BuildingsOmitted > 0 || len(many.Buildings) < 100 || len(many.Network.Transmitters) < 100 {
		t.Errorf("%d buildings went with %d transmitters", len(many.Buildings), len(many.Network.Transmitters))
	}
}
