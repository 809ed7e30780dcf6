package locate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/illumination"
	"cgmap/model/geo"
	"cgmap/model/site"
)

// regime holds the priors of one kind of site.
type regime struct {
	means, deviations []float64 // of the first so many columns
	// These are the scales of Student's t for the error in sight and out of it.
	seenDB, hiddenDB float64
}

// The first is a cluttered street, and the second smooth, bare walls. They are round figures from the public simulated scenes.
var regimes = [...]regime{
	{[]float64{0, 2.4, -2, -3.5, 0}, []float64{100, 0.3, 3, 1.5, 1}, 0.8, 3},
	{[]float64{0, 2.1, -3, -2, -3}, []float64{100, 0.3, 4, 2, 2}, 2, 6},
}

// LogLikelihood is that of the levels for a transmitter at this height above the place aimed from.
func (g *Sightlines) LogLikelihood(heightM float64) float64 {
	for i := range g.lines {
		l := &g.lines[i]
		g.describe(l, heightM)
		l.value = g.values[i] - float64(illumination.Pattern(g.antenna, l.to.Sub(geo.Point{Z: heightM})))
	}
	return max(g.regress(&regimes[0]), g.regress(&regimes[1]))
}

// regress fits the coefficients by iteratively reweighted least squares, and gives Laplace's approximation to the log evidence.
func (g *Sightlines) regress(r *regime) (logEvidence float64) {
	const iterations, freedom = 3, 4
	coefficients := append(g.coefficients[:0], r.means...)
	squaredMiss := func(l *line) (z2, variance float64) {
		variance = r.seenDB * r.seenDB
		if l.columns[sightBlocked] > 0 {
			variance = r.hiddenDB * r.hiddenDB
		}
		miss := l.value
		for k, c := range coefficients {
			miss -= c * l.columns[k]
		}
		return miss * miss / variance, variance
	}
	for iteration := range iterations {
		var normal [sightColumns][sightColumns]float64
		var pull [sightColumns]float64
		for k, deviation := range r.deviations {
			normal[k][k], pull[k] = 1/(deviation*deviation), r.means[k]/(deviation*deviation)
		}
		for i := range g.lines {
			l := &g.lines[i]
			z2, variance := squaredMiss(l)
			weight := (freedom + 1) / (freedom + z2) / variance
			if iteration == 0 { // the level is not yet known
				weight = 1 / (variance + r.hiddenDB*r.hiddenDB/4)
			}
			for k, x := range l.columns[:len(coefficients)] {
				pull[k] += weight * x * l.value
				for m := range k + 1 {
					normal[k][m] += weight * x * l.columns[m]
				}
			}
		}
		g.factor.Compute(len(coefficients), func(k, m int) float64 { return normal[k][m] })
		copy(coefficients, pull[:])
		g.factor.Solve(coefficients)
	}
	for k, c := range coefficients {
		z := (c - r.means[k]) / r.deviations[k]
		logEvidence -= z*z/2 + math.Log(r.deviations[k])
	}
	for i := range g.lines {
		z2, variance := squaredMiss(&g.lines[i])
		tail := 1 + z2/freedom
		logEvidence -= math.Log(variance*tail*tail*tail*tail*tail) / 2 // the power is freedom + 1
	}
	return logEvidence - g.factor.LogDet()/2
}

// aimDeviationDeg is how far a sector may face from the best of the azimuths that are tried.
const aimDeviationDeg = 10

var sectorRegime = regime{[]float64{0, 2.1, -3, -2, -3, 1, 0}, []float64{100, 0.3, 4, 2, 2, 0.25, aimDeviationDeg}, 2, 6}

// UsualSector is the antenna that an unknown one is taken for.
func UsualSector(azimuthDeg float64) *site.Antenna {
	return &site.Antenna{AzimuthDeg: azimuthDeg, BeamwidthDeg: site.DefaultBeamwidthDeg, DowntiltDeg: site.DefaultDowntiltDeg}
}

// sectorGains is its level pattern, at each step of azimuth from its own.
var sectorGains = func() (gainsDB [azimuths]float64) {
	for step := range gainsDB {
		gainsDB[step] = float64(illumination.Pattern(UsualSector(0), Boresight(stepDeg*float64(step))))
	}
	return gainsDB
}()

const stepDeg = 360 / azimuths

// Boresight is the level unit vector at an azimuth.
func Boresight(azimuthDeg float64) geo.Point {
	east, north := math.Sincos(azimuthDeg * math.Pi / 180)
	return geo.Point{X: east, Y: north}
}

