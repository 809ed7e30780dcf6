package network

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"cgmap/model/radiomap"
	"cgmap/model/site"
)

// Fit is a transmitter with the model of its latest fit. A survey's only transmitter has no ID.
type Fit struct {
	*Transmitter
	Model radiomap.Model
}

// Finding is what the measurements contradict in one transmitter's description.
type Finding struct {
	ID string // users' text
	radiomap.Finding
	// Swapped are the other sectors of its site whose feeders or records may have been exchanged with
	// its own. It faces the stated azimuth of the first.
	Swapped []string

	sector bool
}

// String is the whole sentence: "sector 3 points to about 70° (±15°), not 300°; it may be swapped with 13".
func (f Finding) String() string {
	name := "transmitter " + quoted(f.ID)
	if f.ID == "" {
		name = "the transmitter"
	} else if f.sector {
		name = "sector " + quoted(f.ID)
	}
	text := name + " " + f.Text
	switch len(f.Swapped) {
	case 0:
	case 1:
		text += "; it may be swapped with " + quoted(f.Swapped[0])
	default:
		text += fmt.Sprintf("; it may be rotated with %s and %s", quoted(f.Swapped[0]), quoted(f.Swapped[1]))
	}
	return text
}

// quoted sets off an id that would not read as one word.
func quoted(id string) string {
	if q := strconv.Quote(id); len(q) > len(id)+2 || strings.ContainsAny(id, " ,;") {
		return q
	}
	return id
}

// Findings lists those of the transmitters that have a map.
func (n *Survey) Findings() []Finding {
	var fits []Fit
	for i := range n.Transmitters {
		if t := &n.Transmitters[i]; t.Map != nil {
			fits = append(fits, Fit{t, t.Map.Model})
		}
	}
	return Findings(fits)
}

// LoneFindings lists the findings of a survey's only transmitter.
func LoneFindings(s site.Site, m radiomap.Model) []Finding {
	return Findings([]Fit{{&Transmitter{Site: s}, m}})
}

// Findings lists what the fits found, in their order, and points out sectors that seem to have changed places.
func Findings(fits []Fit) (all []Finding) {
	for i, fit := range fits {
		for _, found := range fit.Model.Findings {
			f := Finding{ID: fit.ID, Finding: found, sector: fit.isSector()}
			if found.Subject == radiomap.TransmitterAzimuth {
				f.Swapped = swapped(fits, i)
			}
			all = append(all, f)
		}
	}
	return all
}

func (f Fit) isSector() bool { return f.Site.Transmitter != nil && f.Site.Transmitter.Antenna != nil }

func (f Fit) azimuth() (radiomap.Finding, bool) {
	i := slices.IndexFunc(f.Model.Findings, func(f radiomap.Finding) bool { return f.Subject == radiomap.TransmitterAzimuth })
	if i < 0 {
		return radiomap.Finding{}, false
	}
	return f.Model.Findings[i], true
}

// swapped names the others in the likeliest exchange among two or three sectors. The last of them
// need not have been found out: a sector that was barely measured keeps its stated azimuth.
func swapped(fits []Fit, first int) []string {
	var possible []string
	for _, second := range faced(fits, first) {
		chain := []string{fits[second].ID}
		if _, found := fits[second].azimuth(); !found && possible == nil {
			possible = chain
		}
		next := faced(fits, second)
		if slices.Contains(next, first) {
			return chain
		}
		for _, third := range next {
			if slices.Contains(faced(fits, third), first) {
				return append(chain, fits[third].ID)
			}
			if _, found := fits[third].azimuth(); !found && possible == nil {
				possible = []string{fits[second].ID, fits[third].ID}
			}
		}
	}
	return possible
}

// faced lists the sectors of the same site whose stated azimuth one was found to face: those of its
// own carrier first, and then the nearest in angle.
func faced(fits []Fit, index int) (others []int) {
	// The antennas of one site stand on one roof. Sectors are usually 120° apart, and a stated azimuth is seldom exact.
	const siteM, statedErrorDeg, leastDeg, mostDeg = 50, 20, 30, 55
	own := fits[index]
	finding, found := own.azimuth()
	if !found || !own.isSector() {
		return nil
	}
	frame := own.Site.Grid.Frame
	gapDeg := func(i int) float64 {
		return math.Abs(math.Remainder(fits[i].Site.Transmitter.Antenna.AzimuthDeg-finding.Found, 360))
	}
	toleranceDeg := min(max(finding.Error+statedErrorDeg, leastDeg), mostDeg, gapDeg(index)/2)
	for i, other := range fits {
		if i != index && other.isSector() && gapDeg(i) <= toleranceDeg &&
			other.Site.Transmitter.In(frame).Sub(own.Site.Transmitter.In(frame)).GroundNorm() <= siteM {
			others = append(others, i)
		}
	}
	cost := func(i int) float64 {
		if fits[i].Carrier != own.Carrier {
			return gapDeg(i) + 360
		}
		return gapDeg(i)
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(cost(a), cost(b)) })
	return others
}
