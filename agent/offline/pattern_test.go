package offline

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
)

var mast = geo.Point{X: -50, Y: 180, Z: 10}

// shadowed is a field with path loss and lobes about the mast.
func shadowed(p geo.Point) float64 {
	return -30 - 25*math.Log10(p.Distance(mast)) + 4*math.Sin(3*p.Sub(mast).Azimuth()) + 3*math.Sin(p.X/30)*math.Cos(p.Y/40)
}

// driven is a timed log along a route, by a vehicle that reads depthDB more ahead and as much less behind.
func driven(route []geo.Point, depthDB float64, seed uint64, id string) string {
	random, log, second := rand.New(rand.NewPCG(seed, 0)), &strings.Builder{}, 0
	log.WriteString("lat,lon,unix_s,power_dbm")
	if id != "" {
		log.WriteString(",pci")
		id = "," + id
	}
	log.WriteString("\n")
	for i, to := range route[1:] {
		from := route[i]
		for m := 0.0; m < from.Distance(to); m += 2 {
			p := from.Lerp(to, m/from.Distance(to))
			gain := depthDB * math.Cos(mast.Sub(p).Azimuth()-to.Sub(from).Azimuth()-0.5)
			second++
			log.WriteString(row(p.X, p.Y, fmt.Sprintf("%d,%.2f%s", 1_700_000_000+second, shadowed(p)+gain+random.NormFloat64(), id)))
		}
	}
	return log.String()
}

func TestAVehiclesPatternIsTakenOutOnlyWhereTheLogShowsIt(t *testing.T) {
	var once []geo.Point // streets 60 m apart, with the turns outside the area
	for i := range 6 {
		x, south, north := 22+60*float64(i), -20.0, 420.0
		if i%2 == 1 {
			south, north = north, south
		}
		once = append(once, geo.Point{X: x, Y: south}, geo.Point{X: x, Y: north})
	}
	partlyBack := append(slices.Clone(once), once[10], once[9], once[8], once[7], once[6])
	unplaced := square(t, 400, 5, 2)
	s := unplaced
	s.Transmitter = &site.Transmitter{Position: frame.LatLon(mast), HeightM: mast.Z, Frequency: 2e9}
	grid := func(s site.Site, choice Choice, log string) (rmse float64, reported bool) {
		m, err := together(t, s, choice, log)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range m.Cells {
			rmse += math.Pow(float64(c.Power())-shadowed(s.Grid.Centre(c.Cell)), 2) / float64(len(m.Cells))
		}
		return math.Sqrt(rmse), strings.Contains(fmt.Sprint(m.Notes), "--keep-pattern")
	}
	for _, id := range []string{"", "101"} {
		log := driven(partlyBack, 6, 1, id)
		kept, _ := grid(s, Choice{KeepPattern: true}, log)
		if removed, reported := grid(s, Choice{}, log); !reported || kept < 3 || removed > 1.2 {
			t.Errorf("id %q: the cells are off by %.1f dB with the pattern kept and %.1f dB without (reported: %v)", id, kept, removed, reported)
		}
	}
	unchanged := func(name string, s site.Site, log string) {
		kept, _ := grid(s, Choice{KeepPattern: true}, log)
		if got, reported := grid(s, Choice{}, log); reported || got != kept {
			t.Errorf("%s: the cells were corrected", name)
		}
	}
	unchanged("no place is passed twice", s, driven(once, 6, 1, ""))
	unchanged("no transmitter", unplaced, driven(partlyBack, 6, 1, ""))
	for seed := range uint64(10) {
		unchanged("an even antenna", s, driven(partlyBack, 0, seed, ""))
	}
}
