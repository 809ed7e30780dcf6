package wire

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// TileHeader starts the payload of a tile.
type TileHeader struct {
	Header
	Revision uint64      `json:"revision"`
	Level    units.Level `json:"level"`
	Layer    int         `json:"layer"`
	X        int         `json:"x"`
	Y        int         `json:"y"`
	// Cols and Rows are under survey.TileSide at the grid's east and north edges.
	Cols int `json:"cols"`
	Rows int `json:"rows"`
	// Source is set in a network. Compare its Key with the topic's.
	Source Source `json:"source,omitzero"`
}

// NewTileHeader names one state of one of the grid's tiles.
func NewTileHeader(instance string, revision uint64, level units.Level, grid geo.Grid, tile survey.Tile) TileHeader {
	cols, rows := tile.Size(grid)
	return TileHeader{Header: NewHeader(instance), Revision: revision, Level: level, Layer: tile.Layer, X: tile.X, Y: tile.Y, Cols: cols, Rows: rows}
}

// Tile is the tile that the payload says it is. Compare it with the topic's.
func (h TileHeader) Tile() survey.Tile { return survey.Tile{Layer: h.Layer, X: h.X, Y: h.Y} }

// Fits refuses a tile that is not one of the grid's.
func (h TileHeader) Fits(grid geo.Grid) error {
	if cols, rows := h.Tile().Size(grid); !h.Tile().In(grid) || cols != h.Cols || rows != h.Rows {
		return fmt.Errorf("tile %d/%d/%d of %d × %d cells is not one of the grid's", h.Layer, h.X, h.Y, h.Cols, h.Rows)
	}
	return nil
}

func (h TileHeader) cell(index int) geo.Cell {
	c := h.Tile().Corner()
	c.Col, c.Row = c.Col+index%h.Cols, c.Row+index/h.Cols
	return c
}

func (h TileHeader) check() error {
	if min(h.Layer, h.X, h.Y) < 0 || h.Layer >= geo.MaxLayers || max(h.X, h.Y) > geo.MaxCells/survey.TileSide ||
		min(h.Cols, h.Rows) < 1 || max(h.Cols, h.Rows) > survey.TileSide {
		return errors.New("layer, x, y, cols or rows is out of range")
	}
	return cmp.Or(checkRevision(h.Revision), checkLevel(h.Level), h.Source.check())
}

// Cells is a tile of measured statistics. Its lists have one item for each measured cell.
type Cells struct {
	TileHeader
	// SiteID shows that a tile belongs to a site even after the rig's fresh database has replaced
	// the site message that came with it.
	SiteID   string    `json:"site_id,omitempty"`
	Index    []int     `json:"index"` // row × Cols + column, ascending
	PowerDBm Levels    `json:"power_dbm"`
	Samples  []int64   `json:"samples"`
	Looks    []int64   `json:"looks"`
	WeightM  []float64 `json:"weight_m"`
	// FloorShare is left out where it is zero throughout.
	FloorShare []float64 `json:"floor_share,omitempty"`
}

// NewCells describes the measured cells of a tile, which must be in index order.
func NewCells(h TileHeader, cells []survey.CellStats) Cells {
	p := Cells{TileHeader: h}
	corner := h.Tile().Corner()
	anyAtFloor := slices.ContainsFunc(cells, func(c survey.CellStats) bool { return c.FloorShare > 0 })
	for _, c := range cells {
		p.Index = append(p.Index, (c.Cell.Row-corner.Row)*h.Cols+c.Cell.Col-corner.Col)
		p.PowerDBm = append(p.PowerDBm, float32(Round(c.Power(), 2)))
		p.Samples, p.Looks = append(p.Samples, c.Samples), append(p.Looks, c.Looks)
		p.WeightM = append(p.WeightM, Round(c.WeightM, max(0, 2-int(math.Floor(math.Log10(c.WeightM)))))) // three digits
		if anyAtFloor {
			// Rounding down keeps a value from turning into an upper bound.
			p.FloorShare = append(p.FloorShare, math.Floor(c.FloorShare*1000+1e-9)/1000)
		}
	}
	return p
}

