package cli

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"github.com/spf13/cobra"
)

func TestExitStatus(t *testing.T) {
	for _, c := range []struct {
		args []string
		err  error
		want int
	}{
		{[]string{}, nil, 0},
		{[]string{}, errors.New("broken"), 1},
		{[]string{}, fmt.Errorf("wrapped: %w", Usagef("wrong")), 2},
		{[]string{"--unknown"}, nil, 2},
	} {
		root := &cobra.Command{Use: "tool", RunE: func(*cobra.Command, []string) error { return c.err }}
		root.SetArgs(c.args)
		root.SetErr(io.Discard)
		if got := Run(root); got != c.want {
			t.Errorf("%v, %v: status %d, want %d", c.args, c.err, got, c.want)
		}
	}
}

func TestFirstSignalCancelsAndSecondAbandons(t *testing.T) {
	const childVariable = "CLI_TEST_STUCK_CHILD"
	if os.Getenv(childVariable) != "" {
		root := &cobra.Command{Use: "tool", RunE: func(cmd *cobra.Command, _ []string) error {
			fmt.Println("started")
			<-cmd.Context().Done()
			fmt.Println("stopping")
			time.Sleep(time.Minute)
			return nil
		}}
		root.SetArgs([]string{})
		Run(root)
		return
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run="+t.Name())
	child.Env = append(os.Environ(), childVariable+"=1")
	stdout, _ := child.StdoutPipe()
	if err := child.Start(); err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(stdout)
	began := time.Now()
	for _, want := range []string{"started", "stopping"} {
		if lines.Scan(); lines.Text() != want {
			t.Fatalf("got %q, want %q", lines.Text(), want)
		}
		if err := child.Process.Signal(syscall.SIGTERM); err != nil {
			t.Fatal(err)
		}
	}
	go func() {
		for child.Process.Signal(syscall.SIGTERM) == nil {
			time.Sleep(signalEcho / 20)
		}
	}()
	if err := child.Wait(); child.ProcessState.ExitCode() != 1 {
		t.Errorf("got %v, want status 1", err)
	}
	if took := time.Since(began); took < signalEcho {
		t.Errorf("abandoned after %v, on what may be an echo of the first signal", took)
	}
}

func TestLogLines(t *testing.T) {
	t.Setenv("JOURNAL_STREAM", "1:2")
	var out bytes.Buffer
	log := NewLogger(&out, slog.LevelInfo)
	log.Debug("hidden")
	log.Info("two\nlines")
	log.With("port", "a b").Warn("link lost", "level", "dbm")
	if want := "two lines\nwarning: link lost port=\"a b\" level=dbm\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestProgressShowsOnlyOnATerminal(t *testing.T) {
	report := func(w io.Writer) {
		p := NewProgress(w)
		p.next = time.Time{}
		p.Report("fitting", 1, 2)
		p.Clear()
	}
	var piped bytes.Buffer
	if report(&piped); piped.Len() > 0 {
		t.Errorf("wrote %q to a pipe", piped.String())
	}

	screen, terminal, err := pty.Open()
	if err != nil {
		t.Skip(err)
	}
	defer screen.Close()
	report(terminal)
	terminal.Close()
	if shown, _ := io.ReadAll(screen); !strings.Contains(string(shown), "fitting  50%") {
		t.Errorf("the terminal shows %q", shown)
	}
}
