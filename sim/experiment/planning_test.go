package experiment

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/world"
)

func TestFollowingLowersTheErrorAndStopsOnlyAtTargetsWithinReach(t *testing.T) {
	if testing.Short() {
		t.Skip("it simulates three surveys")
	}
	southWest := func(seed uint64) site.Site {
		s := world.PaperSite(seed)
		s.Grid.Cols, s.Grid.Rows = 24, 24
		return s
	}
	setup := Following{Worlds: Worlds{FirstSeed: 1, Count: 1, Site: southWest}, Lines: []int{2, 5}, Targets: []units.DB{10, 0.1}}
	r, err := setup.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	trial := r.trials[0]
	first, last := trial.followed[0], trial.followed[len(trial.followed)-1]
	if last.distanceM < trial.lawnmowers[1].distanceM || !(last.rmseDB < first.rmseDB && last.rmseDB < trial.lawnmowers[0].rmseDB) {
		t.Errorf("following went from %+v to %+v, and the lawnmowers ended at %+v", first, last, trial.lawnmowers)
	}
	if trial.stopped[0] == nil || trial.stopped[0].rmseDB > 10 || trial.stopped[1] != nil {
		t.Errorf("told to stop at %+v and %+v", trial.stopped[0], trial.stopped[1])
	}
	dir := t.TempDir()
	var tables strings.Builder
	if err := errors.Join(r.WriteTables(&tables), r.WriteFiles(dir)); err != nil || !strings.Contains(tables.String(), "| 0.1        | 0 ") {
		t.Errorf("error %v, tables:\n%s", err, &tables)
	}
	checkPictures(t, dir, "following.png")
}

func TestALuckyDipDoesNotCountAsReachingAnError(t *testing.T) {
	points := []milestone{{distanceM: 1, rmseDB: 6}, {distanceM: 2, rmseDB: 3}, {distanceM: 3, rmseDB: 5}, {distanceM: 4, rmseDB: 4}}
	if got, never := settledM(points, 4), settledM(points, 3); got != 4 || !math.IsInf(never, 1) {
		t.Errorf("got %g and %g", got, never)
	}
}

func TestStopsStudyReadsASceneAndScoresBothChoices(t *testing.T) {
	bed, err := newTestbed(smallSite(1), 1)
	if err != nil {
		t.Fatal(err)
	}
	dir, truth := t.TempDir(), "lat,lon,power_dbm\n"
	for _, o := range bed.cells {
		at := bed.Site.Grid.Frame.LatLon(bed.Site.Grid.Centre(o.Cell))
		truth += fmt.Sprintf("%.8f,%.8f,%.2f\n", at.Lat, at.Lon, o.Power)
	}
	path, err := bench.WriteSite(dir, bed.Site)
	if err := errors.Join(err, os.Rename(path, filepath.Join(dir, "site.yaml")), os.WriteFile(filepath.Join(dir, "truth.csv"), []byte(truth), 0o600)); err != nil {
		t.Fatal(err)
	}
	r, err := Stops{Scenes: []string{dir}, Cells: 10, Draws: 2}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if got := r.scenes[0]; got.plannedDB == got.randomDB || !(min(got.plannedDB, got.randomDB) > 0.5 && max(got.plannedDB, got.randomDB) < 10) {
		t.Errorf("got %+v", got)
	}
}
