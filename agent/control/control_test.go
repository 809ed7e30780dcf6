package control_test

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cgmap/agent/control"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func hold(t *testing.T, path string) *store.DB {
	db := must(store.Open(path, store.Options{}))
	t.Cleanup(func() { db.Close() })
	grid := must(geo.NewGrid(geo.LatLon{Lat: 48, Lon: 11}, 50, 50, 5, []float64{2}))
	stored := must(db.Begin(store.Description{Name: "campus", Site: site.Site{Grid: grid, Level: units.Calibrated}}))
	if err := stored.Commit(store.Batch{Counters: survey.Counters{survey.NoFix: 7}}); err != nil {
		t.Fatal(err)
	}
	return db
}

func TestAHeldDatabaseIsReadThroughALinkInADeepFolder(t *testing.T) {
	path := filepath.Join(t.TempDir(), strings.Repeat("deep/", 30), "survey.db")
	link := filepath.Join(t.TempDir(), "link.db")
	db := hold(t, path)
	if err := errors.Join(os.Symlink(path, link), os.Chmod(path, 0o640)); err != nil {
		t.Fatal(err)
	}
	server := must(control.Serve(path, db, func() wire.Status { return wire.Status{Header: wire.NewHeader(""), Online: true, Device: "rig-1"} }))
	if mode := must(os.Stat(path + ".sock")).Mode().Perm(); mode != 0o660 {
		t.Errorf("the socket of a file with mode 640 has mode %o", mode)
	}
	if status, err := control.Status(t.Context(), link); err != nil || status.Device != "rig-1" {
		t.Errorf("got %+v, %v", status, err)
	}
	snapshot := must(control.OpenReadOnly(t.Context(), link))
	defer snapshot.Close()
	if n := must(snapshot.Find("campus")).Counters().Total(); n != 7 {
		t.Errorf("the snapshot has %d readings, want 7", n)
	}

	server.Close()
	if _, err := control.Status(t.Context(), path); !errors.Is(err, control.ErrNoRig) {
		t.Errorf("after Close: %v", err)
	}
	if _, err := control.OpenReadOnly(t.Context(), path); !errors.Is(err, store.ErrInUse) {
		t.Errorf("a held file with no socket gave %v", err)
	}
}

func TestASocketLeftByACrashIsReplacedButAFileIsNot(t *testing.T) {
	t.Chdir(t.TempDir())
	db := hold(t, "survey.db")
	stale := must(net.ListenUnix("unix", &net.UnixAddr{Name: "survey.db.sock"}))
	stale.SetUnlinkOnClose(false)
	stale.Close()
	if _, err := control.Status(t.Context(), "survey.db"); !errors.Is(err, control.ErrNoRig) {
		t.Errorf("a dead socket gave %v", err)
	}
	must(control.Serve("survey.db", db, nil)).Close()

	if err := os.WriteFile("survey.db.sock", []byte("notes"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := control.Serve("survey.db", db, nil); err == nil || string(must(os.ReadFile("survey.db.sock"))) != "notes" {
		t.Errorf("a file in the socket's place gave %v", err)
	}
}
