package e2e_test

import (
	"debug/elf"
	"os"
	"path/filepath"
	"runtime"
	"sort"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

var architectures = []struct {
	name, debian, emulator string
	machine                elf.Machine
}{
	{"amd64", "amd64", "qemu-x86_64", elf.EM_X86_64},
	{"arm64", "arm64", "qemu-aarch64", elf.EM_AARCH64},
	{"armv7", "armhf", "qemu-arm", elf.EM_ARM},
}

// distributed is the one file of `make dist` that matches a pattern.
func distributed(t *testing.T, pattern string) string {
	t.Helper()
	dir := os.Getenv("CGMAP_DIST")
	if dir == "" {
		t.Skip("`make test-dist` runs this")
	}
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	if err != nil || len(paths) != 1 {
		t.Fatalf("%s matches %v in %s", pattern, paths, dir)
	}
	return paths[0]
}

func TestDistBinariesAreStaticAndSmall(t *testing.T) {
	for _, arch := range architectures {
		path := distributed(t, "cgmap-linux-"+arch.name)
		info, err := os.Stat(path)
		if err != nil {
			t.Fatal(err)
		}
		binary, err := elf.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Logf("%s: %.1f MB", arch.name, float64(info.Size())/1e6)
		if binary.Machine != arch.machine || binary.Section(".dynamic") != nil || info.Size() > 24e6 {
			t.Errorf("%s is for %v, is linked dynamically, or is over 24 MB", path, binary.Machine)
		}
		binary.Close()
	}
}

func TestDistARMBinariesRunASurvey(t *testing.T) {
	for _, arch := range architectures[1:] {
		t.Run(arch.name, func(t *testing.T) {
			t.Parallel()
			binary, emulator := distributed(t, "cgmap-linux-"+arch.name), testenv.Tool(t, arch.emulator)
			site := smallSite(t)
			sim := testrig.Simulate(t, "run", "--site", site, "--speed", "20", "--broker", testrig.Broker(t))
			sim.AddSettings("estimator: {cpu_share: 1}")
			subscriber := testrig.Subscribe(t, sim.Broker, testrig.Device)
			agent := testrig.Start(t, emulator, binary, "run", "--config", sim.Settings)
			sim.Succeeds()
			view := subscriber.Settled()
			agent.Stop()
			checkAgainstTruth(t, view, 2, "--site", site)

			// The database that it wrote opens on this machine.
			cells := filepath.Join(t.TempDir(), "cells.csv")
			testrig.Run(t, testrig.Binary(t, "cgmap"), "export", "--db", sim.Database, "--what", "cells", "--out", cells)
			if stored := testrig.Column(t, cells, "power_dbm"); len(stored) != len(view.Cells) || len(stored) < 60 {
				t.Errorf("%d cells were stored and %d published", len(stored), len(view.Cells))
			}
		})
	}
}

func TestDistARMFitAgreesWithAMD64(t *testing.T) {
	reference, dir := distributed(t, "cgmap-linux-amd64"), t.TempDir()
	t.Parallel()
	testrig.Run(t, testrig.Binary(t, "cgmap-sim"), "scene", "--dir", dir, "--spacing-m", "150")
	fit := func(name string, command ...string) map[testrig.Place]float64 {
		out := filepath.Join(dir, name+".csv")
		testrig.Run(t, command[0], append(command[1:],
			"fit", "--config", filepath.Join(dir, "cgmap.yaml"), "--measurements", filepath.Join(dir, "log.csv"), "--out", out)...)
		return testrig.Column(t, out, "power_dbm")
	}
	command := []string{reference}
	if runtime.GOARCH != "amd64" {
		command = []string{testenv.Tool(t, architectures[0].emulator), reference}
	}
	want := fit("amd64", command...)
	for _, arch := range architectures[1:] {
		differences := testrig.Differences(want, fit(arch.name, testenv.Tool(t, arch.emulator), distributed(t, "cgmap-linux-"+arch.name)))
		share := float64(sort.Search(len(differences), func(i int) bool { return differences[i] > 0.5 })) / float64(len(want))
		if !(share >= 0.99) {
			t.Fatalf("%s: only %.1f %% of the cells are within 0.5 dB", arch.name, 100*share)
		}
		t.Logf("%s: %.1f %% of %d cells are within 0.5 dB; the largest difference is %.2f dB",
			arch.name, 100*share, len(want), differences[len(differences)-1])
	}
}