// likeliestAzimuth is the step whose pattern best explains what the priors leave of the levels.
func (g *Sightlines) likeliestAzimuth() (azimuthDeg float64) {
	const hiddenWeight = 0.25
	var weights, sums [azimuths]float64
	for i := range g.lines {
		l, weight := &g.lines[i], 1.0
		if l.columns[sightBlocked] > 0 {
			weight = hiddenWeight
		}
		weights[l.step] += weight
		sums[l.step] += weight * (l.value - floats.Dot(sectorRegime.means[:sightPattern], l.columns[:sightPattern]))
	}
	total, sum, least := floats.Sum(weights[:]), floats.Sum(sums[:]), math.Inf(1)
	for aim := range azimuths {
		squares, left := 0.0, sum
		for step, weight := range weights {
			gain := sectorGains[(step-aim+azimuths)%azimuths]
			squares, left = squares+gain*(weight*gain-2*sums[step]), left-weight*gain
		}
		if squares -= left * left / total; squares < least {
			least, azimuthDeg = squares, stepDeg*float64(aim)
		}
	}
	return azimuthDeg
}

// asSector follows LogLikelihood at the same height. It gives that of a sector whose azimuth is unknown.
func (g *Sightlines) asSector(heightM float64) (logLikelihood, azimuthDeg float64) {
	azimuthDeg = g.likeliestAzimuth()
	left, right := UsualSector(azimuthDeg-stepDeg/3), UsualSector(azimuthDeg+stepDeg/3)
	for i := range g.lines {
		l := &g.lines[i]
		offset := l.to.Sub(geo.Point{Z: heightM})
		a, b := float64(illumination.Pattern(left, offset)), float64(illumination.Pattern(right, offset))
		l.columns[sightPattern], l.columns[sightAim] = (a+b)/2, (b-a)/(right.AzimuthDeg-left.AzimuthDeg)
	}
	// The azimuth's prior is uniform, of which the regression's normal one covers a part.
	logLikelihood = g.regress(&sectorRegime) + math.Log(aimDeviationDeg*math.Sqrt(2*math.Pi)/360)
	return logLikelihood, azimuthDeg + g.coefficients[sightAim]
}

// AboveRoofM is how high an antenna on a building is taken to stand above its roof.
const AboveRoofM = 2

// evaluate sums over the heights at which an antenna could stand, and over its being a sector's or not.
func (g *Sightlines) evaluate(p *Patch) {
	const impossible = -1e6
	temperature := 1.2 * g.Crowding
	heightsM := []float64{1.5, 8, 16, 24, 35}
	roofM := 0.0
	if holder, found := g.Set.At(p.At); found {
		roofM = g.HeightsM[holder]
		heightsM = append(heightsM, roofM+AboveRoofM)
	}
	g.Aim(p.At, geo.Point{})
	// The second half is of sectors.
	logs, azimuthsDeg := slices.Repeat([]float64{impossible}, 2*len(heightsM)), make([]float64, len(heightsM))
	sectors := logs[len(heightsM):]
	for h, heightM := range heightsM {
		if heightM < roofM {
			continue
		}
		logs[h] = g.LogLikelihood(heightM) / temperature
		if g.MayBeSector && heightM > geo.MaxVehicleHeightM {
			sectors[h], azimuthsDeg[h] = g.asSector(heightM)
			sectors[h] /= temperature
		}
	}
	p.logLikelihood, p.At.Z = floats.LogSumExp(logs), heightsM[floats.MaxIdx(logs)%len(heightsM)]
	p.Sector, p.Facing = math.Exp(floats.LogSumExp(sectors)-p.logLikelihood), Boresight(azimuthsDeg[floats.MaxIdx(sectors)])
}

// Advantage is the log likelihood by which the best position by sight beats the best by distance alone, with any spread.
func (g *Sightlines) Advantage(bySight, byLevels *Posterior) float64 {
	at := func(p geo.Point) float64 {
		g.Aim(p, geo.Point{})
		return g.LogLikelihood(p.Z)
	}
	best := bySight.Patches[0]
	seen, blind := at(best.At), math.Inf(-1)
	if best.Sector > 0.5 {
		seen, _ = g.asSector(best.At.Z)
	}
	for _, p := range byLevels.Draw(8) {
		at(p.At)
		for i := range g.lines {
			clear(g.lines[i].columns[sightBlocked:])
		}
		for _, scaleDB := range []float64{1.5, 2.5, 4, 6, 9} {
			blind = max(blind, g.regress(&regime{[]float64{0, 3}, []float64{100, 1}, scaleDB, scaleDB}))
		}
	}
	return seen - blind
}
