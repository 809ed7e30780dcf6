package network_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/model/survey"
)

func TestProbabilityAgreesWithMonteCarlo(t *testing.T) {
	const draws = 20_000
	random := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		ranking := network.NewRanking(1)
		var levels, sigmas []float64
		for server := range 1 + random.IntN(10) {
			level, sigma := float32(-80+6*random.NormFloat64()), float32(0.1*math.Pow(150, random.Float64()))
			ranking.Add(server, "", []float32{level}, []float32{sigma})
			levels, sigmas = append(levels, float64(level)), append(sigmas, float64(sigma))
		}
		s, _ := ranking.At(0)
		wins, drawn := 0.0, make([]float64, len(levels))
		for range draws {
			for i := range drawn {
				drawn[i] = levels[i] + sigmas[i]*random.NormFloat64()
			}
			if drawn[s.Server] == slices.Max(drawn) {
				wins++
			}
		}
		if math.Abs(s.Probability-wins/draws) > 0.02 {
			t.Errorf("%.3f, and %.3f by drawing, for %.1f ± %.1f", s.Probability, wins/draws, levels, sigmas)
		}
	}
}

func TestRankingAgreesWithSortingEveryMap(t *testing.T) {
	const cells, servers = 50, 3 * network.MaxRivals
	random := rand.New(rand.NewPCG(3, 4))
	carriers, levels := []string{"a", "b", "c"}, make([][]float32, servers)
	ranking := network.NewRanking(cells)
	for _, server := range random.Perm(servers) {
		for range cells {
			levels[server] = append(levels[server], float32(math.Round(-90+8*random.NormFloat64())))
		}
		ranking.Add(server, carriers[server%3], levels[server], make([]float32, cells))
	}
	for cell := range cells {
		column := make([]float64, servers)
		for server := range column {
			column[server] = float64(levels[server][cell])
		}
		sorted := slices.Sorted(slices.Values(column))
		top := sorted[servers-1]
		best, near, interference := slices.Index(column, top), 0, 0.0
		for server, level := range column {
			if level >= top-6 {
				near++
			}
			if server != best && server%3 == best%3 {
				interference += math.Pow(10, level/10)
			}
		}
		s, _ := ranking.At(cell)
		if s.Server != best || s.PowerDBm != top || s.MarginDB != top-sorted[servers-2] || s.Servers != near ||
			!(math.Abs(s.SIRDB-top+10*math.Log10(interference)) < 1e-3) {
			t.Errorf("%+v from %v", s, column)
		}
	}
}

func TestALoneServerHasNoMarginAndAnUnmappedCellNoServer(t *testing.T) {
	absent := float32(math.NaN())
	ranking := network.NewRanking(3)
	ranking.Add(7, "a", []float32{-70, absent, -70}, []float32{3, absent, 3})
	ranking.Add(9, "b", []float32{absent, absent, -60}, []float32{absent, absent, 3})
	if s, _ := ranking.At(0); s.Server != 7 || s.Probability != 1 || s.Servers != 1 || !math.IsNaN(s.MarginDB) || !math.IsNaN(s.SIRDB) {
		t.Errorf("alone: %+v", s)
	}
	if s, found := ranking.At(1); found {
		t.Errorf("on no map: %+v", s)
	}
	if s, _ := ranking.At(2); s.Server != 9 || s.MarginDB != 10 || !math.IsNaN(s.SIRDB) {
		t.Errorf("alone on its carrier: %+v", s)
	}
}

func TestCarriersComeFromTheChannelOrElseTheFrequency(t *testing.T) {
	carriers := func(listed ...site.Listing) (names []string) {
		parts := []survey.SourceCells{{Source: survey.Source{Transmitter: "a"}}, {Source: survey.Source{Transmitter: "b"}}, {Source: survey.Source{Transmitter: "c"}}}
		for _, tx := range network.New(street(t, listed...), append(parts, survey.SourceCells{Source: pci("d", "1300", 0)})).Transmitters {
			names = append(names, tx.Carrier)
		}
		return names
	}
	if got := carriers(site.Listing{ID: "a", Frequency: 8e8}); !slices.Equal(got, []string{"800 MHz", "800 MHz", "800 MHz", "1300"}) {
		t.Errorf("with one known frequency: %q", got)
	}
	if got := carriers(site.Listing{ID: "a", Frequency: 8e8}, site.Listing{ID: "b", Frequency: 9e8}); !slices.Equal(got, []string{"800 MHz", "900 MHz", "", "1300"}) {
		t.Errorf("with two: %q", got)
	}
}
