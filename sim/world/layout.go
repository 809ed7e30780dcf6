package world

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"cgmap/model/buildings"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Layout describes a network to be built on a site.
type Layout struct {
	Sites int
	// Sectors is the number of transmitters on each mast. A single one is isotropic.
	Sectors int
	// Tuned gives each transmitter a frequency of its own. Otherwise they are LTE cells on one channel.
	Tuned bool
}

const (
	maxSectors = 6
	// maxTransmitters is the number of LTE's physical cell identities.
	maxTransmitters = 504

	cellChannel           = 2850 // in band 7, at 2630 MHz
	cellPower   units.DBm = 10   // a small cell's EIRP in one resource element
	// Every tuned instrument reaches these frequencies.
	firstTuned, tunedStep units.Hertz = 903e6, 500e3
)

// Validate checks the numbers of sites and sectors.
func (l Layout) Validate() error {
	if l.Sectors < 1 || l.Sectors > maxSectors || l.Sites < 1 || l.Sites > maxTransmitters/l.Sectors {
		return fmt.Errorf("%d sites of %d sectors; allowed: 1 to %d sectors on a site, and 1 to %d in all", l.Sites, l.Sectors, maxSectors, maxTransmitters)
	}
	return nil
}

// Place returns the site with the layout's network in place of its own transmitters. The masts stand
// in the open, well apart from each other.
func (l Layout) Place(s site.Site, seed uint64) (site.Site, error) {
	if err := l.Validate(); err != nil {
		return s, err
	}
	random := rand.New(rand.NewPCG(seed, mastStream))
	obstacles := s.Buildings()
	s.Transmitter, s.Network = nil, &site.Network{}
	var masts []geo.Point
	for range l.Sites {
		mast, err := nextMast(s.Grid, obstacles, masts, random)
		if err != nil {
			return s, err
		}
		masts = append(masts, mast)
		const lowestM, highestM = 9, 15
		heightM, firstAzimuthDeg := float64(lowestM+random.IntN(highestM-lowestM+1)), random.IntN(360)
		for sector := range l.Sectors {
			listing := l.listing(len(s.Network.Listed))
			listing.Position, listing.HeightM = new(s.Grid.Frame.LatLon(mast)), new(heightM)
			if l.Sectors > 1 {
				listing.Antenna = &site.Antenna{
					AzimuthDeg:   float64((firstAzimuthDeg + sector*360/l.Sectors) % 360),
					BeamwidthDeg: site.DefaultBeamwidthDeg, DowntiltDeg: site.DefaultDowntiltDeg,
				}
			}
			s.Network.Listed = append(s.Network.Listed, listing)
		}
	}
	return s, nil
}

func (l Layout) listing(index int) site.Listing {
	if l.Tuned {
		return site.Listing{ID: fmt.Sprint("tx-", index+1), Frequency: firstTuned + units.Hertz(index)*tunedStep, Power: new(defaultPower)}
	}
	const firstPCI = 101
	id := fmt.Sprintf("%d@%d", (firstPCI+index)%maxTransmitters, cellChannel)
	return site.Listing{ID: id, Frequency: units.FromEARFCN(cellChannel), Power: new(cellPower)}
}

// nextMast is Mitchell's best candidate: of some open places, the farthest from the other masts.
func nextMast(grid geo.Grid, obstacles *buildings.Set, masts []geo.Point, random *rand.Rand) (geo.Point, error) {
	const candidates, maxTries, margin, clearanceM = 40, 5000, 0.2, 4
	inside := func(sideM float64) float64 { return sideM * (margin + (1-2*margin)*random.Float64()) }
	reach := geo.Point{X: clearanceM, Y: clearanceM}
	var best geo.Point
	bestM, found := -1.0, 0
	for try := 0; try < maxTries && found < candidates; try++ {
		p := geo.Point{X: inside(grid.WidthM()), Y: inside(grid.LengthM())}
		if obstacles.Indoors(p) || len(obstacles.WallsNear(nil, p.Sub(reach), p.Add(reach))) > 0 {
			continue
		}
		found++
		nearestM := math.Inf(1)
		for _, mast := range masts {
			nearestM = min(nearestM, mast.Distance(p))
		}
		if nearestM > bestM {
			best, bestM = p, nearestM
		}
	}
	if found == 0 {
		return best, errors.New("the buildings leave no room for a mast")
	}
	return best, nil
}
