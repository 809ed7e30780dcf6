package settings_test

import (
	"strings"
	"testing"

	"cgmap/agent/settings"
)

func TestTheRigsDefaultBudgetDoesNotBindTheCommands(t *testing.T) {
	var unset settings.Estimator
	if rig, offline := unset.RigBudget().String(), unset.OfflineBudget().String(); !strings.Contains(rig, "256 MB") || !strings.Contains(offline, "this machine") {
		t.Errorf("on board %s, and offline %s", rig, offline)
	}
}
