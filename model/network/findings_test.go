package network_test

import (
	"fmt"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// sectorFit stands eastM from the origin. It has a finding unless it was found to face as stated.
func sectorFit(id, carrier string, eastM, statedDeg, foundDeg float64) network.Fit {
	frame := geo.NewFrame(geo.LatLon{Lat: 41, Lon: 29})
	stated := &site.Transmitter{Position: frame.LatLon(geo.Point{X: eastM}), Antenna: &site.Antenna{AzimuthDeg: statedDeg}}
	f := network.Fit{Transmitter: &network.Transmitter{ID: id, Carrier: carrier, Site: site.Site{Grid: geo.Grid{Frame: frame}, Transmitter: stated}}}
	if foundDeg != statedDeg {
		f.Model.Findings = []radiomap.Finding{{Subject: radiomap.TransmitterAzimuth, Stated: statedDeg, Found: foundDeg, Error: 15, Text: "is off"}}
	}
	return f
}

func TestSectorsThatChangedPlacesAreNamed(t *testing.T) {
	for name, c := range map[string]struct {
		fits []network.Fit
		want string
	}{
		"a pair":            {[]network.Fit{sectorFit("a", "", 0, 350, 120), sectorFit("b", "", 9, 110, 10), sectorFit("c", "", 0, 230, 230)}, "a[b] b[a]"},
		"one found out":     {[]network.Fit{sectorFit("a", "", 0, 0, 110), sectorFit("b", "", 0, 120, 120)}, "a[b]"},
		"a rotation":        {[]network.Fit{sectorFit("a", "", 0, 0, 120), sectorFit("b", "", 0, 120, 240), sectorFit("c", "", 0, 240, 5)}, "a[b c] b[c a] c[a b]"},
		"two of a rotation": {[]network.Fit{sectorFit("a", "", 0, 0, 120), sectorFit("b", "", 0, 120, 240), sectorFit("c", "", 0, 240, 240)}, "a[b c] b[c]"},
		"another site":      {[]network.Fit{sectorFit("a", "", 0, 0, 120), sectorFit("b", "", 300, 120, 0)}, "a[] b[]"},
		"merely turned":     {[]network.Fit{sectorFit("a", "", 0, 0, 60), sectorFit("b", "", 0, 120, 120)}, "a[]"},
		"the other is not":  {[]network.Fit{sectorFit("a", "", 0, 0, 120), sectorFit("b", "", 0, 120, 190)}, "a[] b[]"},
		"its own carrier":   {[]network.Fit{sectorFit("a", "800", 0, 0, 120), sectorFit("x", "1800", 0, 120, 120), sectorFit("b", "800", 0, 130, 130)}, "a[b]"},
		"the one that fits": {[]network.Fit{sectorFit("a", "", 0, 0, 120), sectorFit("x", "", 0, 120, 120), sectorFit("b", "", 0, 130, 0)}, "a[b] b[a]"},
		"nothing is amiss":  {[]network.Fit{sectorFit("a", "", 0, 0, 0)}, ""},
	} {
		var got []string
		for _, f := range network.Findings(c.fits) {
			got = append(got, fmt.Sprint(f.ID, f.Swapped))
		}
		if all := strings.ReplaceAll(strings.Join(got, " "), " [", "["); all != c.want {
			t.Errorf("%s: got %q, want %q", name, all, c.want)
		}
	}
}

func TestAFindingIsOneSentenceWhateverTheIDs(t *testing.T) {
	found := network.Findings([]network.Fit{sectorFit("3", "", 0, 300, 70), sectorFit("1\n3", "", 0, 60, 60), sectorFit("", "", 900, 0, 90)})
	if got, want := fmt.Sprint(found), `[sector 3 is off; it may be swapped with "1\n3" the transmitter is off]`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
