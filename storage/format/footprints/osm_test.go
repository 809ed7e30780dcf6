package footprints

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"math"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/osm"
	"google.golang.org/protobuf/encoding/protowire"
)

// town has a house; a block in two ways around a courtyard, with an annexe; a shed whose corner is
// cut off; a road; and a barn far away.
func town() *osm.OSM {
	o := &osm.OSM{}
	wayOf := func(id osm.WayID, t osm.Tags, corners ...[2]float64) {
		w := &osm.Way{ID: id, Tags: t, Visible: true}
		for _, c := range corners {
			p, nodeID := at(c[0], c[1]), osm.NodeID(1+1000*c[0]+c[1])
			w.Nodes = append(w.Nodes, osm.WayNode{ID: nodeID})
			if c != [2]float64{9, 9} && !slices.ContainsFunc(o.Nodes, func(n *osm.Node) bool { return n.ID == nodeID }) {
				o.Nodes = append(o.Nodes, &osm.Node{ID: nodeID, Lat: p.Lat, Lon: p.Lon, Visible: true})
			}
		}
		o.Ways = append(o.Ways, w)
	}
	square := func(x, y float64) [][2]float64 {
		return [][2]float64{{x, y}, {x + 1, y}, {x + 1, y + 1}, {x, y + 1}, {x, y}}
	}
	building := osm.Tag{Key: "building", Value: "yes"}
	wayOf(1, osm.Tags{building, {Key: "building:levels", Value: "2"}}, square(4, 4)...)
	wayOf(2, nil, [2]float64{0, 0}, [2]float64{3, 0}, [2]float64{3, 3})
	wayOf(3, nil, [2]float64{0, 0}, [2]float64{0, 3}, [2]float64{3, 3})
	wayOf(4, nil, square(1, 1)...)
	wayOf(5, nil, square(6, 0)...)
	wayOf(6, osm.Tags{building}, square(8, 8)...)
	wayOf(7, osm.Tags{{Key: "highway", Value: "service"}}, square(0, 6)...)
	wayOf(8, osm.Tags{building}, square(900, 0)...)
	block := &osm.Relation{ID: 1, Visible: true, Tags: osm.Tags{building, {Key: "type", Value: "multipolygon"}, {Key: "height", Value: "20 m"}}}
	for _, id := range []int64{4, 3, 5, 2, 99} {
		role := map[bool]string{true: "inner", false: "outer"}[id == 4 || id == 99]
		block.Members = append(block.Members, osm.Member{Type: osm.TypeWay, Ref: id, Role: role})
	}
	o.Relations = osm.Relations{block}
	return o
}

func asXML(o *osm.OSM) []byte {
	file, _ := xml.Marshal(o)
	return file
}

func asOverpass(o *osm.OSM) []byte {
	file, _ := json.Marshal(o)
	return file
}

// asRecursedOverpass is the answer to "out body; >; out skel;": relations first, and nodes last.
func asRecursedOverpass(o *osm.OSM) []byte {
	elements := slices.Concat(o.Objects(), (&osm.OSM{Ways: o.Ways[:1]}).Objects())
	slices.Reverse(elements)
	list, _ := json.Marshal(elements)
	return fmt.Appendf(nil, `{"elements":%s}`, list)
}

// withGeometry is the answer to "out geom;", in both spellings: no nodes, and positions in place.
func withGeometry(o *osm.OSM) (asJSON, asXML []byte) {
	corners := func(id int64) (inJSON, inXML string) {
		var list []string
		for _, w := range o.Ways {
			for _, ref := range w.Nodes {
				switch i := slices.IndexFunc(o.Nodes, func(n *osm.Node) bool { return n.ID == ref.ID }); {
				case int64(w.ID) != id:
				case i < 0:
					list, inXML = append(list, "null"), inXML+`<nd ref="1"/>`
				default:
					list = append(list, fmt.Sprintf(`{"lat":%v,"lon":%v}`, o.Nodes[i].Lat, o.Nodes[i].Lon))
					inXML += fmt.Sprintf(`<nd lat="%v" lon="%v"/>`, o.Nodes[i].Lat, o.Nodes[i].Lon)
				}
			}
		}
		return "[" + strings.Join(list, ",") + "]", inXML
	}
	spell := func(t osm.Tags) (inJSON []byte, inXML string) {
		for _, tag := range t {
			inXML += fmt.Sprintf(`<tag k=%q v=%q/>`, tag.Key, tag.Value)
		}
		inJSON, _ = json.Marshal(t)
		return inJSON, inXML
	}
	asJSON, asXML = []byte(`{"elements":[`), []byte("<osm>")
	for _, w := range o.Ways {
		if w.Tags.Find("building") != "" {
			cornersJSON, cornersXML := corners(int64(w.ID))
			tagsJSON, tagsXML := spell(w.Tags)
			asJSON = fmt.Appendf(asJSON, `{"type":"way","id":%d,"geometry":%s,"tags":%s},`, w.ID, cornersJSON, tagsJSON)
			asXML = fmt.Appendf(asXML, `<way id="%d">%s%s</way>`, w.ID, cornersXML, tagsXML)
		}
	}
	var members []string
	asXML = append(asXML, `<relation id="1">`...)
	for _, m := range o.Relations[0].Members {
		cornersJSON, cornersXML := corners(m.Ref)
		members = append(members, fmt.Sprintf(`{"type":"way","ref":%d,"role":%q,"geometry":%s}`, m.Ref, m.Role, cornersJSON))
		asXML = fmt.Appendf(asXML, `<member type="way" ref="%d" role=%q>%s</member>`, m.Ref, m.Role, cornersXML)
	}
	tagsJSON, tagsXML := spell(o.Relations[0].Tags)
	return fmt.Appendf(asJSON, `{"type":"relation","id":1,"members":[%s],"tags":%s}]}`, strings.Join(members, ","), tagsJSON),
		append(asXML, tagsXML+"</relation></osm>"...)
}

