package link

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"
)

const (
	// exitGrace is how long a program gets to release its radio before it is killed.
	exitGrace      = 2 * time.Second
	maxStderrBytes = 300
)

// process is a child whose standard output is read.
type process struct {
	cmd           *exec.Cmd
	stdin, stdout *os.File
	stderr        tail
	stopped       bool
}

func startProcess(command []string) (transport, error) {
	stdout, childOut, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer childOut.Close()
	childIn, stdin, err := os.Pipe()
	if err != nil {
		stdout.Close()
		return nil, err
	}
	defer childIn.Close()

	p := &process{cmd: exec.Command(command[0], command[1:]...), stdin: stdin, stdout: stdout}
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = childIn, childOut, &p.stderr
	p.cmd.Env = append(os.Environ(), "TZ=UTC", "LC_NUMERIC=C", "PYTHONUNBUFFERED=1")
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	p.cmd.WaitDelay = exitGrace
	if err := p.cmd.Start(); err != nil {
		stdin.Close()
		stdout.Close()
		return nil, err
	}
	return p, nil
}

func (p *process) readWithin(buf []byte, wait time.Duration) (int, error) {
	if err := p.stdout.SetReadDeadline(time.Now().Add(wait)); err != nil {
		return 0, err
	}
	n, err := quietly(p.stdout.Read(buf))
	if errors.Is(err, errClosed) {
		return n, p.ended()
	}
	return n, err
}

func (p *process) Write(buf []byte) (int, error) {
	if err := p.stdin.SetWriteDeadline(time.Now().Add(networkTimeout)); err != nil {
		return 0, err
	}
	n, err := p.stdin.Write(buf)
	if errors.Is(err, syscall.EPIPE) {
		return n, p.ended()
	}
	return n, err
}

// ended says how the program did, with its last words.
func (p *process) ended() error {
	p.Close()
	if said := bytes.Join(bytes.Fields(p.stderr), []byte(" ")); len(said) > 0 {
		return fmt.Errorf("the program ended (%v) and said %q", p.cmd.ProcessState, said)
	}
	return fmt.Errorf("the program ended (%v)", p.cmd.ProcessState)
}

// Close ends the program and whatever it started, and waits for it.
func (p *process) Close() error {
	if p.stopped {
		return nil
	}
	p.stopped = true
	p.stdin.Close()
	p.stdout.Close()
	group := -p.cmd.Process.Pid
	_ = syscall.Kill(group, syscall.SIGTERM)
	kill := time.AfterFunc(exitGrace, func() { _ = syscall.Kill(group, syscall.SIGKILL) })
	defer kill.Stop()
	return p.cmd.Wait()
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	if extra := len(*t) - maxStderrBytes; extra > 0 {
		*t = append((*t)[:0], (*t)[extra:]...)
	}
	return len(p), nil
}
