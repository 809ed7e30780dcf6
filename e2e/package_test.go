package e2e_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"cgmap/agent/settings"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

func TestDistPackagesHoldTheirOwnBinary(t *testing.T) {
	for _, arch := range architectures {
		deb, root := distributed(t, "cgmap_*_"+arch.debian+".deb"), t.TempDir()
		testrig.Run(t, testenv.Tool(t, "dpkg-deb"), "--raw-extract", deb, root)
		if fileText(t, root, "usr/bin/cgmap") != fileText(t, distributed(t, "cgmap-linux-"+arch.name)) {
			t.Errorf("%s holds another binary", deb)
		}
		if !strings.Contains(fileText(t, root, "DEBIAN/control"), "Architecture: "+arch.debian+"\n") ||
			!strings.Contains(fileText(t, root, "DEBIAN/conffiles"), "/etc/cgmap/cgmap.yaml") {
			t.Errorf("%s has the wrong architecture, or would overwrite the settings", deb)
		}
	}
}

func TestDistInstalledPackageRunsASurveyAsAService(t *testing.T) {
	deb, root := distributed(t, "cgmap_*_"+runtime.GOARCH+".deb"), t.TempDir()
	t.Parallel()
	for _, dir := range []string{"var/lib/dpkg", "var/log", "etc"} {
		if err := os.MkdirAll(filepath.Join(root, dir), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	dpkg := func(args ...string) {
		testrig.Run(t, testenv.Tool(t, "dpkg"), append([]string{
			"--root", root, "--log", filepath.Join(root, "var/log/dpkg.log"), "--force-script-chrootless,not-root,bad-path",
		}, args...)...)
	}
	dpkg("--install", deb)
	checkInstalled(t, root, "usr")
	if !strings.Contains(fileText(t, root, "etc/passwd"), "cgmap:") {
		t.Error("the service's user was not made")
	}

	// The unit's own command, with the simulator's settings, and this test in the place of systemd.
	site := smallSite(t)
	sim := testrig.Simulate(t, "run", "--site", site, "--speed", "20", "--broker", testrig.Broker(t))
	unit := fileText(t, root, "usr/lib/systemd/system/cgmap.service")
	command := strings.Fields(strings.Replace(regexp.MustCompile(`ExecStart=(.*)`).FindStringSubmatch(unit)[1], "/etc/cgmap/cgmap.yaml", sim.Settings, 1))
	socket, err := net.ListenPacket("unixgram", filepath.Join(root, "n"))
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	cmd := exec.Command(filepath.Join(root, command[0]), command[1:]...)
	cmd.Dir, cmd.Env = root, []string{"NOTIFY_SOCKET=" + socket.LocalAddr().String(), "WATCHDOG_USEC=30000000"}
	subscriber, agent := testrig.Subscribe(t, sim.Broker, testrig.Device), testrig.StartCmd(t, cmd)
	awaitNotice(t, socket, "READY=1")
	awaitNotice(t, socket, "WATCHDOG=1")
	sim.Succeeds()
	checkAgainstTruth(t, subscriber.Settled(), 2, "--site", site)
	agent.Stop()
	awaitNotice(t, socket, "STOPPING=1")

	dpkg("--remove", "cgmap")
	if _, err := os.Stat(cmd.Path); err == nil || fileText(t, root, "etc/cgmap/cgmap.yaml") == "" {
		t.Error("removing the package should take the program and leave the settings")
	}
}

func TestDistMakeInstallKeepsSettingsAndUninstalls(t *testing.T) {
	distributed(t, "cgmap-linux-amd64")
	root := t.TempDir()
	run := func(target string) { testrig.Run(t, "make", "-C", testenv.Root(t), target, "DESTDIR="+root) }
	run("install")
	checkInstalled(t, root, "usr/local")
	testrig.Run(t, filepath.Join(root, "usr/local/bin/cgmap-sim"), "--version")
	const edited = "survey: mine\n"
	if err := os.WriteFile(filepath.Join(root, "etc/cgmap/cgmap.yaml"), []byte(edited), 0o600); err != nil {
		t.Fatal(err)
	}
	run("install")
	run("uninstall")
	if left := testrig.Run(t, "find", filepath.Join(root, "usr"), "-type", "f"); left != "" || fileText(t, root, "etc/cgmap/cgmap.yaml") != edited {
		t.Errorf("the settings were lost, or these files were left:\n%s", left)
	}
}

func checkInstalled(t *testing.T, root, prefix string) {
	t.Helper()
	if _, err := settings.Load(filepath.Join(root, "etc/cgmap/cgmap.yaml")); err != nil {
		t.Error(err)
	}
	for file, want := range map[string]string{
		"lib/systemd/system/cgmap.service":           "ExecStart=/" + prefix + "/bin/cgmap run",
		"lib/udev/rules.d/70-cgmap.rules":            "ID_MM_DEVICE_IGNORE",
		"share/bash-completion/completions/cgmap":    "__start_cgmap",
		"share/fish/vendor_completions.d/cgmap.fish": "complete -c cgmap",
		"share/doc/cgmap/docs/install.md":            "systemctl",
	} {
		if !strings.Contains(fileText(t, root, prefix, file), want) {
			t.Errorf("%s lacks %q", file, want)
		}
	}
	verify := testrig.Start(t, testenv.Tool(t, "systemd-analyze"), "verify", "--root", root, "--man=no", "--recursive-errors=no", "cgmap.service")
	if status := verify.Wait(); status != 0 || strings.Contains(verify.Stderr.String(), "cgmap.service") {
		t.Errorf("systemd finds fault with the unit (status %d)", status)
	}
}

func awaitNotice(t *testing.T, socket net.PacketConn, want string) {
	t.Helper()
	if err := socket.SetReadDeadline(time.Now().Add(testrig.Patience)); err != nil {
		t.Fatal(err)
	}
	for notice := make([]byte, 4096); ; {
		n, _, err := socket.ReadFrom(notice)
		if err != nil {
			t.Fatalf("systemd was never told %s: %v", want, err)
		}
		if strings.Contains(string(notice[:n]), want) {
			return
		}
	}
}

func fileText(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}
