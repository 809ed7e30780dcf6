package e2e_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"cgmap/agent/settings"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

var (
	// A block is not run if the line above it is a comment such as <!-- not run: needs hardware -->.
	fencedBlock = regexp.MustCompile("(?ms)^(<!-- not run: [^\n]+ -->\n)?```(\\w*)\n(.*?)^```$")
	// Settings that begin with a comment such as "# rig.yaml" are saved under that name, for the commands that follow.
	settingsName = regexp.MustCompile(`^# (\S+\.yaml)\n`)
	// A command is in a block or in a code span, and has a program, a subcommand and arguments.
	quotedCommand = regexp.MustCompile("(?:bin/|`)(cgmap(?:-sim)?) +([a-z]+)((?:\\\\\n|[^\n`|&;])*)")
)

func TestTheGuidesCanBeFollowed(t *testing.T) {
	endToEnd(t)
	root := testenv.Root(t)
	guides, _ := filepath.Glob(filepath.Join(root, "docs/guides/*.md"))
	if len(guides) == 0 {
		t.Fatal("no guide was found")
	}
	for _, guide := range guides {
		t.Run(filepath.Base(guide), func(t *testing.T) {
			text, clone := fileText(t, guide), builtClone(t, root)
			checkCommandsExist(t, text)
			blocks := fencedBlock.FindAllStringSubmatch(text, -1)
			if fences := strings.Count(text, "```"); fences != 2*len(blocks) {
				t.Fatalf("%d fences make %d blocks; a block must not be indented", fences, len(blocks))
			}
			for _, block := range blocks {
				switch notRun, language, body := block[1] != "", block[2], block[3]; {
				case language == "yaml":
					loadGuideSettings(t, clone, body)
				case language == "sh" && notRun:
					testrig.Run(t, "sh", "-n", "-c", body)
				case language == "sh":
					runGuideCommands(t, root, clone, body)
				case language != "text":
					t.Errorf("a block must be sh, yaml or text, not %q:\n%s", language, body)
				}
			}
		})
	}
}

func TestOnePCIOfTheSampleIsReportedAsOneTransmitter(t *testing.T) {
	endToEnd(t)
	fit := testrig.Start(t, testrig.Binary(t, "cgmap"), "fit", "--transmitter", "102", "--out", "-",
		"--measurements", filepath.Join(testenv.Root(t), "docs/guides/sample/phone.csv"))
	fit.Await(" cells of 1 transmitter from 229 readings")
	fit.Await("mapped 1 transmitter, with an expected error of ")
	fit.Succeeds()
}

func TestAReportOnOnePCIOfTheSampleCountsAllThatWereHeard(t *testing.T) {
	endToEnd(t)
	report := filepath.Join(t.TempDir(), "report.html")
	testrig.Run(t, testrig.Binary(t, "cgmap"), "report", "--transmitter", "102", "--out", report,
		"--measurements", filepath.Join(testenv.Root(t), "docs/guides/sample/phone.csv"))
	if want := "3 transmitters heard, 1 chosen"; !strings.Contains(fileText(t, report), want) {
		t.Errorf("the report does not say %q", want)
	}
}

// builtClone is a new folder with what a guide uses of a clone after `make build`.
func builtClone(t *testing.T, root string) string {
	t.Helper()
	clone := t.TempDir()
	if err := os.CopyFS(filepath.Join(clone, "docs/guides"), os.DirFS(filepath.Join(root, "docs/guides"))); err != nil {
		t.Fatal(err)
	}
	if err := os.Symlink(filepath.Dir(testrig.Binary(t, "cgmap")), filepath.Join(clone, "bin")); err != nil {
		t.Fatal(err)
	}
	return clone
}

// checkCommandsExist looks up each command and its flags in the program's help.
func checkCommandsExist(t *testing.T, text string) {
	t.Helper()
	commands := quotedCommand.FindAllStringSubmatch(text, -1)
	if len(commands) == 0 {
		t.Error("no command was found")
	}
	for _, command := range commands {
		name := command[1] + " " + command[2]
		usage, flags, _ := strings.Cut(testrig.Run(t, testrig.Binary(t, command[1]), command[2], "--help"), "\nFlags:")
		if !strings.Contains(usage, "Usage:\n  "+name+" ") {
			t.Errorf("there is no command %s", name)
		}
		for _, flag := range regexp.MustCompile(`\s(--?[a-z][a-z0-9-]*)`).FindAllStringSubmatch(command[3], -1) {
			if !regexp.MustCompile(`(?m)^ +(-\w, )?` + flag[1] + `[ ,]`).MatchString(flags) {
				t.Errorf("%s has no flag %s", name, flag[1])
			}
		}
	}
}

func loadGuideSettings(t *testing.T, clone, body string) {
	t.Helper()
	path := filepath.Join(clone, "unnamed.yaml")
	if name := settingsName.FindStringSubmatch(body); name != nil {
		path = filepath.Join(clone, name[1])
	}
	if err := os.WriteFile(path, []byte(body), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := settings.Load(path); err != nil {
		t.Fatalf("%v, in:\n%s", err, body)
	}
}

// runGuideCommands runs a block, in which every command must succeed and fill the files that it names with --out.
// The binaries are built already, so make only checks that it has the target.
func runGuideCommands(t *testing.T, root, clone, body string) {
	t.Helper()
	const dryMake = `make() { command make --dry-run -C "$CGMAP_ROOT" "$@"; }` + "\n"
	cmd := exec.Command("sh", "-e", "-c", dryMake+body)
	cmd.Dir, cmd.Env = clone, append(os.Environ(), "CGMAP_ROOT="+root)
	testrig.StartCmd(t, cmd).Succeeds()
	for _, out := range regexp.MustCompile(`--out (\w\S*)`).FindAllStringSubmatch(body, -1) {
		if fileText(t, clone, out[1]) == "" {
			t.Errorf("%s is empty", out[1])
		}
	}
}
