package terrain

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/estimate/internal/work"
	"cgmap/model/geo"
	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/model/units"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func number(text string) float64 { return must(strconv.ParseFloat(strings.TrimSpace(text), 64)) }

func validationProfile(file string) (profile []sample) {
	_, text, _ := strings.Cut(string(must(os.ReadFile(file))), "Number of Points:")
	text, _, _ = strings.Cut(text, "{End of Profile}")
	for _, line := range strings.Split(strings.TrimSpace(text), "\n")[1:] {
		fields := strings.Split(line, ",")
		profile = append(profile, sample{km: number(fields[0]), groundM: number(fields[1]), clutterM: number(fields[3])})
	}
	return profile
}

func TestDiffractionAgreesWithTheValidationOfP1812(t *testing.T) {
	folder := testenv.Shared(t, "rasters/itu-p1812")
	logs := must(filepath.Glob(filepath.Join(folder, "validation_results", "*_log.csv")))
	worst := 0.0
	for _, log := range logs {
		values := map[string]string{}
		for line := range strings.Lines(string(must(os.ReadFile(log)))) {
			if fields := strings.Split(line, ","); len(fields) > 3 && values[fields[0]] == "" {
				values[fields[0]] = fields[3]
			}
		}
		name := regexp.MustCompile(`_\d+_log`).ReplaceAllString(filepath.Base(log), "")
		p := path{
			profile: validationProfile(filepath.Join(folder, "validation_profiles", name)),
			txM:     number(values["hts (m)"]), rxM: number(values["hrs (m)"]), ghz: number(values["f (GHz)"]),
			earthRadiusKm: number(values["ae (km)"]), horizontal: values["pol"] == "1", seaShare: number(values["w"]),
		}
		median := p.diffraction()
		p.earthRadiusKm = 3 * 6371 // the logged parts are those of the radius that is exceeded for β₀ of the time
		rare := p.diffraction()
		for key, got := range map[string]units.DB{
			"Ld50 (dB)": median.loss(), "Ldb (dB)": rare.loss(), "Lbulla (dB)": rare.actual, "Lbulls (dB)": rare.smooth, "Ldsph (dB)": rare.spherical,
		} {
			miss := math.Abs(float64(got) - number(values[key]))
			if worst = max(worst, miss); !(miss <= 0.1) {
				t.Errorf("%s: %s is %.2f, want %s", filepath.Base(log), key, got, values[key])
			}
		}
	}
	if len(logs) == 0 {
		t.Fatal("no validation results")
	}
	t.Logf("%d cases, within %.2g dB", len(logs), worst)
}

// ridge has a crest 1 km east of the origin, and trees from 300 to 400 m.
func ridge(crestM, treeM float32) (terrain, trees *ground.Raster) {
	altitudes, heights := make([]float32, 2*401), make([]float32, 2*401)
	for i := range altitudes {
		altitudes[i] = 500
		if i%401 >= 60 && i%401 < 80 {
			heights[i] = treeM
		}
	}
	altitudes[200], altitudes[601] = 500+crestM, 500+crestM
	return must(ground.NewRaster(geo.LatLon{}, 5, 401, 2, altitudes)), must(ground.NewRaster(geo.LatLon{}, 5, 401, 2, heights))
}

func TestARidgeDiffractsAndTreesCountOnlyOnThePath(t *testing.T) {
	frame := geo.NewFrame(geo.LatLon{})
	between := func(crestM, treeM float32, lengthM float64) Obstruction {
		terrain, trees := ridge(crestM, treeM)
		return NewTracer(terrain.In(frame), trees.In(frame), 3e9).Between(geo.Point{Z: 30}, geo.Point{X: lengthM, Z: 30})
	}
	// A knife edge at ν = 20·√(2·2000 / (0.1·1000²)) = 4 loses 24.9 dB, to which the model adds 9.9.
	if o := between(50, 40, 2000); math.Abs(float64(o.Diffraction)-34.8) > 0.3 || math.Abs(o.FoliageM-100) > 10 {
		t.Errorf("behind the ridge: %+v", o)
	}
	if o := between(0, 15, 2000); o != (Obstruction{}) {
		t.Errorf("over level ground and low trees: %+v", o)
	}
	if o := between(0, 0, 60_000); o.Diffraction < 20 {
		t.Errorf("beyond the horizon: %+v", o)
	}
}

func TestALargeGridIsInterpolatedBetweenPaths(t *testing.T) {
	s := site.Site{Grid: must(geo.NewGrid(geo.LatLon{}, 2000, 82, 1, []float64{2})), Transmitter: &site.Transmitter{HeightM: 30, Frequency: 3e9}}
	s.Terrain, s.Vegetation = ridge(50, 40)
	losses := must(Trace(t.Context(), s, work.Pool{Workers: 2}))
	tracer := NewTracer(s.Terrain.In(s.Grid.Frame), s.Vegetation.In(s.Grid.Frame), 3e9)
	for _, c := range []geo.Cell{{Col: 201, Row: 3}, {Col: 1200, Row: 40}, {Col: 1201, Row: 81}} {
		got, want := losses.At(s.Grid.Index(c)), tracer.Between(geo.Point{Z: 30}, s.Grid.Centre(c))
		if losses.stride < 2 || math.Abs(float64(got.Diffraction-want.Diffraction)) > 1 || math.Abs(got.FoliageM-want.FoliageM) > 5 {
			t.Errorf("%+v at %+v, want %+v", got, c, want)
		}
	}
}