func protoBytes(number protowire.Number, content ...[]byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), slices.Concat(content...))
}

func protoNumber(number protowire.Number, v int64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), uint64(v))
}

// deltas packs numbers as differences.
type deltas struct {
	packed []byte
	last   int64
}

func (d *deltas) add(v int64) {
	d.packed, d.last = protowire.AppendVarint(d.packed, protowire.EncodeZigZag(v-d.last)), v
}

func pbfBlob(kind string, content []byte, compress bool) []byte {
	blob := protoBytes(1, content)
	if compress {
		var packed bytes.Buffer
		w := zlib.NewWriter(&packed)
		fmt.Fprint(w, string(content))
		w.Close()
		blob = slices.Concat(protoNumber(2, int64(len(content))), protoBytes(3, packed.Bytes()))
	}
	header := slices.Concat(protoBytes(1, []byte(kind)), protoNumber(3, int64(len(blob))))
	return slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(len(header))), header, blob)
}

func pbfBlock(o *osm.OSM) []byte {
	table, count := protoBytes(1), uint64(0)
	index := func(packed []byte, s string) []byte {
		table, count = append(table, protoBytes(1, []byte(s))...), count+1
		return protowire.AppendVarint(packed, count)
	}
	tagged := func(id int64, t osm.Tags) []byte {
		var keys, values []byte
		for _, tag := range t {
			keys, values = index(keys, tag.Key), index(values, tag.Value)
		}
		return slices.Concat(protoNumber(1, id), protoBytes(2, keys), protoBytes(3, values))
	}
	var ids, lats, lons deltas
	for _, n := range o.Nodes {
		ids.add(int64(n.ID))
		lats.add(int64(math.Round(n.Lat * 1e7)))
		lons.add(int64(math.Round(n.Lon * 1e7)))
	}
	var ways, relations []byte
	for _, w := range o.Ways {
		var refs deltas
		for _, n := range w.Nodes {
			refs.add(int64(n.ID))
		}
		ways = append(ways, protoBytes(3, tagged(int64(w.ID), w.Tags), protoBytes(8, refs.packed))...)
	}
	for _, r := range o.Relations {
		var refs deltas
		var roles []byte
		for _, m := range r.Members {
			refs.add(m.Ref)
			roles = index(roles, m.Role)
		}
		kinds := bytes.Repeat([]byte{1}, len(r.Members))
		relations = append(relations, protoBytes(4, tagged(int64(r.ID), r.Tags), protoBytes(8, roles), protoBytes(9, refs.packed), protoBytes(10, kinds))...)
	}
	dense := protoBytes(2, protoBytes(1, ids.packed), protoBytes(8, lats.packed), protoBytes(9, lons.packed))
	return slices.Concat(protoBytes(1, table), protoBytes(2, dense), protoBytes(2, ways), protoBytes(2, relations))
}

func asPBF(block []byte, compress bool) []byte {
	return slices.Concat(pbfBlob("OSMHeader", protoBytes(4, []byte("DenseNodes")), compress), pbfBlob("OSMData", block, compress))
}

