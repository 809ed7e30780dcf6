package locate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/cholesky"
	"cgmap/model/estimate/internal/spatialgp"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// The columns of the regression. The last four are the first two harmonics of the bearing.
const (
	distance = iota
	steepness
	east
	north
	east2
	north2
	columns
)

const azimuths = 24

// sectorShare is the prior probability that an antenna is a sector's.
const sectorShare = 0.6

// regression gives the evidence for a position and an azimuth. The levels are
//
//	y = level − n·10·log₁₀ d + s·|sin e| + a·(cos(θ − φ) + ½·cos 2(θ − φ)) + shadowing,
//
// at the distance d, elevation e and bearing θ from it. The shadowing does not depend on the
// position, so it is factored once, and each position costs one triangular solve for each column.
type regression struct {
	trial   *spatialgp.Trial
	terrain ground.Surface
	points  []geo.Point // with Z an altitude
	cellM   float64
	// These are whitened, and all but the first have the level taken out.
	level, values []float64
	columns       [columns][]float64
	factor        cholesky.Factor
}

func newRegression(ctx context.Context, s site.Site, cells []radiomap.Observation, guess geo.Point) (*regression, error) {
	size := func(medianDB float64) spatialgp.Size { return spatialgp.Size{MedianDB: medianDB, Width: 0.6} }
	trial, err := spatialgp.Try(ctx, s.Grid, spatialgp.Hypothesis{
		MayHaveFloor: true,
		Sizes:        spatialgp.Sizes{spatialgp.Reading: size(2), spatialgp.Near: size(3), spatialgp.Middle: size(4), spatialgp.Far: size(4)},
		Trend:        []spatialgp.Normal{{}, {Mean: 2.5, Deviation: 1}},
		Describe: func(_ int, p *spatialgp.Point) {
			p.Features[1] = -10 * math.Log10(math.Hypot(p.At.Sub(guess).GroundNorm(), 50))
		},
	}, cells)
	if err != nil {
		return nil, err
	}
	r := &regression{trial: trial, terrain: s.Terrain.In(s.Grid.Frame), cellM: s.Grid.CellM, values: trial.Values}
	for _, o := range cells {
		r.points, r.level = append(r.points, r.terrain.Raise(s.Grid.Centre(o.Cell))), append(r.level, 1)
	}
	for k := range r.columns {
		r.columns[k] = make([]float64, len(cells))
	}
	trial.Whiten(r.level)
	floats.Scale(1/floats.Norm(r.level, 2), r.level)
	r.whiten(r.values)
	return r, nil
}

func (r *regression) whiten(v []float64) {
	r.trial.Whiten(v)
	floats.AddScaled(v, -floats.Dot(v, r.level), r.level)
}

func (r *regression) setBearings(from geo.Point, nearM float64) {
	for i, p := range r.points {
		d := p.Sub(from)
		scale := 1 / math.Sqrt(d.X*d.X+d.Y*d.Y+nearM*nearM)
		x, y := d.X*scale, d.Y*scale
		r.columns[east][i], r.columns[north][i], r.columns[east2][i], r.columns[north2][i] = x, y, 2*x*y, y*y-x*x
	}
	for _, column := range r.columns[east:] {
		r.whiten(column)
	}
}

func (r *regression) setDistances(from geo.Point, nearM float64) {
	from = r.terrain.Raise(from)
	for i, p := range r.points {
		d := p.Sub(from)
		squared := d.Dot(d) + nearM*nearM
		r.columns[distance][i], r.columns[steepness][i] = -5/math.Ln10*math.Log(squared), math.Abs(d.Z)/math.Sqrt(squared)
	}
	r.whiten(r.columns[distance])
	r.whiten(r.columns[steepness])
}

// antennas holds log likelihoods: of a sector at each azimuth, clockwise from north, and last of no sector.
type antennas [azimuths + 1]float64

// These priors are round figures near those that the default estimator has learned.
var (
	columnMeans      = [columns]float64{distance: 3.2, steepness: -10}
	columnDeviations = [columns]float64{0.8, 10, 2, 2, 1.5, 1.5}
)

const (
	sectorDB, sectorDeviationDB = 6, 2.5
	sizeCells                   = 8 // ν: how many cells the shadowing's prior size is worth
)

