package spatialgp

import (
	"math"

	"cgmap/model/geo"
)

// Size is a log-normal prior on a term's standard deviation. The zero value leaves the term out.
type Size struct {
	MedianDB float64
	Width    float64 // the standard deviation of its natural logarithm
}

// Sizes holds a prior for each term.
type Sizes [terms]Size

// Normal is a normal prior on a coefficient. For standard normal z, coefficient k is
// Mean + Deviation·z[k] + Σ Loadings[j]·z[1+j], which is a row of the prior's Cholesky factor.
type Normal struct {
	Mean, Deviation float64
	Loadings        []float64
}

// Hypothesis is one explanation of a site, before any measurement.
type Hypothesis struct {
	// LogPrior is that of its probability, but for a constant.
	LogPrior float64
	// MayHaveFloor lets it find a noise floor in the readings.
	MayHaveFloor bool
	Sizes        Sizes
	// Trend holds a prior on each feature's coefficient. The first is the level's, and is ignored.
	Trend []Normal
	// Describe fills in a cell's point, whose position is set and whose other fields are zero.
	Describe func(cell int, p *Point)
}

// unknownLevelDB is the level's prior deviation: receivers are rarely calibrated.
const unknownLevelDB = 100

// prior is a hypothesis placed on a survey.
type prior struct {
	*Hypothesis
	grid                 geo.Grid
	passes               geo.Point // the unit vector along which the survey mostly runs
	levelDB, levelSpread float64
}

func (h *prior) describe(cell int, p *Point) {
	*p = Point{At: h.grid.Centre(h.grid.Cell(cell)), cell: cell}
	h.Describe(cell, p)
	p.Features[0], p.mean = h.levelSpread, h.levelDB+p.OffsetDB
	for k := 1; k < len(h.Trend); k++ {
		p.mean += h.Trend[k].Mean * p.Features[k]
		for j, loading := range h.Trend[k].Loadings {
			p.Features[1+j] += loading * p.Features[k]
		}
		p.Features[k] *= h.Trend[k].Deviation
	}
	p.along = p.At.Dot(h.passes) / passAlongM
	p.across = (p.At.X*h.passes.Y - p.At.Y*h.passes.X) / passAcrossM
}

func (s *Sizes) medians() variances {
	var v variances
	for t, size := range s {
		v[t] = size.MedianDB * size.MedianDB
	}
	return v
}

// passDirection finds the direction in which the measured cells line up best.
func passDirection(data []datum) geo.Point {
	const directions, mostCells = 60, 200
	var votes [directions]float64
	stride := len(data)/mostCells + 1
	for i := 0; i < len(data); i += stride {
		for j := 0; j < i; j += stride {
			d := data[i].at.Sub(data[j].at)
			lengthM := d.GroundNorm()
			if lengthM < 2*passAcrossM {
				continue
			}
			// A pair votes for every direction that would put its two cells on one pass.
			centre, weight := d.Azimuth()/math.Pi*directions, decay(lengthM/(2*passAlongM))
			halfWidth := passAcrossM / lengthM / math.Pi * directions
			for k := math.Ceil(centre - halfWidth); k < centre+halfWidth; k++ {
				votes[(int(k)+2*directions)%directions] += weight * (1 - math.Abs(k-centre)/halfWidth)
			}
		}
	}
	best := 0
	for k, v := range votes {
		if v > votes[best]*(1+1e-9) { // a tie must fall the same way on every processor
			best = k
		}
	}
	east, north := math.Sincos(float64(best) * math.Pi / directions)
	return geo.Point{X: east, Y: north}
}
