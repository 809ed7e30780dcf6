package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"cgmap/model/geo"
	"cgmap/model/units"
)

const (
	nbsp = "\u00a0"
	none = "–" // in place of a value
)

// fixed writes a true minus sign, and none before zero.
func fixed(v float64, decimals int) string {
	digits := strconv.FormatFloat(math.Abs(v), 'f', decimals, 64)
	if v < 0 && strings.Trim(digits, "0.") != "" {
		return "−" + digits
	}
	return digits
}

// number has as many decimals as it needs, up to three.
func number(v float64) string { return fixed(math.Round(v*1000)/1000, -1) }

func count[N int | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// percent never rounds up to all, or down to none.
func percent(share float64) string {
	if share <= 0 || share >= 1 {
		return fixed(100*share, 0) + nbsp + "%"
	}
	return fixed(min(max(100*share, 0.1), 99.9), 1) + nbsp + "%"
}

// probability claims no certainty, which no simulation gives.
func probability(p float64) string {
	switch {
	case p < 0.01:
		return "under 1" + nbsp + "%"
	case p > 0.99:
		return "over 99" + nbsp + "%"
	}
	return fixed(100*p, 0) + nbsp + "%"
}

func decibels(v float64) string { return fixed(v, 1) + nbsp + "dB" }

func metres(v float64) string { return number(v) + nbsp + "m" }

// position is as maps and navigators take it when it is pasted in.
func position(p geo.LatLon) string { return fmt.Sprintf("%.5f, %.5f", p.Lat, p.Lon) }

func (r *Report) unit() string {
	if r.survey.Site.Level == units.Relative {
		return "dB"
	}
	return "dBm"
}

func sortedAt(values []float32, indices []int) []float64 {
	sorted := make([]float64, len(indices))
	for i, index := range indices {
		sorted[i] = float64(values[index])
	}
	slices.Sort(sorted)
	return sorted
}

func quantile(sorted []float64, p float64) float64 {
	return stat.Quantile(p, stat.Empirical, sorted, nil)
}
