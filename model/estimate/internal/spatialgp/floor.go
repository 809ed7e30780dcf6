package spatialgp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/units"
)

// floor stands for a noise floor that nobody configured. Readings crowd together above one, so the
// process is fitted to levels in which the range below the knee is stretched again (a warped Gaussian
// process, after Snelson and others). With v = level − knee, the process's value is
//
//	z = level − stretch·(√(v² + w²) − v)/2,
//
// whose slope is 1 far above the knee and 1 + stretch far below. The zero value changes nothing.
type floor struct{ kneeDB, stretch float64 }

// kneeWidthDB is w: it rounds the corner about as adding the noise's power does.
const kneeWidthDB = 4

func (f floor) value(levelDB float64) float64 {
	v := levelDB - f.kneeDB
	return levelDB - f.stretch*(math.Sqrt(v*v+kneeWidthDB*kneeWidthDB)-v)/2
}

// level is the inverse of value.
func (f floor) level(value float64) float64 {
	z, half := value-f.kneeDB, f.stretch/2
	return f.kneeDB + ((1+half)*z+half*math.Sqrt(z*z+kneeWidthDB*kneeWidthDB*(1+f.stretch)))/(1+f.stretch)
}

// logJacobian turns the density of some data's values into that of their levels.
func (f floor) logJacobian(data []datum, chosen []int) (sum float64) {
	for _, d := range chosen {
		v := float64(data[d].Power) - f.kneeDB
		sum += math.Log1p(f.stretch / 2 * (1 - v/math.Hypot(v, kneeWidthDB)))
	}
	return sum
}

// stretched returns the data with values in place of levels.
func (f floor) stretched(data []datum) []datum {
	if f.stretch == 0 {
		return data
	}
	data = slices.Clone(data)
	for i, d := range data {
		data[i].Power = units.DBm(f.value(float64(d.Power)))
	}
	return data
}

// measured gives the mean and variance of the level for a normal value, by Gauss–Hermite quadrature.
func (f floor) measured(b gaussian) gaussian {
	if f.stretch == 0 {
		return b
	}
	nodes := [...]struct{ z, weight float64 }{{0, 8.0 / 15}, {-1.355626, 0.222076}, {1.355626, 0.222076}, {-2.856970, 0.0112573}, {2.856970, 0.0112573}}
	deviation, centre := math.Sqrt(b.variance), f.level(b.mean)
	var mean, square float64
	for _, node := range nodes[1:] {
		d := f.level(b.mean+node.z*deviation) - centre
		mean, square = mean+node.weight*d, square+node.weight*d*d
	}
	return gaussian{centre + mean, square - mean*mean}
}

// findFloor chooses the floor, or none, under which the factored system's cells are most likely.
// The covariance's overall size is still to be learned, so it is integrated out.
func (s *system) findFloor(data []datum) floor {
	// A bound says that the floor is known. sizeCells is how many cells the present size is worth.
	const fewest, sizeCells = 30, 6
	if len(data) < fewest || slices.ContainsFunc(data, func(d datum) bool { return d.UpperBound }) {
		return floor{}
	}
	levels := make([]float64, len(data))
	for i, d := range data {
		levels[i] = float64(d.Power)
	}
	slices.Sort(levels)
	// Where no reading stands clear of the lowest, any spread at all would pass for a floor's.
	if levels[len(levels)-1]-levels[len(levels)/10] < 2*kneeWidthDB {
		return floor{}
	}
	residual := make([]float64, len(s.data))
	logLikelihood := func(f floor) float64 {
		for i, d := range s.data {
			residual[i] = f.value(float64(data[d].Power)) - s.points[i].mean
		}
		floats.AddConst(-floats.Sum(residual)/float64(len(residual)), residual)
		return f.logJacobian(data, s.data) - float64(len(residual)+sizeCells)/2*math.Log(floats.Dot(residual, s.precision(residual))+sizeCells)
	}
	const cost = 3 // the log odds against a floor: a false one would promise its level everywhere
	best, most, lowDB := floor{}, logLikelihood(floor{})+cost, levels[len(levels)/10]
	for _, stretch := range []float64{0.5, 1, 2, 4} {
		for _, f := range []floor{{lowDB, stretch}, {lowDB + kneeWidthDB, stretch}} {
			if l := logLikelihood(f); l > most {
				best, most = f, l
			}
		}
	}
	return best
}
