package scatterer

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"cgmap/internal/testenv"
	"cgmap/model/buildings"
	"cgmap/model/estimate/internal/kriging"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/score"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/world"
	"cgmap/storage/format/footprints"
)

// scene is a site with the true power of some of its cells.
type scene struct {
	site  site.Site
	truth []radiomap.Observation
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func simulated(seed uint64, heightsM ...float64) scene {
	s := scene{site: world.PaperSite(seed, heightsM...)}
	w := must(world.New(s.site, seed))
	for i, power := range w.Truth() {
		if cell := s.site.Grid.Cell(i); !math.IsNaN(float64(power)) && !w.PartlyIndoors(cell) {
			s.truth = append(s.truth, radiomap.Observation{Cell: cell, Power: power, Samples: 1, Looks: 1})
		}
	}
	return s
}

// public loads the third-party scenes whose names match a pattern.
func public(tb testing.TB, pattern string) (scenes []scene) {
	tb.Helper()
	for _, folder := range must(filepath.Glob(filepath.Join(testenv.Shared(tb, "scenes"), pattern))) {
		s := scene{site: publicSite(tb, folder)}
		for _, row := range strings.Fields(string(must(os.ReadFile(filepath.Join(folder, "truth.csv")))))[1:] {
			number := func(i int) float64 { return must(strconv.ParseFloat(strings.Split(row, ",")[i], 64)) }
			cell, _ := s.site.Grid.Locate(s.site.Grid.Frame.Local(geo.LatLon{Lat: number(0), Lon: number(1)}, 0))
			s.truth = append(s.truth, radiomap.Observation{Cell: cell, Power: units.DBm(number(2)), Samples: 1, Looks: 1})
		}
		scenes = append(scenes, s)
	}
	return scenes
}

// publicSite reads a scene's settings itself, because package settings imports this one.
func publicSite(tb testing.TB, folder string) site.Site {
	tb.Helper()
	var config struct {
		Transmitter struct {
			Numbers map[string]float64 `yaml:",inline"`
			Antenna map[string]float64
		}
		Area struct {
			Numbers  map[string]float64 `yaml:",inline"`
			HeightsM []float64          `yaml:"heights_m"`
		}
		Buildings struct{ File string }
	}
	if err := yaml.Unmarshal(must(os.ReadFile(filepath.Join(folder, "site.yaml"))), &config); err != nil {
		tb.Fatal(err)
	}
	area, tx := config.Area.Numbers, config.Transmitter.Numbers
	s := site.Site{
		Grid:        must(geo.NewGrid(geo.LatLon{Lat: area["south"], Lon: area["west"]}, area["width_m"], area["length_m"], area["cell_m"], config.Area.HeightsM)),
		Transmitter: &site.Transmitter{Position: geo.LatLon{Lat: tx["lat"], Lon: tx["lon"]}, HeightM: tx["height_m"], Frequency: units.Hertz(tx["frequency_hz"])},
	}
	if azimuth, given := config.Transmitter.Antenna["azimuth_deg"]; given {
		s.Transmitter.Antenna = &site.Antenna{AzimuthDeg: azimuth, BeamwidthDeg: site.DefaultBeamwidthDeg, DowntiltDeg: site.DefaultDowntiltDeg}
	}
	if file := config.Buildings.File; file != "" {
		s.Footprints = must(footprints.Load(tb.Context(), filepath.Join(folder, file), footprints.Options{Area: footprints.Around(s)})).Footprints
	}
	return s
}

// draw splits the truth into count random cells, in the order drawn, and the rest.
func (s scene) draw(count int, seed uint64) (shown, held []radiomap.Observation) {
	all := slices.Clone(s.truth)
	rand.New(rand.NewPCG(seed, uint64(len(all)))).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all[:count:count], all[count:]
}

func (s scene) ordered(cells []radiomap.Observation) []radiomap.Observation {
	return slices.SortedFunc(slices.Values(cells), func(a, b radiomap.Observation) int {
		return s.site.Grid.Index(a.Cell) - s.site.Grid.Index(b.Cell)
	})
}

// fitter makes cold fits of a scene. It traces the site only once.
func (s scene) fitter(tb testing.TB, without Omissions) func([]radiomap.Observation) *radiomap.Map {
	traced := Estimator{site: s.site, without: without, priors: learnedPriors()}
	return func(cells []radiomap.Observation) *radiomap.Map {
		if s.site.Transmitter != nil {
			traced.prior = must(traced.stated(tb.Context()))
		}
		e := traced
		return must(e.Fit(tb.Context(), s.ordered(cells)))
	}
}

func (s scene) krige(tb testing.TB, cells []radiomap.Observation) *radiomap.Map {
	return must(kriging.New(s.site, work.Pool{}).Fit(tb.Context(), s.ordered(cells)))
}

func rmse(m *radiomap.Map, held []radiomap.Observation) float64 {
	return float64(score.Map(m, held).RMSE)
}

// fault spoils what an estimator is told: the site, the readings, or both.
type fault struct {
	name     string
	site     func(s *site.Site, direction geo.Point)
	outliers bool
	// wonBack is the share of the loss that refinement is to make good.
	wonBack float64
}

var faults = []fault{
	{name: "a quarter of the buildings missing", wonBack: 0.25, site: func(s *site.Site, _ geo.Point) {
		var kept []buildings.Footprint
		for i, f := range s.Footprints {
			if i%4 != 1 {
				kept = append(kept, f)
			}
		}
		s.Footprints = kept
	}},
	{name: "footprints shifted 5 m", wonBack: 0.5, site: func(s *site.Site, direction geo.Point) {
		for _, f := range s.Footprints {
			for _, ring := range f.Rings {
				for i, corner := range ring {
					ring[i] = s.Grid.Frame.LatLon(s.Grid.Frame.Local(corner, 0).Add(direction.Scale(5)))
				}
			}
		}
	}},
	{name: "no heights", wonBack: 0.5, site: func(s *site.Site, _ geo.Point) {
		for i := range s.Footprints {
			s.Footprints[i].HeightM = 0
		}
	}},
	{name: "transmitter 10 m off", wonBack: 0.5, site: func(s *site.Site, direction geo.Point) {
		s.Transmitter.Position = s.Grid.Frame.LatLon(s.Transmitter.In(s.Grid.Frame).Add(direction.Scale(10)))
	}},
	{name: "transmitter inside a footprint", site: func(s *site.Site, direction geo.Point) {
		at, across := s.Transmitter.In(s.Grid.Frame), geo.Point{X: direction.Y, Y: -direction.X}
		var ring []geo.LatLon
		for _, corner := range []geo.Point{direction.Scale(6), across.Scale(9), direction.Scale(-12), across.Scale(-9)} {
			ring = append(ring, s.Grid.Frame.LatLon(at.Add(corner)))
		}
		s.Footprints = append(s.Footprints, buildings.Footprint{Rings: [][]geo.LatLon{ring}, HeightM: at.Z + 10})
	}},
	{name: "5 % outliers of 20 to 40 dB", outliers: true},
}

func (f fault) spoilSite(s scene) scene {
	transmitter := *s.site.Transmitter
	s.site.Transmitter, s.site.Footprints = &transmitter, slices.Clone(s.site.Footprints)
	for i, footprint := range s.site.Footprints {
		s.site.Footprints[i].Rings = nil
		for _, ring := range footprint.Rings {
			s.site.Footprints[i].Rings = append(s.site.Footprints[i].Rings, slices.Clone(ring))
		}
	}
	if f.site != nil {
		east, north := math.Sincos(float64(len(s.truth)))
		f.site(&s.site, geo.Point{X: east, Y: north})
	}
	return s
}

func (f fault) spoilReadings(cells []radiomap.Observation, seed uint64) []radiomap.Observation {
	cells, rng := slices.Clone(cells), rand.New(rand.NewPCG(seed, 20))
	for i := 0; f.outliers && i < len(cells); i += 20 {
		cells[i].Power += units.DBm(math.Copysign(20+20*rng.Float64(), rng.NormFloat64()))
	}
	return cells
}
