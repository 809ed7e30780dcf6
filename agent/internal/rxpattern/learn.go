package rxpattern

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"cgmap/model/geo"
	"cgmap/model/units"
)

const (
	// On a measured flight four harmonics were little better than two, and eight were worse.
	harmonics = 2
	terms     = 2 * harmonics

	// Two passes are compared if they lie within samePlaceM, and their courses differ by leastTurnRad.
	samePlaceM   = 10
	leastTurnRad = math.Pi / 4
	mostCompared = 5000

	// ridge is the variance of a difference, (6 dB)², over that expected of a coefficient, (2 dB)²,
	// times 4 since neighbouring pairs err together. It keeps at zero what the route cannot show.
	ridge = 4 * 36 / 4

	// The pattern must lower the held-out differences by leastShare of their RMS, and by leastSigmas
	// standard errors over at least leastBlocks squares of blockM.
	blockM, leastBlocks, folds = 50, 10, 5
	leastShare, leastSigmas    = 0.05, 2.5
)

// Pattern is a receiver's gain, which averages 0 dB over the survey that it was learnt from.
type Pattern struct {
	// Before and After are the RMS difference between passes through one place: as measured, and
	// less a pattern that was fitted without that place.
	Before, After units.DB
	// Low and High are the extremes of the gain over the survey.
	Low, High units.DB

	transmitter  geo.Point
	coefficients []float64
	mean         units.DB
}

func (p Pattern) gain(at pass) units.DB {
	if at.course == (geo.Point{}) {
		return 0
	}
	return units.DB(floats.Dot(p.coefficients, basis(at, p.transmitter))) - p.mean
}

func basis(p pass, transmitter geo.Point) []float64 {
	towards := transmitter.Sub(p.at())
	bearing, fade := towards.Azimuth()-p.course.Azimuth(), math.Cos(towards.Elevation())
	values := make([]float64, 0, terms)
	for k := 1.0; k <= harmonics; k++ {
		values = append(values, fade*math.Cos(k*bearing), fade*math.Sin(k*bearing))
	}
	return values
}

// difference is one pass less another through the same place.
type difference struct {
	basis   []float64
	levelDB float64
	block   int
}

// Learn fits a pattern to one receiver's tracks, and reports whether cross-validation supports it.
func Learn(transmitter geo.Point, tracks []*Track) (Pattern, bool) {
	var passes []pass
	for _, t := range tracks {
		for _, p := range t.passes {
			if p.course != (geo.Point{}) {
				passes = append(passes, p)
			}
		}
	}
	differences, blocks := compare(passes, transmitter)
	if blocks < leastBlocks {
		return Pattern{}, false
	}
	pattern := Pattern{transmitter: transmitter, coefficients: solve(differences, -1)}
	before, after := make([]float64, blocks), make([]float64, blocks)
	for fold := range folds {
		coefficients := solve(differences, fold)
		for _, d := range differences {
			if d.block%folds == fold {
				left := d.levelDB - floats.Dot(coefficients, d.basis)
				before[d.block] += d.levelDB * d.levelDB
				after[d.block] += left * left
			}
		}
	}
	count := float64(len(differences))
	pattern.Before, pattern.After = units.DB(math.Sqrt(floats.Sum(before)/count)), units.DB(math.Sqrt(floats.Sum(after)/count))
	pattern.centre(passes)
	// Each block's saving is a share, from −1 to 1, so that one with a deep fade does not decide.
	saved := make([]float64, blocks)
	for i := range saved {
		saved[i] = (before[i] - after[i]) / max(before[i]+after[i], math.SmallestNonzeroFloat64)
	}
	mean, deviation := stat.MeanStdDev(saved, nil)
	return pattern, pattern.After < (1-leastShare)*pattern.Before && mean > leastSigmas*stat.StdErr(deviation, float64(blocks))
}

func (p *Pattern) centre(passes []pass) {
	gains, weights := make([]float64, len(passes)), make([]float64, len(passes))
	for i, at := range passes {
		gains[i], weights[i] = float64(p.gain(at)), at.weight
	}
	p.mean = units.DB(stat.Mean(gains, weights))
	p.Low, p.High = units.DB(floats.Min(gains))-p.mean, units.DB(floats.Max(gains))-p.mean
}

// square is a part of the ground.
type square struct{ col, row int }

func squareAt(p geo.Point, sideM float64) square {
	return square{int(math.Floor(p.X / sideM)), int(math.Floor(p.Y / sideM))}
}

// compare pairs passes with their nearest on another course, and numbers the blocks that hold the pairs.
func compare(passes []pass, transmitter geo.Point) (differences []difference, blockCount int) {
	nearby, blocks := map[square][]*pass{}, map[square]int{}
	for i, p := range passes {
		if !p.atFloor {
			s := squareAt(p.at(), samePlaceM)
			nearby[s] = append(nearby[s], &passes[i])
		}
	}
	for i := 0; i < len(passes); i += 1 + len(passes)/mostCompared {
		p := passes[i]
		other := nearestOnAnotherCourse(p, nearby)
		if p.atFloor || other == nil {
			continue
		}
		s := squareAt(p.at().Lerp(other.at(), 0.5), blockM)
		if _, ok := blocks[s]; !ok {
			blocks[s] = len(blocks)
		}
		d := difference{basis: basis(p, transmitter), levelDB: p.level() - other.level(), block: blocks[s]}
		floats.Sub(d.basis, basis(*other, transmitter))
		differences = append(differences, d)
	}
	return differences, len(blocks)
}

func nearestOnAnotherCourse(p pass, nearby map[square][]*pass) (nearest *pass) {
	centre, nearestM := squareAt(p.at(), samePlaceM), float64(samePlaceM)
	for i := range 9 {
		for _, o := range nearby[square{centre.col + i%3 - 1, centre.row + i/3 - 1}] {
			turned := p.course.Dot(o.course) < math.Cos(leastTurnRad)*p.course.Norm()*o.course.Norm()
			if m := p.at().Sub(o.at()).GroundNorm(); turned && m < nearestM && o.cell.Layer == p.cell.Layer {
				nearest, nearestM = o, m
			}
		}
	}
	return nearest
}

// solve is ridge regression, (XᵀX + ridge·I)⁻¹Xᵀy, on the differences outside one fold.
func solve(differences []difference, heldFold int) []float64 {
	normal, target := mat.NewSymDense(terms, nil), make([]float64, terms)
	for i := range terms {
		normal.SetSym(i, i, ridge)
	}
	for _, d := range differences {
		if d.block%folds != heldFold {
			normal.SymRankOne(normal, 1, mat.NewVecDense(terms, d.basis))
			floats.AddScaled(target, d.levelDB, d.basis)
		}
	}
	coefficients := make([]float64, terms)
	if err := mat.NewVecDense(terms, coefficients).SolveVec(normal, mat.NewVecDense(terms, target)); err != nil {
		clear(coefficients) // the ridge rules this out; no pattern is the safe answer
	}
	return coefficients
}
