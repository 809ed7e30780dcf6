package pipeline

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"cgmap/agent/wire"
	"cgmap/model/geo"
)

func TestAHeightIsAboveTheTerrainBeneathAcrossARestartInTheAir(t *testing.T) {
	t.Parallel()
	// East of the mast the ground steps up by 30 m. The receiver has 100 m where the terrain has 92 m.
	const step = "ncols 6 nrows 1 xllcorner 10.9993 yllcorner 47.998 dx 0.0003 dy 0.004\n92 92 92 122 122 122"
	const site = mast + "area: {width_m: 105, length_m: 105, heights_m: [30, 60]}\nterrain: {file: step.asc}"
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "step.asc"), []byte(step), 0o600); err != nil {
		t.Fatal(err)
	}
	r := start(t, dir, site)
	r.switchOn(geo.Point{X: -20})
	r.await("the ground", func(s wire.Status) bool {
		r.fix(geo.Point{X: -20})
		return s.Position.HeightM != nil
	})
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}
	r, aloft := start(t, dir, site), geo.Point{X: 51, Z: 61}
	r.switchOn(aloft)
	r.hover(aloft, -50)
	r.await("the height", func(s wire.Status) bool {
		r.fix(aloft)
		return s.Position != nil && math.Abs(*s.Position.HeightM-31) < 0.1
	})
	if err := r.stop(); err != nil {
		t.Fatal(err)
	}
	if _, cells := reopen(t, dir); len(cells) != 1 || cells[0].Cell.Layer != 0 {
		t.Errorf("a reading 31 m above the step gave %+v", cells)
	}
}
