package offline

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"cgmap/agent/settings"
	"cgmap/model/geo"
	"cgmap/model/survey"
)

// histogram counts by bin.
type histogram map[int]int64

func (h histogram) total() (n int64) {
	for _, count := range h {
		n += count
	}
	return n
}

// quantile is the bin below which a share of the counts lies.
func (h histogram) quantile(share float64) int {
	left := share * float64(h.total())
	for _, bin := range slices.Sorted(maps.Keys(h)) {
		left -= float64(h[bin])
		if left <= 0 {
			return bin
		}
	}
	return 0
}

func (h histogram) within(centre, reach int) histogram {
	near := histogram{}
	for bin := centre - reach; bin <= centre+reach; bin++ {
		if h[bin] > 0 {
			near[bin] = h[bin]
		}
	}
	return near
}

const stepBinsPerOctave = 8

func stepBin(metres float64) int {
	return int(math.Round(stepBinsPerOctave * math.Log2(max(metres, 0.1))))
}

// Layout is a grid that suits a Census.
type Layout struct {
	Area            settings.Area
	LayerToleranceM float64
	// Notes say why.
	Notes []string
}

// ErrNoReadings means that no row has both a good position and a level.
var ErrNoReadings = errors.New("no row has both a good position and a level")

// Layout chooses an area that holds the good fixes, and the smallest usual cell that suits the readings'
// spacing and wavelength, gives maps of a handy size, and fits in memory.
func (c *Census) Layout(fits func(grid geo.Grid, measuredCells int) bool) (Layout, error) {
	const (
		mostCellsInLayer, mostCellsInAll = 120_000, 2_000_000
		leastCellsAcross, marginCells    = 8, 2.5
		wavelengths, spacings            = 10, 0.7
	)
	if c.Readings == 0 {
		return Layout{}, ErrNoReadings
	}
	box, strays := c.Extent()
	var l Layout
	l.Area.HeightsM, l.LayerToleranceM = c.layers()
	// Rows in no order are far from each other, however densely they lie.
	spacingM := min(math.Exp2(float64(c.steps.quantile(0.5))/stepBinsPerOctave), max(math.Sqrt(box.WidthM*box.LengthM/float64(c.steps.total()+1)),
		max(box.WidthM, box.LengthM)/float64(c.steps.total()+1)))
	wavelengthM := 0.0
	for _, s := range c.Transmitters {
		if s.Frequency > 0 {
			wavelengthM = max(wavelengthM, s.Frequency.WavelengthM())
		}
	}
	why := "the usual size"
	sizesM := []float64{5, 10, 20, 25, 50, 100, 200, 250, 500, 1000}
sizes:
	for i, cellM := range sizesM {
		area := box.grown(marginCells*cellM, cellM)
		l.Area.South, l.Area.West, l.Area.WidthM, l.Area.LengthM, l.Area.CellM = &area.SouthWest.Lat, &area.SouthWest.Lon, area.WidthM, area.LengthM, cellM
		grid, err := geo.NewGrid(area.SouthWest, area.WidthM, area.LengthM, cellM, l.Area.HeightsM)
		if i == len(sizesM)-1 {
			if err != nil {
				return Layout{}, err
			}
			break
		}
		mayGrow := leastCellsAcross*sizesM[i+1] <= max(area.WidthM, area.LengthM)
		switch {
		case err != nil || grid.Cols*grid.Rows > mostCellsInLayer:
			why = "for the area's size"
		case grid.Len()*min(len(c.Transmitters), 64) > mostCellsInAll:
			why = "for the number of maps"
		case mayGrow && cellM < spacings*spacingM:
			why = fmt.Sprintf("as readings are about %.0f m apart", spacingM)
		case mayGrow && cellM < wavelengths*wavelengthM:
			why = "for the wavelength"
		case !fits(grid, int(min(c.Readings, int64(grid.Len())))):
			why = "to fit in memory"
		default:
			break sizes
		}
	}
	l.Notes = []string{fmt.Sprintf("chose %s: the area holds the good fixes, and the cells are %g m, %s", l.Area, l.Area.CellM, why)}
	if strays > 0 {
		l.Notes = append(l.Notes, fmt.Sprintf("that area leaves out %d of the readings, which lie far from the rest", strays))
	}
	if c.unusedHeights != "" {
		l.Notes = append(l.Notes, fmt.Sprintf("%s is ignored, as on a drive: for a flight give --heights above-sea or above-ground", c.unusedHeights))
	}
	if l.LayerToleranceM != survey.DefaultLayerToleranceM {
		l.Notes = append(l.Notes, fmt.Sprintf("the flight keeps to no heights, so each layer takes in %g m above and below it", l.LayerToleranceM))
	}
	return l, nil
}

// layers are the heights that a flight kept to, or else evenly spaced ones over all that it reached.
func (c *Census) layers() (heightsM []float64, toleranceM float64) {
	const (
		groundM, reachM         = 2, survey.DefaultLayerToleranceM
		mostLayers, mostFree    = 8, 4
		leastShare, enoughShare = 0.08, 0.85
	)
	total := float64(c.heights.total())
	if c.level > 0 || total == 0 || c.heights.quantile(enoughShare) <= reachM {
		return []float64{groundM}, reachM
	}
	rest, steady := maps.Clone(c.heights), 0.0
	for len(heightsM) < mostLayers {
		var best histogram
		for _, bin := range slices.Sorted(maps.Keys(rest)) {
			if near := rest.within(bin, reachM/2); near.total() > best.total() {
				best = near
			}
		}
		if float64(best.total()) < leastShare*total {
			break
		}
		centre := best.quantile(0.5)
		heightsM, steady = append(heightsM, float64(max(centre, groundM))), steady+float64(best.total())
		maps.DeleteFunc(rest, func(bin int, _ int64) bool { return bin >= centre-reachM && bin <= centre+reachM })
	}
	// One low layer would mean a ground vehicle, and take in every height.
	slices.Sort(heightsM)
	if steady >= enoughShare*total && slices.Max(heightsM) > reachM {
		return slices.Compact(heightsM), reachM
	}
	const roundM = 2 * reachM
	lowM := roundM * math.Floor(float64(max(0, c.heights.quantile(0.01)))/roundM)
	spanM := max(float64(c.heights.quantile(0.99))-lowM, roundM+1)
	spacingM := roundM * math.Ceil(spanM/mostFree/roundM)
	heightsM = nil
	for m := 0.0; m < spanM; m += spacingM {
		heightsM = append(heightsM, lowM+m+spacingM/2)
	}
	return heightsM, spacingM / 2
}
