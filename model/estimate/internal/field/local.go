package field

import (
	"gonum.org/v1/gonum/floats"

	"cgmap/model/estimate/internal/gp"
)

// local is a posterior conditioned on a few chosen cells, about the trend fitted to them all:
// universal kriging. Its storage is reused.
type local struct {
	*posterior
	points []Point
	// odd is an outlier's extra variance. It counts as its cell's own, so the map shows what was
	// measured there without spreading it.
	odd    []float64
	factor gp.Dense
	// Whitened by the factor: the readings less the trend, and each feature.
	residual []float64
	features [MaxFeatures][]float64
}

func (l *local) condition(p *posterior, data []datum, chosen []int) error {
	l.posterior, l.points, l.odd, l.residual = p, l.points[:0], l.odd[:0], l.residual[:0]
	for i, d := range chosen {
		l.points, l.odd = append(l.points, Point{}), append(l.odd, 0)
		if !data[d].UpperBound {
			l.odd[i] = p.readings[d].doubt
		}
		p.describe(data[d].cell, &l.points[i])
		l.residual = append(l.residual, p.readings[d].valueDB-l.trendAt(&l.points[i]))
	}
	ok := l.factor.Factor(len(chosen), func(i, j int) float64 {
		c := p.variances.covariance(&l.points[i], &l.points[j])
		if d := chosen[i]; i == j {
			c += p.variances[Reading]/data[d].Looks + p.readings[d].doubt + noiseFloor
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

// pathShare is the part of the Own and Edge terms that depends on where in the cell the rig passed. A
// measurement does not settle that part: another pass might fall on the shadow's other side.
const pathShare = 0.6

// predict gives the belief in a cell's true value, and leaves its projection in dst.
func (l *local) predict(p *Point, dst *projection) belief {
	dst.explained, dst.trend = dst.explained[:0], dst.trend[:0]
	odd := 0.0
	for i := range l.points {
		dst.explained = append(dst.explained, l.variances.covariance(p, &l.points[i]))
		if l.points[i].cell == p.cell {
			odd = l.odd[i]
			dst.explained[i] += odd - pathShare*(l.variances[Own]+l.variances[Edge]*p.Edge*p.Edge)
		}
	}
	l.factor.Whiten(dst.explained)
	for k := range l.Trend {
		dst.trend = append(dst.trend, p.Features[k]-floats.Dot(l.features[k], dst.explained))
	}
	l.trend.Whiten(dst.trend)
	return belief{l.trendAt(p) + floats.Dot(dst.explained, l.residual), max(odd+l.covariance(p, p, dst, dst), noiseFloor)}
}

func (l *local) covariance(a, b *Point, pa, pb *projection) float64 {
	return l.variances.covariance(a, b) - floats.Dot(pa.explained, pb.explained) + floats.Dot(pa.trend, pb.trend)
}