// Stats is the inverse of NewCells, to within 0.01 dB of power and 0.5 % of weight.
func (p Cells) Stats() []survey.CellStats {
	cells := make([]survey.CellStats, len(p.Index))
	for i, index := range p.Index {
		s := survey.Stats{Samples: p.Samples[i], Looks: p.Looks[i], WeightM: p.WeightM[i], Mean: 1}
		if len(p.FloorShare) > 0 {
			s.FloorShare = p.FloorShare[i]
		}
		s.Mean = (units.DBm(Round(p.PowerDBm[i], 2)) - s.Power()).MilliWatt()
		cells[i] = survey.CellStats{Cell: p.cell(index), Stats: s}
	}
	return cells
}

func (p Cells) check() error {
	if err := p.TileHeader.check(); err != nil {
		return err
	}
	n := len(p.Index)
	if n == 0 || len(p.PowerDBm) != n || len(p.Samples) != n || len(p.Looks) != n || len(p.WeightM) != n ||
		len(p.FloorShare) != n && len(p.FloorShare) != 0 {
		return errors.New("index, power_dbm, samples, looks, weight_m and floor_share must have an item for each cell")
	}
	for i, index := range p.Index {
		if index < 0 || index >= p.Cols*p.Rows || i > 0 && index <= p.Index[i-1] {
			return errors.New("index must ascend, within the tile")
		}
	}
	for i, c := range p.Stats() {
		if !c.Valid() {
			return fmt.Errorf("the cell with index %d has statistics that no readings could give", p.Index[i])
		}
	}
	return nil
}

// Map is a tile of the estimate. Its lists run row by row from the south-west.
type Map struct {
	TileHeader
	PowerDBm Levels `json:"power_dbm"`
	SigmaDB  Levels `json:"sigma_db"`
}

// CopyTo writes the tile into a whole map, if it Fits.
func (p Map) CopyTo(m *radiomap.Map) error {
	if err := p.Fits(m.Grid); err != nil {
		return err
	}
	for index := range p.PowerDBm {
		i := m.Grid.Index(p.cell(index))
		m.PowerDBm[i], m.SigmaDB[i] = p.PowerDBm[index], p.SigmaDB[index]
	}
	return nil
}

func (p Map) check() error {
	if err := p.TileHeader.check(); err != nil {
		return err
	}
	if n := p.Cols * p.Rows; len(p.PowerDBm) != n || len(p.SigmaDB) != n {
		return errors.New("power_dbm and sigma_db must have cols × rows items")
	}
	for i := range p.PowerDBm {
		power, sigma := float64(p.PowerDBm[i]), float64(p.SigmaDB[i])
		if math.IsNaN(power) != math.IsNaN(sigma) || math.Abs(power) > maxLevelDBm || sigma < 0 || sigma > maxLevelDBm {
			return fmt.Errorf("the cell with index %d has an impossible power or sigma", i)
		}
	}
	return nil
}

// Levels are values in decibels. In JSON they have two decimals, and NaN is null.
type Levels []float32

// MarshalJSON implements json.Marshaler.
func (l Levels) MarshalJSON() ([]byte, error) {
	out := append(make([]byte, 0, 8*len(l)+2), '[')
	for i, value := range l {
		if i > 0 {
			out = append(out, ',')
		}
		if math.IsNaN(float64(value)) {
			out = append(out, "null"...)
		} else {
			out = strconv.AppendFloat(out, Round(value, 2), 'f', -1, 64)
		}
	}
	return append(out, ']'), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (l *Levels) UnmarshalJSON(data []byte) error {
	var values []*float32
	if err := json.Unmarshal(data, &values); err != nil {
		return err
	}
	*l = make(Levels, len(values))
	for i, value := range values {
		(*l)[i] = float32(math.NaN())
		if value != nil {
			(*l)[i] = *value
		}
	}
	return nil
}
