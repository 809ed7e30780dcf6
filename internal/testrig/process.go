package testrig

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Patience is how long anything is waited for. It allows for a heavily loaded machine, and for an emulator.
const Patience = 4 * time.Minute

// Eventually waits for a condition, and fails the test if it does not come about.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Output is what a process has written so far.
type Output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Process is a child that is killed when the test ends. Its standard error is shown if the test failed.
type Process struct {
	Cmd            *exec.Cmd
	Stdout, Stderr Output

	tb    testing.TB
	name  string
	ended chan struct{}
}

// Start starts a program.
func Start(tb testing.TB, program string, args ...string) *Process {
	tb.Helper()
	return StartCmd(tb, exec.Command(program, args...))
}

// StartCmd is Start for a command with its own folder, environment or input.
func StartCmd(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{Cmd: cmd, tb: tb, name: filepath.Base(cmd.Path) + " " + strings.Join(cmd.Args[1:], " "), ended: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.Stdout, &p.Stderr, time.Second
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		_ = cmd.Wait() // ProcessState has the outcome
	}()
	tb.Cleanup(func() {
		// Asking first lets it remove its temporary files and stop its own children.
		_ = cmd.Process.Signal(syscall.SIGTERM)
		select {
		case <-p.ended:
		case <-time.After(10 * time.Second):
			p.Kill()
		}
		if log := p.Stderr.String(); tb.Failed() {
			const tailBytes = 6000
			tb.Logf("%s:\n%s", p.name, log[max(len(log)-tailBytes, 0):])
		}
	})
	return p
}

// Run runs a program that must succeed, and returns its standard output.
func Run(tb testing.TB, program string, args ...string) string {
	tb.Helper()
	p := Start(tb, program, args...)
	p.Succeeds()
	return p.Stdout.String()
}

// Ended reports whether the process has.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Wait returns the exit status.
func (p *Process) Wait() int {
	p.tb.Helper()
	select {
	case <-p.ended:
	case <-time.After(Patience):
		p.tb.Fatalf("%s did not end", p.name)
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Succeeds waits for an exit status of 0.
func (p *Process) Succeeds() {
	p.tb.Helper()
	if status := p.Wait(); status != 0 {
		p.tb.Fatalf("%s ended with status %d", p.name, status)
	}
}

// Stop sends SIGTERM, which must give an exit status of 0.
func (p *Process) Stop() {
	p.tb.Helper()
	if err := p.Cmd.Process.Signal(syscall.SIGTERM); err != nil {
		p.tb.Fatalf("stop %s: %v", p.name, err)
	}
	p.Succeeds()
}

// Kill sends SIGKILL and waits for the end.
func (p *Process) Kill() {
	_ = p.Cmd.Process.Kill() // it may have ended already
	<-p.ended
}

// Await waits for text on standard output or standard error, and fails at once if the process ends without it.
func (p *Process) Await(text string) {
	p.tb.Helper()
	Eventually(p.tb, p.name+" says "+text, func() bool {
		ended := p.Ended()
		said := strings.Contains(p.Stdout.String(), text) || strings.Contains(p.Stderr.String(), text)
		if ended && !said {
			p.tb.Fatalf("%s ended without saying %q", p.name, text)
		}
		return said
	})
}
