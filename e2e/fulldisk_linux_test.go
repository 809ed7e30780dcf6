package e2e_test

import (
	"testing"

	"golang.org/x/sys/unix"

	"cgmap/agent/wire"
	"cgmap/internal/testrig"
	"cgmap/sim/bench"
	"cgmap/sim/experiment/watch"
)

// limitFiles makes every write of the agent's beyond so many bytes into a file fail, as on a full disk.
func (d *drive) limitFiles(bytes uint64) {
	var limit unix.Rlimit
	err := unix.Prlimit(d.agent.Cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &limit)
	if limit.Cur = min(bytes, limit.Max); err == nil {
		err = unix.Prlimit(d.agent.Cmd.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil)
	}
	if err != nil {
		d.tb.Fatal(err)
	}
}

func TestAFullDiskLosesNothingAndPublishesNothingUnstored(t *testing.T) {
	endToEnd(t)
	url := testrig.Broker(t)
	d := newDrive(t, 5, 20, bench.Settings{Broker: url})
	centre := testrig.Subscribe(t, url, testrig.Device)
	d.startAgent()
	d.warmUp()
	halt := d.play()

	d.limitFiles(0)
	failed := d.await("the disk fails", func(s wire.Status) bool { return hasProblem(s, "file too large") && hasProblem(s, "suspended") })
	view := centre.Await("the centre hears of it, and of more cells", func(v watch.View) bool {
		return v.Status != nil && v.Status.Report != nil && !v.Status.Storage.Durable && v.Status.Cells > failed.Cells+10
	})
	if stored := view.Status.Storage.StoredCells; len(view.Cells) > stored || stored > failed.Cells {
		t.Errorf("the disk failed at %d cells, yet %d are stored and %d published", failed.Cells, stored, len(view.Cells))
	}

	d.limitFiles(unix.RLIM_INFINITY)
	halt()
	d.requireSame("the subscriber", centre.Settled())
	d.agent.Kill()
	d.requireEveryReading()
}
