package e2e_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

// restarts applies the unit's rule to the way in which a process ended.
func restarts(t *testing.T, status syscall.WaitStatus) bool {
	t.Helper()
	unit := fileText(t, testenv.Root(t), "configs/package/cgmap.service")
	end := fmt.Sprint(status.ExitStatus())
	if status.Signaled() {
		end = unix.SignalName(status.Signal())
	}
	prevented := regexp.MustCompile(`(?m)^RestartPreventExitStatus=(.*)`).FindStringSubmatch(unit)[1]
	return strings.Contains(unit, "\nRestart=always\n") && !slices.Contains(strings.Fields(prevented), end)
}

// The process gets none of the unit's variables and may dump core, as under a unit from an earlier release.
func TestTheServiceComesBackAfterACrashButNotAfterWrongSettings(t *testing.T) {
	endToEnd(t)
	signal := func(s syscall.Signal) func(*testing.T, *testrig.Process, int, string) {
		return func(t *testing.T, _ *testrig.Process, pid int, _ string) {
			if err := syscall.Kill(pid, s); err != nil {
				t.Fatal(err)
			}
		}
	}
	for _, c := range []struct {
		name, said string
		crash      func(t *testing.T, agent *testrig.Process, pid int, web string)
	}{
		{"watchdog", "SIGABRT", signal(syscall.SIGABRT)},
		{"bad address", "SIGSEGV", signal(syscall.SIGSEGV)},
		// Go's collector does not check the allocation of its own queue, and faults there instead.
		{"out of memory", "memory|spanQueue", exhaustMemory},
		{"wrong settings", "no_such_key", nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			dir, web := t.TempDir(), testrig.FreeAddress(t)
			text := fmt.Sprintf("sensor: {driver: line, port: %[1]s/a}\ngnss: {driver: nmea, port: %[1]s/b}\nstorage: {path: s.db}\nweb: {listen: %q}\n", dir, web)
			if c.crash == nil {
				text += "no_such_key: 1\n"
			}
			if err := os.WriteFile(filepath.Join(dir, "cgmap.yaml"), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
			socket, err := net.ListenPacket("unixgram", fmt.Sprintf("@cgmap-test-%s", web))
			if err != nil {
				t.Fatal(err)
			}
			defer socket.Close()
			cmd := exec.Command("/bin/sh", "-c", `ulimit -c $(ulimit -Hc); exec "$0" run --config cgmap.yaml`, testrig.Binary(t, "cgmap"))
			cmd.Dir, cmd.Env = dir, []string{"NOTIFY_SOCKET=" + socket.LocalAddr().String()}
			agent := testrig.StartCmd(t, cmd)
			if c.crash != nil {
				awaitNotice(t, socket, "READY=1")
				c.crash(t, agent, cmd.Process.Pid, web)
			}
			agent.Wait()
			status, _ := cmd.ProcessState.Sys().(syscall.WaitStatus)
			cores, _ := filepath.Glob(filepath.Join(dir, "core*"))
			if restarts(t, status) != (c.crash != nil) || len(cores) > 0 || !regexp.MustCompile(c.said).MatchString(agent.Stderr.String()) {
				t.Errorf("it ended with %v, left %v, and began by saying\n%.1500s", cmd.ProcessState, cores, agent.Stderr.String())
			}
		})
	}
}

// exhaustMemory lets the agent have no more memory, and opens its page until it needs some.
func exhaustMemory(t *testing.T, agent *testrig.Process, pid int, web string) {
	if err := unix.Prlimit(pid, unix.RLIMIT_DATA, &unix.Rlimit{Cur: 1, Max: 1}, nil); err != nil {
		t.Fatal(err)
	}
	testrig.Eventually(t, "memory to run out", func() bool {
		if conn, err := net.Dial("tcp", web); err == nil {
			t.Cleanup(func() { conn.Close() })
			fmt.Fprint(conn, "GET / HTTP/1.1\r\nCookie: ", strings.Repeat("x", 8000))
		}
		return agent.Ended()
	})
}
