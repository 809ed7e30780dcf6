package experiment

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"sort"
	"strconv"
)

// overWorlds collects a value from each world.
func (r *FollowingResults) overWorlds(of func(followingTrial) float64) []float64 {
	values := make([]float64, len(r.trials))
	for i, t := range r.trials {
		values[i] = of(t)
	}
	return values
}

// at is the latest milestone at a distance, or the first.
func (t followingTrial) at(distanceM float64) milestone {
	beyond := sort.Search(len(t.followed), func(i int) bool { return t.followed[i].distanceM > distanceM })
	return t.followed[max(beyond-1, 0)]
}

// meanFollowed is the mean of the worlds' curves, as far as all of them go.
func (r *FollowingResults) meanFollowed() []milestone {
	endM := math.Inf(1)
	for _, t := range r.trials {
		endM = min(endM, t.followed[len(t.followed)-1].distanceM)
	}
	var points []milestone
	for m := float64(metresPerFit); m <= endM; m += metresPerFit {
		points = append(points, milestone{
			distanceM:  m,
			rmseDB:     mean(r.overWorlds(func(t followingTrial) float64 { return t.at(m).rmseDB })),
			expectedDB: mean(r.overWorlds(func(t followingTrial) float64 { return t.at(m).expectedDB })),
		})
	}
	return points
}

func (r *FollowingResults) meanLawnmower(i int) milestone {
	return milestone{
		distanceM: mean(r.overWorlds(func(t followingTrial) float64 { return t.lawnmowers[i].distanceM })),
		rmseDB:    mean(r.overWorlds(func(t followingTrial) float64 { return t.lawnmowers[i].rmseDB })),
	}
}

// settledM is the distance from which a curve stays at or below an error, so that a lucky dip does
// not count. It is infinite if the curve ends above it.
func settledM(points []milestone, rmseDB float64) float64 {
	from := math.Inf(1)
	for i := len(points) - 1; i >= 0 && points[i].rmseDB <= rmseDB; i-- {
		from = points[i].distanceM
	}
	return from
}

// honestWithin is how far above the target the true error may be when the survey is told to stop.
const honestWithin = 1.25

// WriteTables sums the results up as Markdown tables.
func (r *FollowingResults) WriteTables(w io.Writer) error {
	rows := [][]string{{"Lines", "Distance, m", "RMSE, dB", "Following needs, m", "Ratio", "Median of the worlds' ratios"}}
	followed := r.meanFollowed()
	for i, lines := range r.setup.Lines {
		mower := r.meanLawnmower(i)
		neededM := settledM(followed, mower.rmseDB)
		ratios := r.overWorlds(func(t followingTrial) float64 {
			return settledM(t.followed, t.lawnmowers[i].rmseDB) / t.lawnmowers[i].distanceM
		})
		rows = append(rows, []string{
			strconv.Itoa(lines), fmt.Sprintf("%.0f", mower.distanceM), fmt.Sprintf("%.2f", mower.rmseDB),
			finite("%.0f", neededM), finite("%.2f", neededM/mower.distanceM), finite("%.2f", median(ratios)),
		})
	}
	if err := writeTable(w, fmt.Sprintf("Lawnmower surveys, and the distance to the same mean error by following the suggestions, over %d worlds", len(r.trials)), rows); err != nil {
		return err
	}

	rows = [][]string{{"Target, dB", "Runs told to stop", fmt.Sprintf("True RMSE within %g × target", honestWithin), "Median distance, m", "Median true RMSE, dB"}}
	for i, target := range r.setup.Targets {
		var distances, errors []float64
		honest := 0
		for _, t := range r.trials {
			if stop := t.stopped[i]; stop != nil {
				distances, errors = append(distances, stop.distanceM), append(errors, stop.rmseDB)
				if stop.rmseDB <= honestWithin*float64(target) {
					honest++
				}
			}
		}
		row := []string{fmt.Sprint(target), "0", "–", "–", "–"}
		if len(errors) > 0 {
			row = append(row[:1], strconv.Itoa(len(errors)), strconv.Itoa(honest), fmt.Sprintf("%.0f", median(distances)), fmt.Sprintf("%.2f", median(errors)))
		}
		rows = append(rows, row)
	}
	return writeTable(w, "The first time that each target is said to be reached", rows)
}

func finite(format string, v float64) string {
	if math.IsInf(v, 0) {
		return "not reached"
	}
	return fmt.Sprintf(format, v)
}

// WriteFiles puts every world's curves, and a chart of their means, in a folder.
func (r *FollowingResults) WriteFiles(dir string) error {
	mowed, followed, expected := curve{name: "lawnmower"}, curve{name: "following the suggestions"}, curve{name: "error expected on board"}
	for i := range r.setup.Lines {
		mowed.add(r.meanLawnmower(i).distanceM, r.meanLawnmower(i).rmseDB)
	}
	const fitsPerMark = 5
	for i, m := range r.meanFollowed() {
		if (i+1)%fitsPerMark == 0 {
			followed.add(m.distanceM, m.rmseDB)
			expected.add(m.distanceM, m.expectedDB)
		}
	}
	c := chart{title: fmt.Sprintf("Mean of %d worlds", len(r.trials)), x: "Distance, m", y: "RMSE, dB", falling: true, curves: []curve{followed, mowed, expected}}
	return writeFiles(dir, map[string]func(io.Writer) error{"following.png": charts{{c}}.writePNG, "following.csv": r.writeMilestones})
}

func (r *FollowingResults) writeMilestones(w io.Writer) error {
	rows := [][]string{{"seed", "route", "distance_m", "rmse_db", "expected_rmse_db"}}
	for _, t := range r.trials {
		add := func(name string, points []milestone) {
			for _, m := range points {
				rows = append(rows, []string{strconv.FormatUint(t.seed, 10), name, number(m.distanceM), number(m.rmseDB), number(m.expectedDB)})
			}
		}
		add("lawnmower", t.lawnmowers)
		add("following", t.followed)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
