package spatialgp

import (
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

// projection relates a cell to the measurements. The posterior covariance of cells a and b is
// their prior's − a.explained·b.explained + a.trend·b.trend.
type projection struct {
	explained, trend []float64
}

// pathShare is the part of the Nugget and Edge terms that depends on where in the cell the rig passed. A
// measurement does not settle that part: another pass might fall on the shadow's other side.
const pathShare = 0.6

// predict gives the distribution of a cell's true value, and leaves its projection in dst.
func (l *local) predict(p *Point, dst *projection) gaussian {
	dst.explained, dst.trend = dst.explained[:0], dst.trend[:0]
	outlierVariance := 0.0
	for i := range l.points {
		dst.explained = append(dst.explained, l.variances.covariance(p, &l.points[i]))
		if l.points[i].cell == p.cell {
			outlierVariance = l.outlierVariance[i]
			dst.explained[i] += outlierVariance - pathShare*(l.variances[Nugget]+l.variances[Edge]*p.Edge*p.Edge)
		}
	}
	l.factor.Whiten(dst.explained)
	for k := range l.Trend {
		dst.trend = append(dst.trend, p.Features[k]-floats.Dot(l.features[k], dst.explained))
	}
	l.trend.Whiten(dst.trend)
	prior := l.variances.covariance(p, p)
	// Nearby measurements settle the features' error as far as they settle the terms.
	unexplained := max(prior-floats.Dot(dst.explained, dst.explained)+outlierVariance, 0)
	variance := unexplained + floats.Dot(dst.trend, dst.trend) + p.TrendVariance*min(unexplained/prior, 1)
	return gaussian{l.trendAt(p) + floats.Dot(dst.explained, l.residual), max(variance, noiseFloor)}
}

func (l *local) covariance(a, b *Point, pa, pb *projection) float64 {
	return l.variances.covariance(a, b) - floats.Dot(pa.explained, pb.explained) + floats.Dot(pa.trend, pb.trend)
}
