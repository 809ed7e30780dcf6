package illumination

import (
	"context"
	"math"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/units"
)

// ray is a vertical fan of paths that share one track over the ground.
type ray struct {
	origin, direction geo.Point // of this straight leg
	startM            float64   // the track's length up to origin
	across            float64   // how many beamwidths off the antenna's azimuth it left
	gain              float64   // of its reflections
	mirrors           []mirror
	crossed           float64 // footprints entered so far
	profile           profile
}

// mirror is a reflection, which holds only for the paths that meet the wall below its top.
type mirror struct {
	s, heightM float64
	source     int32
}

// launcher sends rays from the transmitter in every direction that matters.
type launcher struct {
	*tracer
	spacing, stepM, phase float64
	southWest, northEast  geo.Point              // of the window
	crossings             [][]buildings.Crossing // one buffer per order of reflection
	profiles              []profile
	weight                []float32 // per cell, of the unreflected rays
}

// launch traces the direct, over-roof and specular paths, and lights the walls.
func (t *tracer) launch(ctx context.Context) error {
	first, width, farthestM := t.sector()
	const raysPerCell, fewest = 2.5, 720
	count := int(max(width*farthestM*raysPerCell/t.grid.CellM, fewest))
	l := launcher{
		tracer: t, spacing: width / float64(count), stepM: t.grid.CellM / 2, weight: make([]float32, len(t.cells)),
		crossings: make([][]buildings.Crossing, t.Reflections+1), profiles: make([]profile, t.Reflections+1),
	}
	l.southWest, l.northEast = t.window.box(t.grid.CellM)
	mirrors := make([]mirror, 0, t.Reflections)
	for i := range count {
		if i%16 == 0 {
			if err := t.progress.Step(ctx, "tracing rays", i, count); err != nil {
				return err
			}
		}
		// Staggering the steps by the golden ratio keeps rings out of the map.
		_, l.phase = math.Modf(float64(i) * math.Phi)
		sin, cos := math.Sincos(first + (float64(i)+0.5)*l.spacing)
		direction := geo.Point{X: sin, Y: cos}
		r := ray{origin: t.from, direction: direction, gain: 1, mirrors: mirrors, profile: profile{{z: t.from.Z}}}
		if t.antenna != nil {
			r.across = beamwidthsOff(t.antenna, direction)
		}
		l.follow(r)
	}
	// Steps fall unevenly into cells, so dividing by their weight makes these averages exact.
	for i, w := range l.weight {
		c := &t.cells[i]
		if w == 0 {
			continue // under a roof
		}
		if shaded := w - c.clear; shaded > 0 {
			c.path.gain /= max(shaded, w/1000)
		}
		c.gain[direct], c.clear, c.crossed = c.gain[direct]/w, c.clear/w, c.crossed/w
	}
	return nil
}

// sector is the range of azimuths in which the traced region lies, and its farthest point.
func (t *tracer) sector() (first, width, farthestM float64) {
	ahead := t.low.Lerp(t.high, 0.5).Sub(t.from).Azimuth()
	least, most := 0.0, 0.0
	for _, corner := range []geo.Point{t.low, t.high, {X: t.low.X, Y: t.high.Y}, {X: t.high.X, Y: t.low.Y}} {
		offset := corner.Sub(t.from)
		angle := math.Remainder(offset.Azimuth()-ahead, 2*math.Pi)
		least, most, farthestM = min(least, angle), max(most, angle), max(farthestM, offset.GroundNorm())
	}
	if t.covers(t.from) {
		return 0, 2 * math.Pi, farthestM
	}
	return ahead + least, most - least, farthestM
}

// within is the stretch of a line that lies in the box from low to high. It is empty if enter > leave.
func within(origin, direction, low, high geo.Point) (enter, leave float64) {
	x0, x1 := (low.X-origin.X)/direction.X, (high.X-origin.X)/direction.X
	y0, y1 := (low.Y-origin.Y)/direction.Y, (high.Y-origin.Y)/direction.Y
	return max(0, min(x0, x1), min(y0, y1)), min(max(x0, x1), max(y0, y1))
}

func (l *launcher) follow(r ray) {
	order := len(r.mirrors)
	_, legM := within(r.origin, r.direction, l.low, l.high)
	if !(legM > 0) {
		return
	}
	if order > 0 {
		legM = min(legM, l.rangeM)
	}
	r.profile = append(l.profiles[order][:0], r.profile...)
	l.crossings[order] = l.set.Crossings(l.crossings[order], r.origin, r.origin.Add(r.direction.Scale(legM)))
	doneM, roofs := 0.0, 0
	for _, c := range l.crossings[order] {
		atM, w := c.T*legM, &l.set.Walls[c.Wall]
		if roofs == 0 || l.heightM >= w.HeightM {
			l.deposit(&r, doneM, atM)
		}
		doneM = atM
		hit := r.origin.Add(r.direction.Scale(atM))
		face := l.candidates.faceAt(c.Wall, hit.Sub(w.A).GroundNorm()/w.B.Sub(w.A).GroundNorm())
		if c.Entering {
			// A wall within another footprint is struck only where it rises above that roof.
			if exposed := roofs == 0 || l.top(w) > r.profile[len(r.profile)-1].z+1; exposed && (l.covers(hit) || r.startM+atM < marginM) {
				l.strike(&r, w, face, hit, r.startM+atM)
			}
			if roofs == 0 {
				r.crossed++
			}
			roofs++
		} else {
			roofs = max(roofs-1, 0)
		}
		r.profile = r.profile.over(r.startM+atM, l.top(w), face+1, l.wavelengthM)
		if order > 0 && !r.reaches(len(r.profile)-2, &r.profile[len(r.profile)-1]) {
			doneM = legM // every later path would pass above the mirror too
			break
		}
	}
	l.deposit(&r, doneM, legM)
	l.profiles[order] = r.profile
}

