package collect_test

import (
	"testing"

	"cgmap/agent/mqttconn"
	"cgmap/model/geo"
)

func TestASalvagedRigsPartialCellDoesNotReplaceTheWholeOne(t *testing.T) {
	url, place := startBroker(t), square(t, 50, 5)
	c := startCentre(t, url, tempDB(t))
	rig := newScripted(t, "a", 1, place, 0)
	rig.measure(row(0))
	publish(t, url, append([]mqttconn.Message{rig.siteMessage()}, rig.measure(row(0))...)...)
	pass := int64(place.Grid.Cols)
	c.await(2 * pass)

	salvaged := newScripted(t, "a", 1, place, 0)
	salvaged.revision = rig.revision + 100
	publish(t, url, salvaged.measure(func(c geo.Cell) bool { return c.Row <= 1 })...)
	c.await(3 * pass)
}
