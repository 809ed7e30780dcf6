// Package terrain works out what hills and trees take from the path between a transmitter and each cell.
package terrain

import (
	"math"

	"cgmap/model/units"
)

// medianEarthRadiusKm is the effective radius for a refractivity lapse of 45 N-units a kilometre.
const medianEarthRadiusKm = 6371.0 * 157 / (157 - 45)

// sample is one point of a terrain profile.
type sample struct {
	km       float64 // from the transmitter
	groundM  float64 // altitude
	clutterM float64 // above the ground
}

// path is the input of the delta-Bullington model of ITU-R P.1812, section 4.3, whose equation
// numbers and units (km, m and GHz) are kept here.
type path struct {
	profile       []sample // from the transmitter to the receiver, both included
	txM, rxM      float64  // the antennas' altitudes
	ghz           float64
	earthRadiusKm float64
	horizontal    bool    // polarisation
	seaShare      float64 // of the path's length
}

// diffraction holds the loss and the three that it is made of.
type diffraction struct {
	actual, smooth, spherical units.DB
}

// loss is equation 39: Bullington's construction over the real profile, corrected by how far the
// same construction falls short of the exact loss over a smooth sphere.
func (d diffraction) loss() units.DB { return d.actual + max(d.spherical-d.smooth, 0) }

func (p *path) lengthKm() float64 { return p.profile[len(p.profile)-1].km }

func (p *path) wavelengthM() float64 { return 0.2998 / p.ghz }

func (p *path) diffraction() diffraction {
	txGroundM, rxGroundM := p.smoothEarth()
	const lowestM = 0.01 // an antenna on the ground would have an infinite loss
	txM, rxM := max(p.txM-txGroundM, lowestM), max(p.rxM-rxGroundM, lowestM)
	return diffraction{actual: p.bullington(p.txM, p.rxM, 1), smooth: p.bullington(txM, rxM, 0), spherical: p.spherical(txM, rxM)}
}

// bullington is equations 13 to 21: one knife edge where the two antennas' horizons cross or, in
// sight, at the point that cuts deepest into the Fresnel zone. relief is 1 for the profile and 0 for a sphere.
func (p *path) bullington(txM, rxM, relief float64) units.DB {
	d := p.lengthKm()
	straight, bulge := (rxM-txM)/d, 500/p.earthRadiusKm
	// Slopes are relative to the straight line. clearance is ν·|ν| but for a constant.
	fromTx, fromRx, clearance := math.Inf(-1), math.Inf(-1), math.Inf(-1)
	for _, s := range p.profile[1 : len(p.profile)-1] {
		aboveM := relief*(s.groundM+s.clutterM) + bulge*s.km*(d-s.km) - txM - straight*s.km
		a, b := aboveM/s.km, aboveM/(d-s.km)
		fromTx, fromRx, clearance = max(fromTx, a), max(fromRx, b), max(clearance, a*math.Abs(b))
	}
	if fromTx > 0 {
		clearance = fromTx * fromRx // that of the point where the horizons cross
	}
	nu := math.Copysign(math.Sqrt(0.002*d/p.wavelengthM()*math.Abs(clearance)), clearance)
	if nu <= -0.78 {
		return 0
	}
	edge := 6.9 + 20*math.Log10(math.Hypot(nu-0.1, 1)+nu-0.1)
	return units.DB(edge + (1-math.Exp(-edge/6))*(10+0.02*d))
}

// smoothEarth is equations 83 to 89: the ends of the least-squares line through the ground, lowered
// by the highest obstruction, and never above the ground there.
func (p *path) smoothEarth() (txM, rxM float64) {
	d, last := p.lengthKm(), len(p.profile)-1
	var v1, v2, highest, fromTx, fromRx float64
	for i := 1; i <= last; i++ {
		a, b := p.profile[i-1], p.profile[i]
		v1 += (b.km - a.km) * (b.groundM + a.groundM)
		v2 += (b.km - a.km) * (b.groundM*(2*b.km+a.km) + a.groundM*(b.km+2*a.km))
		if aboveM := b.groundM - p.txM - (p.rxM-p.txM)*b.km/d; i < last && aboveM > 0 {
			highest, fromTx, fromRx = max(highest, aboveM), max(fromTx, aboveM/b.km), max(fromRx, aboveM/(d-b.km))
		}
	}
	txM, rxM = (2*v1*d-v2)/(d*d), (v2-v1*d)/(d*d)
	if highest > 0 {
		txM, rxM = txM-highest*fromTx/(fromTx+fromRx), rxM-highest*fromRx/(fromTx+fromRx)
	}
	return min(txM, p.profile[0].groundM), min(rxM, p.profile[last].groundM)
}

// spherical is equations 22 to 27, for antennas so high above a smooth sphere.
func (p *path) spherical(txM, rxM float64) units.DB {
	d, radius, roots := p.lengthKm(), p.earthRadiusKm, math.Sqrt(txM)+math.Sqrt(rxM)
	if horizonKm := math.Sqrt(0.002*radius) * roots; d >= horizonKm {
		return p.firstTerm(radius, txM, rxM)
	}
	c, m := (txM-rxM)/(txM+rxM), 250*d*d/(radius*(txM+rxM))
	b := 2 * math.Sqrt((m+1)/(3*m)) * math.Cos(math.Pi/3+math.Acos(1.5*c*math.Sqrt(3*m/((m+1)*(m+1)*(m+1))))/3)
	d1, d2 := d/2*(1+b), d/2*(1-b)
	clearanceM := ((txM-500*d1*d1/radius)*d2 + (rxM-500*d2*d2/radius)*d1) / d
	neededM := 17.456 * math.Sqrt(d1*d2*p.wavelengthM()/d)
	if !(clearanceM <= neededM) {
		return 0
	}
	return units.DB(1-clearanceM/neededM) * max(p.firstTerm(500*d*d/(roots*roots), txM, rxM), 0)
}

// firstTerm is equations 28 to 36: the first term of the residue series, over land and sea.
func (p *path) firstTerm(radiusKm, txM, rxM float64) units.DB {
	over := func(permittivity, siemensPerM float64) float64 {
		loss := 18 * siemensPerM / p.ghz
		k := 0.036 / math.Cbrt(radiusKm*p.ghz) / math.Sqrt(math.Hypot(permittivity-1, loss))
		if !p.horizontal {
			k *= math.Hypot(permittivity, loss)
		}
		beta := (1 + 1.6*k*k + 0.67*k*k*k*k) / (1 + 4.5*k*k + 1.53*k*k*k*k)
		x := 21.88 * beta * math.Cbrt(p.ghz/(radiusKm*radiusKm)) * p.lengthKm()
		distanceTerm := 11 + 10*math.Log10(x) - 17.6*x
		if x < 1.6 {
			distanceTerm = -20*math.Log10(x) - 5.6488*math.Pow(x, 1.425)
		}
		heightGain := func(heightM float64) float64 {
			b := 0.9575 * beta * beta * math.Cbrt(p.ghz*p.ghz/radiusKm) * heightM
			gain := 20 * math.Log10(b+0.1*b*b*b)
			if b > 2 {
				gain = 17.6*math.Sqrt(b-1.1) - 5*math.Log10(b-1.1) - 8
			}
			return max(gain, 2+20*math.Log10(k))
		}
		return -distanceTerm - heightGain(txM) - heightGain(rxM)
	}
	loss := (1 - p.seaShare) * over(22, 0.003)
	if p.seaShare > 0 {
		loss += p.seaShare * over(80, 5)
	}
	return units.DB(loss)
}
