package experiment

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"cgmap/model/estimate"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/sim/trip"
	"cgmap/sim/world"
)

// scanTown places a network in a town, and drives through it once with a scanner.
func scanTown(town site.Site, layout world.Layout, seed uint64) (place site.Site, scans []survey.SourceCells, err error) {
	if place, err = layout.Place(town, seed); err != nil {
		return place, nil, err
	}
	w, err := world.NewNetwork(place, seed)
	if err != nil {
		return place, nil, err
	}
	const spacingM = 75
	scans, _, err = silence{scanner: trip.DefaultScanner(), spacingM: spacingM}.drive(w, seed)
	return place, scans, err
}

// swapTally counts over networks in each of which two sectors of one site have each other's azimuth in the list.
type swapTally struct {
	// Of so many pairs, so many were named as swapped with each other, and so many had both their sectors found out.
	pairs, named, both int
	// Of so many other sectors, so many were said to stand or face otherwise than listed.
	sound, accused int
}

func (y *swapTally) add(ctx context.Context, town site.Site, layout world.Layout, seed uint64) error {
	place, scans, err := scanTown(town, layout, seed)
	if err != nil {
		return err
	}
	first := int(seed) % layout.Sites * layout.Sectors
	a, b := &place.Network.Listed[first], &place.Network.Listed[first+1]
	a.Antenna, b.Antenna = b.Antenna, a.Antenna

	fits, err := fitTogether(ctx, network.New(place, scans))
	y.count(network.Findings(fits), []string{a.ID, b.ID}, len(fits))
	return err
}

// fitTogether fits each transmitter with the evidence of the others, as the commands do.
func fitTogether(ctx context.Context, n *network.Survey) (fits []network.Fit, err error) {
	estimators, evidence := make([]*estimate.Estimator, len(n.Transmitters)), make([]estimate.Evidence, len(n.Transmitters))
	for i := range n.Transmitters {
		t := &n.Transmitters[i]
		if estimators[i], err = estimate.New("", t.Site, estimate.Options{}); err != nil {
			return nil, err
		}
		if evidence[i], err = estimators[i].Learn(ctx, n.Observations(t)); err != nil {
			return nil, err
		}
	}
	for i, e := range estimators {
		fit := network.Fit{Transmitter: &n.Transmitters[i]}
		e.Share(slices.Concat(evidence[:i], evidence[i+1:]))
		if fit.Model, err = e.FitModel(ctx, n.Observations(fit.Transmitter)); err != nil {
			return nil, err
		}
		fits = append(fits, fit)
	}
	return fits, nil
}

func (y *swapTally) count(findings []network.Finding, pair []string, sectors int) {
	named, turned, accused := false, 0, map[string]bool{}
	for _, f := range findings {
		switch {
		case !slices.Contains([]radiomap.Subject{radiomap.TransmitterPosition, radiomap.TransmitterHeight, radiomap.TransmitterAzimuth}, f.Subject):
		case !slices.Contains(pair, f.ID):
			accused[f.ID] = true
		case f.Subject == radiomap.TransmitterAzimuth:
			named, turned = named || len(f.Swapped) == 1 && slices.Contains(pair, f.Swapped[0]), turned+1
		}
	}
	y.pairs, y.both, y.sound, y.accused = y.pairs+1, y.both+turned/2, y.sound+sectors-2, y.accused+len(accused)
	if named {
		y.named++
	}
}

func TestSwappedSectorsAreNamedAndTheThirdIsNot(t *testing.T) {
	if testing.Short() {
		t.Skip("it fits a network")
	}
	var y swapTally
	if err := y.add(t.Context(), smallSite(1), world.Layout{Sites: 1, Sectors: 3}, 1); err != nil || y.named != 1 || y.sound != 1 || y.accused != 0 {
		t.Errorf("got %+v, %v", y, err)
	}
}

// BenchmarkSwappedSectors is a study of towns with three sites of three sectors, each driven once with a scanner.
func BenchmarkSwappedSectors(b *testing.B) {
	const worlds = 20
	var y swapTally
	for seed := uint64(1); seed <= worlds; seed++ {
		if err := y.add(b.Context(), coarseTown(seed), world.Layout{Sites: 3, Sectors: 3}, seed); err != nil {
			b.Fatal(err)
		}
	}
	fmt.Printf("%d of %d swapped pairs were named, %d with both sectors found out; %d of %d sound sectors were accused\n", y.named, y.pairs, y.both, y.accused, y.sound)
}
