package spatialgp

import (
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// keptDatum is what an update and the covariance need of a datum of the last fit.
type keptDatum struct {
	power      units.DBm
	looks      float64
	cell       int32
	upperBound bool
}

// Shrink frees what the next fit can soon work out again.
func (e *Estimator) Shrink() {
	f := e.fit
	if f == nil || f.tree == nil {
		return
	}
	f.kept = make([]keptDatum, len(f.tree.data))
	for i, d := range f.tree.data {
		f.kept[i] = keptDatum{d.Power, d.Looks, int32(d.cell), d.UpperBound}
	}
	f.tree = nil
	for _, p := range f.posteriors {
		p.checked, p.heldOut = nil, nil
	}
}

// expand brings back the data after Shrink, in a tree without nodes.
func (f *fit) expand() {
	if f == nil || f.tree != nil {
		return
	}
	grid, data := f.tiling.grid, make([]datum, len(f.kept))
	for i, k := range f.kept {
		o := radiomap.Observation{Cell: grid.Cell(int(k.cell)), Power: k.power, Looks: k.looks, UpperBound: k.upperBound}
		data[i] = datum{Observation: o, cell: int(k.cell), at: grid.Centre(o.Cell)}
	}
	f.tree, f.kept = &tree{data: data}, nil
}