// likelihoods integrates out the coefficients, and the overall size of the shadowing. With the columns F
// scaled by their priors' deviations and the residuals r, it is −½·ln|I + FᵀF| − ½(n + ν)·ln(ν + rᵀ(I + FFᵀ)⁻¹r).
func (r *regression) likelihoods() (l antennas) {
	// The Gram matrix of the columns and, last, the residuals.
	var gram [columns + 1][columns + 1]float64
	for k := range columns {
		for m := range k + 1 {
			gram[k][m] = floats.Dot(r.columns[k], r.columns[m])
			gram[m][k] = gram[k][m]
		}
		gram[k][columns] = floats.Dot(r.columns[k], r.values)
	}
	squares := floats.Dot(r.values, r.values)
	var pull [columns]float64 // Fᵀr
	for k := range columns {
		pull[k] = gram[k][columns] - floats.Dot(gram[k][:columns], columnMeans[:])
		squares -= columnMeans[k] * (gram[k][columns] + pull[k])
	}
	r.factor.Compute(columns, func(k, m int) float64 {
		if k == m {
			return gram[k][k] + 1/(columnDeviations[k]*columnDeviations[k])
		}
		return gram[k][m]
	})
	explained := pull
	r.factor.Whiten(explained[:])
	squares -= floats.Dot(explained[:], explained[:])
	logDet := r.factor.LogDet()
	score := func(squares, logDet float64) float64 {
		return -(logDet + float64(len(r.values)+sizeCells)*math.Log(sizeCells+max(squares, 0))) / 2
	}
	l[azimuths] = score(squares, logDet)
	for a, u := range sectorColumns {
		// A sector adds one column g = F·u, with the precision gᵀK⁻¹g and the pull gᵀK⁻¹r.
		var overlap [columns]float64
		for k := range overlap {
			overlap[k] = floats.Dot(gram[k][east:columns], u[:])
		}
		precision := floats.Dot(overlap[east:], u[:])
		r.factor.Whiten(overlap[:])
		precision -= floats.Dot(overlap[:], overlap[:])
		own := floats.Dot(pull[east:], u[:]) - floats.Dot(overlap[:], explained[:])
		left, gain := own-sectorDB*precision, 1+precision*sectorDeviationDB*sectorDeviationDB
		l[a] = score(squares-sectorDB*(own+left)-left*left*sectorDeviationDB*sectorDeviationDB/gain, logDet+math.Log(gain))
	}
	return l
}

// sectorColumns has each azimuth's weights on the harmonics. The second has half the first's, as in a 3GPP pattern.
var sectorColumns = func() (all [azimuths][columns - east]float64) {
	for a := range all {
		x, y := math.Sincos(2 * math.Pi * float64(a) / azimuths)
		all[a] = [...]float64{x, y, x * y, (y*y - x*x) / 2}
	}
	return all
}()

// evaluate sums over the heights and the antennas.
func (r *regression) evaluate(p *Patch) {
	// The model is rough, so its likelihood is tempered.
	const temperature = 2.2
	heightsM := [...]float64{8, 30}
	// Neither the transmitter's place in the patch is known, nor the receiver's in its cell.
	nearM := math.Hypot(p.SideM, r.cellM) * 0.4
	r.setBearings(p.At, nearM)
	var all [len(heightsM)]antennas
	top := math.Inf(-1)
	for h, heightM := range heightsM {
		r.setDistances(geo.Point{X: p.At.X, Y: p.At.Y, Z: heightM}, nearM)
		all[h] = r.likelihoods()
		top = max(top, floats.Max(all[h][:]))
	}
	var total, sector, heightSum float64
	for h := range all {
		for a, l := range all[h] {
			weight := math.Exp((l-top)/temperature) * (1 - sectorShare)
			if a < azimuths {
				weight *= sectorShare / (1 - sectorShare) / azimuths
				sector += weight
				p.Facing = p.Facing.Add(geo.Point{X: sectorColumns[a][0], Y: sectorColumns[a][1]}.Scale(weight))
			}
			total, heightSum = total+weight, heightSum+weight*heightsM[h]
		}
	}
	p.logLikelihood, p.At.Z = top/temperature+math.Log(total), heightSum/total
	p.Sector, p.Facing = sector/total, p.Facing.Scale(1/max(sector, math.SmallestNonzeroFloat64))
}
