package drivers_test

import (
	"cmp"
	"path/filepath"
	"slices"
	"testing"

	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/internal/testenv"
)

func TestEveryDriverHasAnExampleThatTheAgentAccepts(t *testing.T) {
	dir := filepath.Join(testenv.Root(t), "configs", "instruments")
	var shown []string
	for _, path := range must(filepath.Glob(filepath.Join(dir, "*.yaml"))) {
		s, err := settings.Load(path)
		if err == nil {
			_, _, err = s.Instruments()
			shown = append(shown, cmp.Or(s.Sensor.Driver, s.GNSS.Driver))
		}
		if err != nil {
			t.Error(err)
		}
	}
	for _, name := range slices.Concat(drivers.SensorNames(), drivers.GNSSNames()) {
		if !slices.Contains(shown, name) {
			t.Errorf("no example uses %s", name)
		}
	}
}
