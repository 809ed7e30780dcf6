package e2e_test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"cgmap/internal/testenv"
)

func TestMessagesCountInTheSingularToo(t *testing.T) {
	plural := regexp.MustCompile(`([\w'×]* ?)%d (buildings|woods|transmitters|cells|readings|rows|records|points|rigs|surveys|satellites|maps)\b`)
	// After these words the number is a limit or a total.
	limit := regexp.MustCompile(`^(of|most|to|or|beyond|its|×|survey's) $`)
	root, files := testenv.Root(t), 0
	for _, layer := range []string{"agent", "cmd", "drivers", "internal", "model", "storage"} {
		if err := fs.WalkDir(os.DirFS(root), layer, func(name string, _ fs.DirEntry, err error) error {
			if !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
				return err
			}
			files++
			for _, match := range plural.FindAllStringSubmatch(fileText(t, root, name), -1) {
				if !limit.MatchString(match[1]) {
					t.Errorf("%s: %q would say \"1 %s\": use units.Count", name, match[0], match[2])
				}
			}
			return err
		}); err != nil {
			t.Fatal(err)
		}
	}
	if files == 0 {
		t.Error("no file was found")
	}
}
