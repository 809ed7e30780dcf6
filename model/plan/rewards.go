package plan

import (
	"context"
	"math"

	"cgmap/model/geo"
	"cgmap/model/plan/internal/orienteering"
)

// rewardMap is the map as a route sees it: square blocks of cells, each worth the error left in it.
type rewardMap struct {
	orienteering.RewardGrid
	grid geo.Grid
	side int
	// stops has, by block, the unmeasured cell to stop at, or −1 if none is within reach.
	stops []int32
}

// newRewardMap values a cell by the square of its variance, because the largest errors are larger
// still than sigma says. Without a map all cells are alike.
func (p *Planner) newRewardMap(ctx context.Context, k Knowledge, allowed func(geo.Point) bool) (*rewardMap, error) {
	const mostBlocksAcross = 100
	side := (max(p.grid.Cols, p.grid.Rows) + mostBlocksAcross - 1) / mostBlocksAcross
	s := &rewardMap{grid: p.grid, side: side}
	s.Shape = geo.Grid{Cols: (p.grid.Cols + side - 1) / side, Rows: (p.grid.Rows + side - 1) / side, HeightsM: p.grid.HeightsM}
	s.Reward, s.stops = make([]float64, s.Shape.Len()), make([]int32, s.Shape.Len())
	for block := range s.stops {
		s.stops[block] = -1
	}
	offCentre := func(c geo.Cell) float64 {
		return math.Hypot(float64(c.Col%side-side/2), float64(c.Row%side-side/2))
	}
	found := false
	err := p.eachUnmeasured(ctx, k, func(index int, at geo.Point) {
		cell, block, value := p.grid.Cell(index), s.blockAt(at), 1.0
		if k.Map != nil {
			variance := float64(k.Map.SigmaDB[index] * k.Map.SigmaDB[index])
			value = variance * variance
		}
		s.Reward[block] += value
		if stop := int(s.stops[block]); (stop < 0 || offCentre(cell) < offCentre(p.grid.Cell(stop))) && p.spaces[at.Z] != nil && allowed(at) {
			s.stops[block], found = int32(index), true
		}
	})
	if err == nil && !found {
		err = errNowhereLeft
	}
	return s, err
}

func (s *rewardMap) blockAt(at geo.Point) int {
	at.X, at.Y = min(max(at.X, 0), s.grid.WidthM()-s.grid.CellM/2), min(max(at.Y, 0), s.grid.LengthM()-s.grid.CellM/2)
	c, _ := s.grid.Locate(at)
	return s.Shape.Index(geo.Cell{Layer: c.Layer, Col: c.Col / s.side, Row: c.Row / s.side})
}

func (s *rewardMap) stopAt(block int) geo.Point {
	return s.grid.Centre(s.grid.Cell(int(s.stops[block])))
}

func (s *rewardMap) blockM() float64 { return float64(s.side) * s.grid.CellM }

// eachUnmeasured visits the outdoor cells that have no measurement.
func (p *Planner) eachUnmeasured(ctx context.Context, k Knowledge, visit func(index int, centre geo.Point)) error {
	const cellsPerStep = 4096
	measured := make([]bool, p.grid.Len())
	for _, o := range k.Measured {
		measured[p.grid.Index(o.Cell)] = true
	}
	for index := range measured {
		if index%cellsPerStep == 0 {
			if err := p.step(ctx, index, len(measured)); err != nil {
				return err
			}
		}
		if at := p.grid.Centre(p.grid.Cell(index)); !measured[index] && !p.built.Indoors(at) {
			visit(index, at)
		}
	}
	return nil
}
