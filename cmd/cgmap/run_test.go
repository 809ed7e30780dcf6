package main

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The service is started again after status 1, but not after status 2.
func TestAWebAddressThatIsNotFreeIsAFailureAndNotWrongUsage(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	config := filepath.Join(t.TempDir(), "rig.yaml")
	content := "sensor: {port: sensor}\ngnss: {port: gnss}\nweb: {listen: '" + taken.Addr().String() + "'}"
	if err := os.WriteFile(config, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	said, err := exec.CommandContext(t.Context(), "cgmap", "run", "--config", config).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 || !strings.Contains(string(said), "line 3: web.listen") {
		t.Errorf("got %v: %s", err, said)
	}
}
