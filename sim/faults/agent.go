package faults

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"
)

// Agent is a `cgmap run` that the bench has started, and so may kill, and whose database it may
// harm. Its methods are safe for concurrent use.
type Agent struct {
	binary, settings, database string
	log                        io.Writer

	mu     sync.Mutex
	random *rand.Rand
	cmd    *exec.Cmd // nil while it is down
}

// NewAgent does not start it yet. The seed picks where the faults strike the file.
func NewAgent(binary, settings, database string, seed uint64, log io.Writer) *Agent {
	return &Agent{binary: binary, settings: settings, database: database, log: log, random: rand.New(rand.NewPCG(seed, 0))}
}

// Start starts it, unless it is up.
func (a *Agent) Start() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.cmd != nil {
		return nil
	}
	cmd := exec.Command(a.binary, "run", "--config", a.settings)
	cmd.Stderr = io.MultiWriter(a.log)                    // never a file, to which FailWrites would apply too
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // or Ctrl-C and Stop would be two signals, which abandon the last flush
	if err := cmd.Start(); err != nil {
		return err
	}
	a.cmd = cmd
	return nil
}

// Stop ends it in good order, and returns how it exited.
func (a *Agent) Stop() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.end(syscall.SIGTERM)
}

// Kill ends it without warning. It is an error if it had already ended by itself.
func (a *Agent) Kill() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.end(syscall.SIGKILL)
}

func (a *Agent) end(signal syscall.Signal) error {
	cmd := a.cmd
	if cmd == nil {
		return nil
	}
	a.cmd = nil
	_ = cmd.Process.Signal(signal) // Wait tells if it had gone
	const patience = time.Minute
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	err := cmd.Wait()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Sys().(syscall.WaitStatus).Signal() == signal {
		return nil
	}
	return err
}

// FailWrites makes every write beyond a random point near the start of the file fail, and tears
// one that crosses it; or it ends that.
func (a *Agent) FailWrites(failing bool) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.cmd == nil {
		return nil
	}
	// A commit writes more pages than lie before this, so none succeeds.
	return limitFileSize(a.cmd.Process.Pid, failing, uint64(a.random.IntN(4*os.Getpagesize())))
}

// TearFile is a power cut on a card that claims to have written what it has not: after the next
// commit it kills the agent, and undoes the changes to a random half of the sectors.
func (a *Agent) TearFile() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	before, err := os.ReadFile(a.database)
	if err != nil {
		return err
	}
	awaitCommit(a.database, before)
	if err := a.end(syscall.SIGKILL); err != nil {
		return err
	}
	return tear(a.database, before, a.random)
}

// TruncateFile is a power cut after which the file system has lost the end of the file.
func (a *Agent) TruncateFile() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if err := a.end(syscall.SIGKILL); err != nil {
		return err
	}
	return truncate(a.database, a.random)
}
