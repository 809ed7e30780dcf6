package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

// installAsRoot runs `make install` in a built copy of the tree. Stand-ins play root's part, and note
// what would have changed the system instead of doing it.
func installAsRoot(t *testing.T, variables ...string) (systemChanges string) {
	t.Helper()
	tree, stubs := t.TempDir(), t.TempDir()
	testrig.Run(t, "sh", "-c", `cd "$0" && cp -R Makefile LICENSE README.md make configs docs "$1" && ln -s "$0/model" "$1" && mkdir "$1/bin" && ln -s "$2" "$3" "$1/bin" && : >"$1/changes"`,
		testenv.Root(t), tree, testrig.Binary(t, "cgmap"), testrig.Binary(t, "cgmap-sim"))
	note := `echo "${0##*/} $*" >>changes`
	for name, script := range map[string]string{
		"id": "echo 0", "systemd-sysusers": note, "systemctl": note, "udevadm": note,
		"install": `case " $*" in *" /etc"*) ` + note + `;; *) exec ` + testenv.Tool(t, "install") + ` "$@";; esac`,
	} {
		// A shell writes it, since a file that this process had open for writing may still be busy.
		testrig.Run(t, "sh", "-c", `printf '#!/bin/sh\n%s\n' "$1" >"$0" && chmod +x "$0"`, filepath.Join(stubs, name), script)
	}
	cmd := exec.Command(testenv.Tool(t, "make"), append([]string{"-C", tree, "-o", "bin/cgmap", "install"}, variables...)...)
	cmd.Env = []string{"PATH=" + stubs + ":" + os.Getenv("PATH")}
	testrig.StartCmd(t, cmd).Succeeds()
	return fileText(t, tree, "changes")
}

func TestInstallingUnderAPrivatePrefixLeavesTheSystemAlone(t *testing.T) {
	endToEnd(t)
	prefix := filepath.Join(t.TempDir(), "my tools")
	if changes := installAsRoot(t, "PREFIX="+prefix); changes != "" {
		t.Errorf("it also ran:\n%s", changes)
	}
	testrig.Run(t, filepath.Join(prefix, "bin/cgmap"), "version")
}

func TestTheInstalledManualHasAllThatItLinksTo(t *testing.T) {
	endToEnd(t)
	root := t.TempDir()
	if changes := installAsRoot(t, "DESTDIR="+root); changes != "" || fileText(t, root, "etc/cgmap/cgmap.yaml") == "" {
		t.Errorf("staging wrote no settings, or also ran:\n%s", changes)
	}
	checkLinks(t, filepath.Join(root, "usr/local/share/doc/cgmap"))
}

func TestTheServicesUserMayOpenItsDevicesOutsideTheUnit(t *testing.T) {
	root, files := t.TempDir(), filepath.Join(testenv.Root(t), "configs/package")
	if err := os.Mkdir(filepath.Join(root, "etc"), 0o755); err != nil {
		t.Fatal(err)
	}
	testrig.Run(t, testenv.Tool(t, "systemd-sysusers"), "--root", root, filepath.Join(files, "cgmap.sysusers"))
	groups := regexp.MustCompile(`SupplementaryGroups=(.*)`).FindStringSubmatch(fileText(t, files, "cgmap.service"))[1]
	for group := range strings.FieldsSeq(groups) {
		if !regexp.MustCompile(`(?m)^` + group + `:.*:cgmap$`).MatchString(fileText(t, root, "etc/group")) {
			t.Errorf("cgmap is not in %s", group)
		}
	}
}
