package illumination

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// scatter lets each wall's face radiate a share of the power it caught, by Lambert's law, to the
// cells and faces it sees. The brightest go first, so one pass carries power over several bounces.
func (t *tracer) scatter(ctx context.Context) error {
	type patch struct {
		wall int
		face int32
	}
	var patches []patch
	for _, wall := range t.walls {
		for i := range t.candidates.patches(wall) {
			face := t.candidates.face(wall, i)
			if p := t.candidates.positions[face]; t.covers(p) && !t.set.Indoors(p) {
				patches = append(patches, patch{wall, face})
			}
		}
	}
	slices.SortStableFunc(patches, func(a, b patch) int { return cmp.Compare(t.caught[b.face], t.caught[a.face]) })
	view := newViewshed(256)
	for done, p := range patches {
		if done%8 == 0 {
			if err := t.progress.Step(ctx, "scattering from walls", done, len(patches)); err != nil {
				return err
			}
		}
		if t.caught[p.face] == 0 {
			continue
		}
		at, normal := t.candidates.positions[p.face], t.set.Walls[p.wall].Normal()
		intensity, drop := wallAlbedo*float64(t.caught[p.face])/math.Pi, at.Z-t.heightM
		view.cast(&t.obstacles, at, t.heightM, t.rangeM/2)
		// flux is the power density at an offset. The patch's own size keeps it finite nearby.
		flux := func(dx, dy, groundM float64) float64 {
			squared := groundM*groundM + drop*drop + patchM
			return intensity * max(dx*normal.X+dy*normal.Y, 0) / (squared * math.Sqrt(squared))
		}
		view.cells(t.window, t.grid.CellM, func(cell int, dx, dy, groundM float64) {
			t.cells[cell].add(diffuse, p.face, flux(dx, dy, groundM)*float64(t.straightSq[cell]))
		})
		t.facesInView(view, func(face int32, dx, dy, groundM, areaM2 float64) {
			t.caught[face] += float32(min(flux(dx, dy, groundM)*areaM2, intensity))
		})
	}
	return nil
}

// facesInView visits the faces that a source sees, with their offset and the area they show it.
func (t *tracer) facesInView(view *viewshed, visit func(face int32, dx, dy, groundM, areaM2 float64)) {
	for _, wall := range view.walls {
		w, count := &t.set.Walls[wall], t.candidates.patches(wall)
		for i := range count {
			face := t.candidates.face(wall, i)
			offset := t.candidates.positions[face].Sub(view.from)
			facing := offset.Y*(w.B.X-w.A.X) - offset.X*(w.B.Y-w.A.Y)
			if facing <= 0 {
				continue
			}
			if groundM, seen := view.sees(offset.X, offset.Y); seen {
				visit(face, offset.X, offset.Y, groundM, facing/groundM/float64(count)*w.HeightM)
			}
		}
	}
}
