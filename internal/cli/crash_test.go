package cli_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
)

func TestAPanicIsNotTakenForWrongUsage(t *testing.T) {
	const child = "CGMAP_TEST_PANIC"
	if os.Getenv(child) != "" {
		root := &cobra.Command{Use: "program", Run: func(*cobra.Command, []string) {
			go panic("a bug")
			select {}
		}}
		root.SetArgs([]string{})
		os.Exit(cli.Run(root))
	}
	cmd := exec.Command(os.Args[0], "-test.run", t.Name())
	cmd.Dir, cmd.Env = t.TempDir(), []string{child + "=1"}
	said, err := cmd.CombinedOutput()
	if err == nil || err.Error() != "signal: aborted" || !strings.Contains(string(said), "panic: a bug") {
		t.Errorf("it ended with %v:\n%s", err, said)
	}
}
