package web

import (
	"encoding/binary"
	"math"

	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// The events of a stream, besides the model, which is as on MQTT. They are private
// to the page: page/types.js describes them for it.

// overviewEvent comes first, and again whenever it changes.
type overviewEvent struct {
	Collector  bool     `json:"collector"`
	BrokerDown bool     `json:"broker_down"`
	Recorded   bool     `json:"recorded,omitempty"`
	Surveys    []string `json:"surveys"`
	Survey     string   `json:"survey"`
	Problems   []string `json:"problems,omitempty"`
	Notices    []string `json:"notices,omitempty"`
}

// siteEvent has no list of transmitters, which comes in events of its own.
type siteEvent struct {
	wire.Site
	IsNetwork bool `json:"is_network,omitempty"`
}

// tickEvent says that the page has all there is, and that the server is alive. Times are seconds
// since the server started, as neither side's calendar can be trusted.
type tickEvent struct {
	NowS float64 `json:"now_s"`
}

type rigEvent struct {
	rigState
	HeardS *float64 `json:"heard_s,omitempty"`
}

type trackEvent struct {
	Device string `json:"device"`
	addition[trackPoint]
}

// cellsEvent lists the measured cells of a tile.
type cellsEvent struct {
	Cells []measuredCell `json:"cells"`
}

type measuredCell struct {
	Index      int     `json:"i"` // within the layer
	Power      float64 `json:"dbm"`
	Samples    int64   `json:"n"`
	UpperBound bool    `json:"bound,omitempty"`
	// Transmitter is the number of the strongest, among a whole network's cells.
	Transmitter uint32 `json:"by,omitempty"`
}

func newCellsEvent(grid geo.Grid, cells []survey.CellStats) cellsEvent {
	event := cellsEvent{Cells: make([]measuredCell, len(cells))}
	for i, c := range cells {
		event.Cells[i] = measuredCell{Index: c.Cell.Row*grid.Cols + c.Cell.Col, Power: wire.Round(c.Power(), 2), Samples: c.Samples, UpperBound: c.UpperBound()}
	}
	return event
}

// mapEvent is a tile of the estimate. Packed, it takes under half the bytes of JSON numbers.
type mapEvent struct {
	Col  int `json:"col"`
	Row  int `json:"row"`
	Cols int `json:"cols"`
	// Levels holds each cell's power and sigma, as big-endian hundredths of a decibel in two bytes.
	Levels []byte `json:"levels"`
}

func newMapEvent(grid geo.Grid, tile survey.Tile, values store.MapValues) mapEvent {
	cols, _ := tile.Size(grid)
	event := mapEvent{Col: tile.Corner().Col, Row: tile.Corner().Row, Cols: cols, Levels: make([]byte, 0, 4*len(values.PowerDBm))}
	for i, power := range values.PowerDBm {
		event.Levels = appendLevel(appendLevel(event.Levels, power), values.SigmaDB[i])
	}
	return event
}

func appendLevel(out []byte, level float32) []byte {
	hundredths := int16(math.MinInt16) // not on the map
	if !math.IsNaN(float64(level)) {
		hundredths = int16(max(-math.MaxInt16, min(math.MaxInt16, math.Round(float64(level)*100))))
	}
	return binary.BigEndian.AppendUint16(out, uint16(hundredths))
}
