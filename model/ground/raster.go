// Package ground holds what lies under a site: the terrain's altitude, and the height of its trees.
package ground

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"cgmap/model/geo"
)

// MaxNodes bounds a raster to 4 MB. A large site gets a longer step.
const MaxNodes = 1 << 20

// Raster is a quantity in metres on a square lattice. Make one with NewRaster, and do not change it.
type Raster struct {
	// Frame has its origin at the south-west node. Columns run east and rows north.
	Frame      geo.Frame
	StepM      float64
	Cols, Rows int
	Values     []float32 // row by row, all finite

	digest string
}

// NewRaster checks a raster, and keeps values.
func NewRaster(southWest geo.LatLon, stepM float64, cols, rows int, values []float32) (*Raster, error) {
	const maxStepM, maxValueM, maxLatitudeDeg = 1e5, 1e4, 89
	switch {
	case !southWest.Valid() || math.Abs(southWest.Lat) > maxLatitudeDeg || !(stepM > 0 && stepM <= maxStepM):
		return nil, errors.New("a raster needs a corner on the globe and a step above 0 m")
	case cols < 2 || rows < 2 || cols > MaxNodes/rows || len(values) != cols*rows:
		return nil, fmt.Errorf("a raster needs from 2 × 2 to %d nodes, and a value for each", MaxNodes)
	case slices.ContainsFunc(values, func(v float32) bool { return !(v >= -maxValueM && v <= maxValueM) }):
		return nil, fmt.Errorf("a raster's values must be within ±%g m", float64(maxValueM))
	}
	r := &Raster{Frame: geo.NewFrame(southWest), StepM: stepM, Cols: cols, Rows: rows, Values: values}
	r.digest = digestOf(r.plain())
	return r, nil
}

// Digest changes with anything that Encode keeps. It is empty for nil.
func (r *Raster) Digest() string {
	if r == nil {
		return ""
	}
	return r.digest
}

// Under is the value at a position, as Surface.At gives it.
func (r *Raster) Under(p geo.LatLon) float64 {
	return Surface{raster: r, colsPerM: 1 / r.StepM, rowsPerM: 1 / r.StepM}.At(r.Frame.Local(p, 0))
}

// Covers reports whether a position lies among the nodes, or within a step of them.
func (r *Raster) Covers(p geo.LatLon) bool {
	at := r.Frame.Local(p, 0).Scale(1 / r.StepM)
	return at.X >= -1 && at.Y >= -1 && at.X <= float64(r.Cols) && at.Y <= float64(r.Rows)
}

// Surface is a raster seen from another frame. The zero value is 0 m everywhere.
type Surface struct {
	raster *Raster
	// Both frames are linear in latitude and longitude, so a node's index is linear in the position.
	col0, row0, colsPerM, rowsPerM float64
}

// In places a raster, which may be nil, in a frame.
func (r *Raster) In(frame geo.Frame) Surface {
	if r == nil {
		return Surface{}
	}
	const baseM = 1000
	origin, away := r.Frame.Local(frame.Origin(), 0), r.Frame.Local(frame.LatLon(geo.Point{X: baseM, Y: baseM}), 0)
	return Surface{
		raster: r, col0: origin.X / r.StepM, row0: origin.Y / r.StepM,
		colsPerM: (away.X - origin.X) / baseM / r.StepM, rowsPerM: (away.Y - origin.Y) / baseM / r.StepM,
	}
}

// Known reports whether there is a raster behind the surface.
func (s Surface) Known() bool { return s.raster != nil }

// StepM is the size of the smallest feature. It is infinite without a raster.
func (s Surface) StepM() float64 {
	if s.raster == nil {
		return math.Inf(1)
	}
	return s.raster.StepM
}

// At interpolates bilinearly under p. Beyond the raster it gives the value at the nearest edge.
func (s Surface) At(p geo.Point) float64 {
	r := s.raster
	if r == nil {
		return 0
	}
	col, east := between(s.col0+p.X*s.colsPerM, r.Cols)
	row, north := between(s.row0+p.Y*s.rowsPerM, r.Rows)
	v := r.Values[row*r.Cols+col:]
	south := float64(v[0]) + east*float64(v[1]-v[0])
	return south + north*(float64(v[r.Cols])+east*float64(v[r.Cols+1]-v[r.Cols])-south)
}

// Range gives the least and the greatest value within a box. Between lines of nodes the surface is bilinear,
// so both lie where those lines and the box's sides cross.
func (s Surface) Range(low, high geo.Point) (least, greatest float64) {
	r := s.raster
	if r == nil {
		return 0, 0
	}
	within := func(index float64, nodes int) float64 { return min(max(index, 0), float64(nodes-1)) }
	west, east := within(s.col0+low.X*s.colsPerM, r.Cols), within(s.col0+high.X*s.colsPerM, r.Cols)
	south, north := within(s.row0+low.Y*s.rowsPerM, r.Rows), within(s.row0+high.Y*s.rowsPerM, r.Rows)
	byIndex := Surface{raster: r, colsPerM: 1, rowsPerM: 1}
	least, greatest = math.Inf(1), math.Inf(-1)
	for row := south; row < math.Ceil(north)+1; row = math.Floor(row) + 1 {
		for col := west; col < math.Ceil(east)+1; col = math.Floor(col) + 1 {
			v := byIndex.At(geo.Point{X: min(col, east), Y: min(row, north)})
			least, greatest = min(least, v), max(greatest, v)
		}
	}
	return least, greatest
}

// between gives the node before a fractional index, and the share of the way to the next.
func between(index float64, nodes int) (node int, share float64) {
	switch {
	case !(index > 0):
		return 0, 0
	case index >= float64(nodes-1):
		return nodes - 2, 1
	}
	return int(index), index - float64(int(index))
}

// Raise turns a point whose Z is above the ground into one whose Z is an altitude.
func (s Surface) Raise(p geo.Point) geo.Point {
	p.Z += s.At(p)
	return p
}
