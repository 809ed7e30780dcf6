package e2e_test

import (
	"testing"

	"cgmap/internal/testrig"
	"cgmap/sim/experiment/watch"
)

func TestSimulatorFollowsTheAdviceUntilTheTargetIsReached(t *testing.T) {
	endToEnd(t)
	site := smallSite(t)
	sim := testrig.Simulate(t, "run", "--site", site, "--follow", "--target-rmse-db", "6", "--speed", "10", "--stay")
	sim.AddSettings("estimator: {interval_s: 0.2, cpu_share: 1}")
	testrig.Agent(t, sim.Settings)
	sim.Await("the target is reached")
	sim.Await("the trip is over")
	view := testrig.Subscribe(t, sim.Broker, testrig.Device).Await("the advice and the map", func(v watch.View) bool {
		return v.Status != nil && v.Status.Report != nil && v.Status.Advice != nil && v.Status.Advice.TargetReached &&
			v.Map != nil && len(receivedMap(v)) == v.Site.Grid.Len()
	})
	if advice := view.Status.Advice; advice.Cells < 20 || advice.ExpectedRMSE > 6 || len(advice.Next) != 3 {
		t.Errorf("the advice is %+v", advice)
	}
	checkAgainstTruth(t, view, 6, "--site", site)
}