// reaches reports whether the path through edge i to end is strong enough to follow and meets all its mirrors.
func (r *ray) reaches(i int, end *edge) bool {
	const faintest = 1e-4 // diffuse scattering outweighs a path weaker than this
	if len(r.mirrors) > 0 && r.gain*end.gain < faintest {
		return false
	}
	for _, m := range r.mirrors {
		if r.profile.heightAt(m.s, i, end) > m.heightM {
			return false
		}
	}
	return true
}

// pattern is the antenna's gain for the path through edge i to end.
func (l *launcher) pattern(r *ray, i int, end *edge) float64 {
	if l.antenna == nil {
		return 1
	}
	if i > 0 {
		end = &r.profile[1]
	}
	return patternAt(l.antenna, r.across, end.angle).Ratio()
}

// strike lights a wall's face and sends the reflected ray on.
func (l *launcher) strike(r *ray, w *buildings.Wall, face int32, hit geo.Point, s float64) {
	const strips = 3
	if !l.Diffuse && len(r.mirrors) == l.Reflections {
		return
	}
	lit := false
	for strip := range strips {
		z := l.footM[w.Building] + w.HeightM*(float64(strip)+0.5)/strips
		i := r.profile.lastBefore(s, z)
		if end := r.profile.extend(i, s, z, l.wavelengthM); r.reaches(i, &end) {
			lit = true
			l.caught[face] += float32(r.gain * end.gain * l.pattern(r, i, &end) * (s * l.spacing * w.HeightM / strips) / (end.lengthM*end.lengthM + 1))
		}
	}
	if !lit || len(r.mirrors) == l.Reflections {
		return
	}
	normal := w.Normal()
	cos := -r.direction.Dot(normal)
	mirrored := *r
	mirrored.origin, mirrored.startM = hit.Add(normal.Scale(1e-3)), s
	mirrored.direction = r.direction.Add(normal.Scale(2 * cos))
	mirrored.gain *= wallReflectance(cos)
	mirrored.mirrors = append(mirrored.mirrors, mirror{s: s, heightM: l.top(w), source: face})
	l.follow(mirrored)
}

// deposit adds the ray's power to the cells along a stretch of its leg.
func (l *launcher) deposit(r *ray, fromM, toM float64) {
	enter, leave := within(r.origin, r.direction, l.southWest, l.northEast)
	fromM, toM = max(fromM, enter), min(toM, leave)
	for atM := (math.Ceil(fromM/l.stepM-l.phase) + l.phase) * l.stepM; atM < toM; atM += l.stepM {
		at := geo.Point{X: r.origin.X + atM*r.direction.X, Y: r.origin.Y + atM*r.direction.Y, Z: l.heightM}
		col := min(int((at.X-l.southWest.X)/l.grid.CellM), l.window.cols-1)
		row := min(int((at.Y-l.southWest.Y)/l.grid.CellM), l.window.rows-1)
		cell, s, z := row*l.window.cols+col, r.startM+atM, l.relief.raise(at).Z
		i := r.profile.lastBefore(s, z)
		end := r.profile.extend(i, s, z, l.wavelengthM)
		if r.reaches(i, &end) {
			l.arrive(r, cell, i, &end)
		}
	}
}

// arrive adds one step's path, through edge i to end, to a cell.
func (l *launcher) arrive(r *ray, cell, i int, end *edge) {
	c := &l.cells[cell]
	share := (end.s + 1e-3) * l.spacing * l.stepM / (l.grid.CellM * l.grid.CellM) // of the cell's area
	gain := share * r.gain * l.pattern(r, i, end)
	spread := float64(l.straightSq[cell]) / (end.lengthM*end.lengthM + 1)
	last := r.profile[i]
	if n := len(r.mirrors); n > 0 {
		if m := r.mirrors[n-1]; m.s >= last.s {
			last.source = m.source
		}
		if i > 0 {
			gain *= edgeEfficiency * end.gain
		}
		c.add(reflected, last.source, gain*spread)
		return
	}
	l.weight[cell] += float32(share)
	c.crossed += float32(share * r.crossed)
	if i == 0 {
		c.gain[direct] += float32(gain)
		c.clear += float32(share)
		return
	}
	c.add(diffracted, last.source, gain*edgeEfficiency*end.gain*spread)
	c.path.gain += float32(gain * detour(spread) * units.DB(-roofLoss(end.turned, end.lastTurn, r.crossed)).Ratio())
	c.path.scatterer, c.firstHop = last.source, r.profile[1].source
}