func TestEveryOSMFormatGivesTheSameTown(t *testing.T) {
	geometryJSON, geometryXML := withGeometry(town())
	for name, file := range map[string][]byte{
		"xml": asXML(town()), "pbf": asPBF(pbfBlock(town()), true), "overpass": asOverpass(town()),
		"overpass, saved again": regexp.MustCompile(`"id":(\d+)`).ReplaceAll(asOverpass(town()), []byte(`"id":"$1.0"`)),
		"overpass, nodes last":  asRecursedOverpass(town()), "overpass with geometry": geometryJSON, "xml with geometry": geometryXML,
	} {
		r := read(t, string(file), testArea(t))
		if want := "2 buildings; of the file's 4 buildings, left out 1 outside the area and 1 with an incomplete outline"; r.String() != want {
			t.Errorf("%s: got %q, want %q", name, r, want)
		}
		for _, c := range [][3]float64{{4.5, 4.5, 6}, {0.5, 2.5, 20}, {2.5, 0.5, 20}, {1.5, 1.5, 0}, {6.5, 0.5, 20}, {8.2, 8.2, 0}, {0.5, 6.5, 0}} {
			if got := roofAt(r, c[0], c[1]); got != c[2] {
				t.Errorf("%s: at %v, a roof of %g m", name, c, got)
			}
		}
	}
}

func TestDeletedWaysAreLeftOut(t *testing.T) {
	file := strings.Replace(string(asXML(town())), `<way id="1"`, `<way action="delete" id="1"`, 1)
	if r := read(t, file, testArea(t)); r.Buildings != 1 {
		t.Errorf("got %v", r)
	}
}

// BenchmarkRegionalExtract clips a million buildings to a site, and reports the memory that the process took.
func BenchmarkRegionalExtract(b *testing.B) {
	const side = 1000
	file := pbfBlob("OSMHeader", nil, true)
	for _, nodes := range []bool{true, false} {
		for y := range side {
			row := &osm.OSM{}
			for x := range side {
				id := osm.NodeID(4 * (y*side + x))
				row.Ways = append(row.Ways, &osm.Way{
					ID: osm.WayID(id), Tags: osm.Tags{{Key: "building", Value: "yes"}},
					Nodes: osm.WayNodes{{ID: id}, {ID: id + 1}, {ID: id + 2}, {ID: id + 3}, {ID: id}},
				})
				for i, corner := range [][2]int{{0, 0}, {1, 0}, {1, 1}, {0, 1}} {
					p := at(float64(3*x+corner[0]), float64(3*y+corner[1]))
					row.Nodes = append(row.Nodes, &osm.Node{ID: id + osm.NodeID(i), Lat: p.Lat, Lon: p.Lon})
				}
			}
			if nodes {
				row.Ways = nil
			} else {
				row.Nodes = nil
			}
			file = append(file, pbfBlob("OSMData", pbfBlock(row), true)...)
		}
	}
	for b.Loop() {
		r, err := readFrom(b.Context(), bytes.NewReader(file), Options{Area: testArea(b)})
		if err != nil || r.Buildings != 100 || r.Outside != side*side-100 {
			b.Fatalf("got %v, %v", r, err)
		}
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "MB-taken")
}

func FuzzOSMXML(f *testing.F) {
	_, geometry := withGeometry(town())
	f.Add(asXML(town()))
	f.Add(geometry)
	f.Fuzz(checkAnyFile)
}

func FuzzOverpass(f *testing.F) {
	geometry, _ := withGeometry(town())
	f.Add(asRecursedOverpass(town()))
	f.Add(geometry)
	f.Fuzz(checkAnyFile)
}

func FuzzPBF(f *testing.F) {
	f.Add(asPBF(pbfBlock(town()), true))
	f.Add(asPBF(pbfBlock(town()), false))
	f.Fuzz(checkAnyFile)
}

func TestEveryOSMFormatGivesTheSameWoods(t *testing.T) {
	wooded := town()
	wooded.Ways[6].Tags, wooded.Relations[0].Tags[0] = osm.Tags{{Key: "natural", Value: "wood"}}, osm.Tag{Key: "landuse", Value: "forest"}
	for name, file := range map[string][]byte{"xml": asXML(wooded), "pbf": asPBF(pbfBlock(wooded), true), "overpass": asOverpass(wooded)} {
		r, err := readFrom(t.Context(), strings.NewReader(string(file)), Options{Area: testArea(t), Woods: true, DefaultHeightM: 15})
		if want := "2 woods, 1 without a height taken as 15 m"; err != nil || r.String() != want {
			t.Errorf("%s: got %q, %v", name, r, err)
		}
		for _, c := range [][3]float64{{4.5, 4.5, 0}, {0.5, 2.5, 20}, {1.5, 1.5, 0}, {0.5, 6.5, 15}} {
			if got := roofAt(r, c[0], c[1]); got != c[2] {
				t.Errorf("%s: at %v, trees of %g m", name, c, got)
			}
		}
	}
}
