package report

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"
)

// chart is what the template draws as SVG. Positions are in its own units, with y downwards.
type chart struct {
	Width, Height            float64
	Left, Right, Top, Bottom float64
	XTicks, YTicks           []tick
	XLabel, YLabel           string
	Paths                    []path
}

type tick struct {
	At    float64
	Label string
}

// path is drawn in the style of its class.
type path struct{ Class, Data string }

// axis takes values from low to high to positions from start to end.
type axis struct{ low, high, step, start, end float64 }

// newAxis widens a range to round values, with about so many ticks.
func newAxis(low, high, start, end, ticks float64) axis {
	rough := max(high-low, 1) / ticks
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, k := range []float64{2, 2.5, 2} {
		if step < rough {
			step *= k
		}
	}
	low, high = math.Floor(low/step)*step, math.Ceil(high/step)*step
	return axis{low, max(high, low+step), step, start, end}
}

func (a axis) at(v float64) float64 {
	return math.Round(10*(a.start+(a.end-a.start)*(v-a.low)/(a.high-a.low))) / 10
}

func (a axis) ticks() (ticks []tick) {
	for v := a.low; v < a.high+a.step/2; v += a.step {
		ticks = append(ticks, tick{a.at(v), number(v)})
	}
	return ticks
}

func newChart(width, height float64, xLabel, yLabel string) chart {
	return chart{Width: width, Height: height, Left: 46, Right: width - 14, Top: 8, Bottom: height - 36, XLabel: xLabel, YLabel: yLabel}
}

func (c *chart) line(class string, x0, y0, x1, y1 float64) {
	c.Paths = append(c.Paths, path{class, fmt.Sprintf("M%g %gL%g %g", x0, y0, x1, y1)})
}

type distribution struct {
	Chart chart
	// Shares head the columns. Map and Measured are the levels that those shares of the cells reach.
	Shares, Map, Measured []string
}

// distribution is the share of the area that reaches each level.
func (r *Report) distribution() distribution {
	estimates := sortedAt(r.level, r.mapped)
	var measured []float64
	for _, o := range r.measuredInArea() {
		measured = append(measured, float64(o.Power))
	}
	slices.Sort(measured)
	all := slices.Concat(estimates, measured, []float64{r.threshold})
	c := newChart(680, 250, "Level, "+r.unit(), "Share at or above the level, %")
	x, y := newAxis(slices.Min(all), slices.Max(all), c.Left, c.Right, 10), newAxis(0, 100, c.Bottom, c.Top, 5)
	c.XTicks, c.YTicks = x.ticks(), y.ticks()
	c.line("requirement", x.at(r.threshold), c.Bottom, x.at(r.threshold), y.at(r.request.Percent))
	c.line("requirement", c.Left, y.at(r.request.Percent), x.at(r.threshold), y.at(r.request.Percent))

	shares := []float64{0.99, 0.95, 0.9, 0.75, 0.5, 0.25, 0.05}
	curve := func(class string, sorted []float64) (levels []string) {
		if len(sorted) == 0 {
			return nil
		}
		const steps = 300
		var points []string
		for i := range steps + 1 {
			level := x.low + (x.high-x.low)*float64(i)/steps
			points = append(points, fmt.Sprintf("%g %g", x.at(level), y.at(100-100*float64(sort.SearchFloat64s(sorted, level))/float64(len(sorted)))))
		}
		c.Paths = append(c.Paths, path{class, "M" + strings.Join(points, "L")})
		for _, share := range shares {
			levels = append(levels, fixed(quantile(sorted, 1-share), 1))
		}
		return levels
	}
	d := distribution{Measured: curve("measured", measured), Map: curve("estimated", estimates)}
	for _, share := range shares {
		d.Shares = append(d.Shares, number(100*share)+nbsp+"%")
	}
	d.Chart = c
	return d
}
