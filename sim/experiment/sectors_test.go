package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"cgmap/model/network"
	"cgmap/model/site"
	"cgmap/sim/world"
)

// coarseTown is the paper's scene in cells of 10 m.
func coarseTown(seed uint64, heightsM ...float64) site.Site {
	town := world.PaperSite(seed, heightsM...)
	town.Grid.CellM, town.Grid.Cols, town.Grid.Rows = 10, 30, 30
	return town
}

// sectorTally counts over networks that are located with nothing listed.
type sectorTally struct {
	missesM, radiiM, azimuthMissesDeg []float64
	inRadius, inAzimuthError          int
}

func (y *sectorTally) add(ctx context.Context, town site.Site, layout world.Layout, seed uint64) error {
	place, scans, err := scanTown(town, layout, seed)
	if err != nil {
		return err
	}
	listed := place.Network.Listed
	place.Network = &site.Network{}
	fits, err := fitTogether(ctx, network.New(place, scans))
	for _, fit := range fits {
		truth, l := listed[slices.IndexFunc(listed, func(l site.Listing) bool { return l.ID == fit.ID })], fit.Model.Location
		missM := l.Position.Sub(place.Grid.Frame.Local(*truth.Position, 0)).GroundNorm()
		if y.missesM, y.radiiM = append(y.missesM, missM), append(y.radiiM, l.RadiusM); missM <= l.RadiusM {
			y.inRadius++
		}
		if l.AzimuthErrorDeg > 0 {
			missDeg := math.Abs(math.Remainder(l.AzimuthDeg-truth.Antenna.AzimuthDeg, 360))
			if y.azimuthMissesDeg = append(y.azimuthMissesDeg, missDeg); missDeg <= l.AzimuthErrorDeg {
				y.inAzimuthError++
			}
		}
	}
	return err
}

func (y *sectorTally) String() string {
	middle := func(values []float64) float64 {
		if len(values) == 0 {
			return math.NaN()
		}
		return slices.Sorted(slices.Values(values))[len(values)/2]
	}
	return fmt.Sprintf("%d sectors: median miss %.1f m, median radius %.0f m, %d within it; %d azimuths, median miss %.0f°, %d within their error",
		len(y.missesM), middle(y.missesM), middle(y.radiiM), y.inRadius, len(y.azimuthMissesDeg), middle(y.azimuthMissesDeg), y.inAzimuthError)
}

func TestSectorsAmongBuildingsAreLocatedWithTheirAzimuths(t *testing.T) {
	if testing.Short() {
		t.Skip("it fits a network")
	}
	var y sectorTally
	err := y.add(t.Context(), coarseTown(11), world.Layout{Sites: 1, Sectors: 3}, 11)
	if err != nil || y.inRadius < 2 || len(y.azimuthMissesDeg) != 3 || slices.Max(y.missesM) > 15 || slices.Max(y.azimuthMissesDeg) > 20 {
		t.Errorf("%v; the misses are %.0f m and %.0f°; %v", &y, y.missesM, y.azimuthMissesDeg, err)
	}
}

// BenchmarkLocatingSectors is a study of towns with two sites of three sectors, each driven once with a scanner.
func BenchmarkLocatingSectors(b *testing.B) {
	const worlds = 10
	var y sectorTally
	for seed := uint64(1); seed <= worlds; seed++ {
		if err := y.add(b.Context(), coarseTown(seed), world.Layout{Sites: 2, Sectors: 3}, seed); err != nil {
			b.Fatal(err)
		}
	}
	fmt.Println(&y)
}
