package wire_test

import (
	"fmt"
	"log"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
)

// What an MQTT client does with a tile of the map.
func Example() {
	fmt.Println("subscribe to", wire.Filter(wire.DefaultPrefix, "campus"))

	// A real client takes the grid from the rig's site message.
	grid, err := geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 10, 10, 5, []float64{1.5})
	if err != nil {
		log.Fatal(err)
	}
	m := radiomap.New(grid)

	name, payload := "cgm/campus/rig-1/map/0/0/0", []byte(`{
		"version": 1, "instance": "29e64783bb07fdbb", "revision": 16, "level": "dbm",
		"layer": 0, "x": 0, "y": 0, "cols": 2, "rows": 2,
		"power_dbm": [-83.25, -82.85, null, -91.4], "sigma_db": [2.1, 2.35, null, 5.02]}`)
	topic, err := wire.ParseTopic(wire.DefaultPrefix, name)
	if err != nil {
		log.Fatal(err)
	}
	if topic.Kind == wire.KindMap {
		tile, err := wire.Decode[wire.Map](payload)
		if err != nil {
			log.Fatal(err)
		}
		if err := tile.CopyTo(m); err != nil {
			log.Fatal(err)
		}
	}
	i := grid.Index(geo.Cell{Col: 1, Row: 1})
	fmt.Printf("%s: %.1f ± %.1f dBm\n", topic.Device, m.PowerDBm[i], m.SigmaDB[i])
	// Output:
	// subscribe to cgm/campus/#
	// rig-1: -91.4 ± 5.0 dBm
}
