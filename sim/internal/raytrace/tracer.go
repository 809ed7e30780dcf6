// Package raytrace finds the paths of a vertically polarised wave among vertical prisms on flat ground.
//
// A path has up to two bends at buildings: wall reflections, and at most one diffraction at a
// vertical edge. Each may also bounce once off the ground. The direct path diffracts over the roofs
// in its way, so every point receives something. Hills and trees then change the paths' strengths.
package raytrace

import (
	"math"
	"math/cmplx"
	"sync"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/units"
)

// Scene is what a Tracer traces.
type Scene struct {
	Buildings   *buildings.Set
	Walls       []Material // one per building
	Ground      Material
	Transmitter geo.Point // outdoors
	Frequency   units.Hertz
	// Pattern is the antenna's field in a direction, as a share of its peak. Nil means isotropic.
	Pattern func(direction geo.Point) float64
	// CeilingM is the height of the highest receiver. Above it some reflections may be missed.
	CeilingM float64
	// Terrain is the ground's altitude, and Trees their height. All other heights are above the ground.
	Terrain, Trees ground.Surface
}

// Path is one ray at the receiver.
type Path struct {
	// Gain is the complex amplitude: its squared magnitude is the path's power gain.
	Gain complex128
	// Direction is the unit vector along which the ray is travelling as it arrives.
	Direction geo.Point
}

// Power is the path's power gain.
func (p Path) Power() float64 { return real(p.Gain)*real(p.Gain) + imag(p.Gain)*imag(p.Gain) }

// Tracer traces one scene. It is safe for concurrent use.
type Tracer struct {
	Scene
	wavelengthM, wavenumber float64
	specular, diffracted    []*source
	tiles                   sync.Map // from a corner to its *tile
	negligible              float64  // a diffracted ray under this share of the power found so far is left out
}

// New does the work that all receivers share.
func New(scene Scene) *Tracer {
	t := &Tracer{Scene: scene, wavelengthM: scene.Frequency.WavelengthM(), negligible: 2e-3}
	t.wavenumber = 2 * math.Pi / t.wavelengthM
	t.specular, t.diffracted = t.findSources()
	return t
}

// Paths lists the rays that reach the receiver, the direct one first. It reuses the storage of dst.
func (t *Tracer) Paths(dst []Path, receiver geo.Point) []Path {
	return t.trace(dst, receiver, t.tile(receiver).all)
}

// SpecularPaths is Paths without diffraction at vertical edges, and several times faster.
func (t *Tracer) SpecularPaths(dst []Path, receiver geo.Point) []Path {
	return t.trace(dst, receiver, t.tile(receiver).specular)
}

func (t *Tracer) trace(dst []Path, receiver geo.Point, sources []*source) []Path {
	dst = append(dst[:0], t.direct(receiver))
	var r ray
	var total float64
	summed := 0
	for _, s := range sources {
		for ; summed < len(dst); summed++ {
			total += dst[summed].Power()
		}
		if !s.faces(receiver) || s.weakerThan(t.negligible*total, receiver, t.wavenumber) || !r.backtrack(s, receiver) {
			continue
		}
		// The direct path is already there. A bounced ray runs below its twin, so what stops that stops both.
		if s.parent != nil {
			if !t.clear(&r, receiver.Z) {
				continue
			}
			dst = t.appendRay(dst, &r, receiver.Z)
		}
		if receiver.Z > 0 && t.clear(&r, -receiver.Z) {
			dst = t.appendRay(dst, &r, -receiver.Z)
		}
	}
	if t.Terrain.Known() || t.Trees.Known() {
		t.overLandscape(dst, receiver)
	}
	return dst
}

// path completes a ray from its field relative to that at one metre, and its end directions.
func (t *Tracer) path(field complex128, lengthM float64, departure, arrival geo.Point) Path {
	scale := t.wavelengthM / (4 * math.Pi)
	if t.Pattern != nil {
		scale *= t.Pattern(departure)
	}
	return Path{
		Gain:      field * cmplx.Rect(scale, -t.wavenumber*lengthM),
		Direction: arrival.Scale(1 / max(arrival.Norm(), 1e-9)),
	}
}
