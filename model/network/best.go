package network

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// MaxRivals is how many of a cell's strongest transmitters a Ranking keeps apart. The rest count
	// only as interference.
	MaxRivals = 16
	// OverlapDB is how near to the best a transmitter must be to count among a cell's servers.
	OverlapDB = 6
)

// Service says who serves a cell, and how clearly.
type Service struct {
	// Server is the number under which the strongest transmitter was added.
	Server            int
	PowerDBm, SigmaDB float64
	// Probability is that a measurement of the cell would find it the strongest, if the maps' errors
	// are normal and independent.
	Probability float64
	// MarginDB is its lead over the second. It is NaN if there is no other.
	MarginDB float64
	// SIRDB is its ratio to the sum of the others on its carrier. It is NaN if there is none.
	SIRDB float64
	// Servers counts those within OverlapDB of it, itself included, up to MaxRivals.
	Servers int
}

// Ranking finds the best server in each of some cells: a tile's or a whole grid's. It takes one map
// at a time and keeps none, so its size does not grow beyond MaxRivals maps and one for each carrier.
// Calls of At may run at the same time as each other.
type Ranking struct {
	cells    int
	places   [][]rival // by place, strongest first, and then by cell
	carriers map[int]string
	// rest is the power of those without a place, in milliwatts, by carrier and cell.
	rest map[string][]float32
}

// rival has a level of −∞ in a place that is empty.
type rival struct {
	server            int32
	powerDBm, sigmaDB float32
}

func (a rival) present() bool { return !math.IsInf(float64(a.powerDBm), -1) }

func (a rival) milliwatts() float64 { return math.Exp(float64(a.powerDBm) * (math.Ln10 / 10)) }

func (a rival) beats(b rival) bool {
	return a.powerDBm > b.powerDBm || a.powerDBm == b.powerDBm && a.server < b.server
}

// NewRanking returns a ranking of so many cells, with no server yet.
func NewRanking(cells int) *Ranking {
	return &Ranking{cells: cells, carriers: map[int]string{}, rest: map[string][]float32{}}
}

// RankingBytes bounds the memory that ranking the whole grid takes, with the result.
func (n *Survey) RankingBytes() int64 {
	const rivalBytes, restBytes, resultBytes = 12, 4, 28
	carriers := map[string]bool{}
	for _, t := range n.Transmitters {
		carriers[t.Carrier] = true
	}
	return int64(n.Site.Grid.Len()) * int64(rivalBytes*min(len(n.Transmitters), MaxRivals)+restBytes*len(carriers)+resultBytes)
}

// Add enters one transmitter's map of the cells, under a number of the caller's choice. The lower
// number wins a tie. Cells whose values are missing or not finite are left out.
func (r *Ranking) Add(server int, carrier string, powerDBm, sigmaDB []float32) {
	r.carriers[server] = carrier
	if len(r.places) < MaxRivals {
		r.places = append(r.places, slices.Repeat([]rival{{powerDBm: float32(math.Inf(-1))}}, r.cells))
	}
	last := r.places[len(r.places)-1]
	for cell := range min(r.cells, len(powerDBm), len(sigmaDB)) {
		if sum := float64(powerDBm[cell] + sigmaDB[cell]); math.IsNaN(sum) || math.IsInf(sum, 0) {
			continue
		}
		loser := rival{int32(server), powerDBm[cell], sigmaDB[cell]}
		if loser.beats(last[cell]) {
			for _, place := range r.places {
				if loser.beats(place[cell]) {
					loser, place[cell] = place[cell], loser
				}
			}
		}
		if loser.present() {
			r.restOf(r.carriers[int(loser.server)])[cell] += float32(loser.milliwatts())
		}
	}
}

func (r *Ranking) restOf(carrier string) []float32 {
	rest := r.rest[carrier]
	if rest == nil {
		rest = make([]float32, r.cells)
		r.rest[carrier] = rest
	}
	return rest
}

// Servers lists the numbers that were added, in ascending order.
func (r *Ranking) Servers() []int { return slices.Sorted(maps.Keys(r.carriers)) }

// At describes a cell. It reports false if the cell is on no map.
func (r *Ranking) At(cell int) (Service, bool) {
	rivals := make([]rival, 0, MaxRivals)
	for _, place := range r.places {
		if place[cell].present() {
			rivals = append(rivals, place[cell])
		}
	}
	if len(rivals) == 0 {
		return Service{}, false
	}
	best, others := rivals[0], rivals[1:]
	s := Service{
		Server: int(best.server), PowerDBm: float64(best.powerDBm), SigmaDB: float64(best.sigmaDB),
		Probability: chanceToBeat(best, others), MarginDB: math.NaN(), SIRDB: math.NaN(), Servers: 1,
	}
	if len(others) > 0 {
		s.MarginDB = float64(best.powerDBm - others[0].powerDBm)
	}
	carrier, interference := r.carriers[s.Server], 0.0
	if rest := r.rest[carrier]; rest != nil {
		interference = float64(rest[cell])
	}
	for _, other := range others {
		if best.powerDBm-other.powerDBm <= OverlapDB {
			s.Servers++
		}
		if r.carriers[int(other.server)] == carrier {
			interference += other.milliwatts()
		}
	}
	if interference > 0 {
		s.SIRDB = s.PowerDBm - 10*math.Log10(interference)
	}
	return s, true
}

// quantiles are the middles of equally likely slices of the standard normal distribution.
var quantiles = func() (z [48]float64) {
	for i := range z {
		z[i] = distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(len(z)))
	}
	return z
}()

// chanceToBeat averages, over the levels that a may have, the chance that all the others lie below.
// That rises with the level, so the error is at most half a slice, about 0.01, however the sigmas differ.
func chanceToBeat(a rival, others []rival) float64 {
	const leastSigmaDB, certain = 1e-3, 4
	sum := 0.0
	for _, z := range quantiles {
		level, chance := float64(a.powerDBm)+z*float64(a.sigmaDB), 1.0
		for _, b := range others {
			if lead := (level - float64(b.powerDBm)) / max(float64(b.sigmaDB), leastSigmaDB); lead < certain {
				chance *= math.Erfc(-lead/math.Sqrt2) / 2
			}
		}
		sum += chance
	}
	return sum / float64(len(quantiles))
}
