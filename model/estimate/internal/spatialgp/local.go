package spatialgp

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/cholesky"
)

// local is a posterior conditioned on a few chosen cells, about the trend fitted to them all:
// universal kriging. Its storage is reused.
type local struct {
	*posterior
	points []Point
	// outlierVariance is an outlier's extra variance. It counts as its cell's own, so the map shows what was
	// measured there without spreading it.
	outlierVariance []float64
	factor          cholesky.Factor
	// Whitened by the factor: the readings less the trend, and each feature.
	residual []float64
	features [MaxFeatures][]float64
}

func (l *local) condition(p *posterior, data []datum, chosen []int) error {
	l.posterior, l.points, l.outlierVariance, l.residual = p, l.points[:0], l.outlierVariance[:0], l.residual[:0]
	for i, d := range chosen {
		l.points, l.outlierVariance = append(l.points, Point{}), append(l.outlierVariance, 0)
		if !data[d].UpperBound {
			l.outlierVariance[i] = p.readings[d].extraVariance
		}
		p.describe(data[d].cell, &l.points[i])
		l.residual = append(l.residual, p.readings[d].valueDB-l.trendAt(&l.points[i]))
	}
	ok := l.factor.Compute(len(chosen), func(i, j int) float64 {
		c := p.variances.covariance(&l.points[i], &l.points[j])
		if d := chosen[i]; i == j {
			c += p.variances[Reading]/data[d].Looks + p.readings[d].extraVariance + noiseFloor
		}
		return c
	})
	if !ok {
		return errSingular
	}
	l.factor.Whiten(l.residual)
	for k := range p.Trend {
		l.features[k] = l.features[k][:0]
		for i := range l.points {
			l.features[k] = append(l.features[k], l.points[i].Features[k])
		}
		l.factor.Whiten(l.features[k])
	}
	return nil
}

func (l *local) trendAt(p *Point) float64 {
	return p.mean + floats.Dot(p.Features[:len(l.Trend)], l.coefficients)
}

// batch is up to cholesky.Width cells that are predicted together, and how they relate to the measurements.
// The posterior covariance of two cells is their prior's − explained·explained + trend·trend.
type batch struct {
	count            int
	points           [cholesky.Width]Point
	values           [cholesky.Width]gaussian // the distributions of their true values
	explained, trend []cholesky.Lanes
}

// pathShare is the part of the Nugget and Edge terms that depends on where in the cell the rig passed. A
// measurement does not settle that part: another pass might fall on the shadow's other side.
const pathShare = 0.6

// predict fills in the rest of a batch from its points.
func (l *local) predict(b *batch) {
	b.explained = slices.Grow(b.explained[:0], len(l.points))[:len(l.points)]
	b.trend = slices.Grow(b.trend[:0], len(l.Trend))[:len(l.Trend)]
	clear(b.explained)
	clear(b.trend)
	points := b.points[:b.count]
	var outlierVariance, correction cholesky.Lanes
	for i := range l.points {
		l.variances.covariances(&l.points[i], points, &b.explained[i])
		for lane := range points {
			if p := &points[lane]; p.cell == l.points[i].cell {
				outlierVariance[lane] = l.outlierVariance[i]
				b.explained[i][lane] += l.outlierVariance[i] - pathShare*(l.variances[Nugget]+l.variances[Edge]*p.Edge*p.Edge)
			}
		}
	}
	l.factor.WhitenBatch(b.explained)
	for k := range b.trend {
		for lane := range points {
			b.trend[k][lane] = points[lane].Features[k]
		}
		cholesky.Eliminate(&b.trend[k], l.features[k], b.explained, 1)
	}
	l.trend.WhitenBatch(b.trend)
	cholesky.Eliminate(&correction, l.residual, b.explained, -1)
	explained, trend := cholesky.SquaredNorms(b.explained), cholesky.SquaredNorms(b.trend)
	for lane := range points {
		p := &points[lane]
		prior := l.variances.covariance(p, p)
		// Nearby measurements settle the features' error as far as they settle the terms.
		unexplained := max(prior-explained[lane]+outlierVariance[lane], 0)
		variance := unexplained + trend[lane] + p.TrendVariance*min(unexplained/prior, 1)
		b.values[lane] = gaussian{l.trendAt(p) + correction[lane], max(variance, noiseFloor)}
	}
}

// covariances visits the posterior covariances of one cell of the last predicted batch with all the cells before it.
func (l *local) covariances(batches []batch, lane int, visit func(cell int, covariance float64)) {
	last := &batches[len(batches)-1]
	explained, trend := make([]float64, len(last.explained)), make([]float64, len(last.trend))
	for i := range explained {
		explained[i] = last.explained[i][lane]
	}
	for k := range trend {
		trend[k] = -last.trend[k][lane]
	}
	for i := range batches {
		b := &batches[i]
		points := b.points[:b.count]
		if b == last {
			points = points[:lane]
		}
		var sum cholesky.Lanes
		l.variances.covariances(&last.points[lane], points, &sum)
		cholesky.Eliminate(&sum, explained, b.explained, 1)
		cholesky.Eliminate(&sum, trend, b.trend, 1)
		for other := range points {
			visit(i*cholesky.Width+other, sum[other])
		}
	}
}
