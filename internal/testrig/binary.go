// Package testrig runs the real programs for end-to-end tests: the agent, the simulator and brokers.
//
// A package that uses it needs
//
//	func TestMain(m *testing.M) { testrig.Main(m) }
package testrig

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"cgmap/internal/testenv"
)

var built struct {
	once   sync.Once
	dir    string
	output []byte
	err    error
}

// Main runs a package's tests, then removes the binaries that they built.
func Main(m *testing.M) {
	m.Run()
	os.RemoveAll(built.dir)
}

// Binary is the path of cgmap or cgmap-sim. They are built once, unless CGMAP_BIN names a folder that has them.
func Binary(tb testing.TB, name string) string {
	tb.Helper()
	if dir := os.Getenv("CGMAP_BIN"); dir != "" {
		return filepath.Join(dir, name)
	}
	root := testenv.Root(tb)
	built.once.Do(func() {
		built.err = noteSources(root)
		if built.err != nil {
			return
		}
		built.dir, built.err = os.MkdirTemp("", "cgmap-bin-")
		if built.err != nil {
			return
		}
		build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", built.dir, "./cmd/cgmap", "./cmd/cgmap-sim")
		build.Dir, build.Env = root, append(os.Environ(), "CGO_ENABLED=0")
		built.output, built.err = build.CombinedOutput()
	})
	if built.err != nil {
		tb.Fatalf("build: %v\n%s", built.err, built.output)
	}
	return filepath.Join(built.dir, name)
}

// noteSources reads the source folders. That makes `go test`, which cannot see what a child
// process reads, run the tests again after any of their files changes.
func noteSources(root string) error {
	entries, err := os.ReadDir(root)
	for _, entry := range entries {
		name := entry.Name()
		if err == nil && entry.IsDir() && !strings.HasPrefix(name, ".") && !slices.Contains([]string{"bin", "dist", "out"}, name) {
			err = filepath.WalkDir(filepath.Join(root, name), func(_ string, _ fs.DirEntry, err error) error { return err })
		}
	}
	return err
}
