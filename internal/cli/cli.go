// Package cli holds what the project's programs share: exit codes, signals, logs and progress.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// Exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks err as wrong usage or settings, which exits with status 2. Nil stays nil.
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// Usagef is Usage of fmt.Errorf.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Run executes a program and returns its exit status. The first SIGINT or SIGTERM cancels the
// command's context, and another, over a second later, ends the process at once. A crash ends it by SIGABRT.
func Run(root *cobra.Command) int {
	abortOnCrash()
	ctx, stop := interruptible(root.Name())
	defer stop()

	root.SilenceErrors, root.SilenceUsage = true, true
	root.InitDefaultCompletionCmd()
	started := false
	markStart(root, &started)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case !started:
		root.PrintErrf("%s: %v\nRun '%s --help' for usage.\n", root.Name(), err, cmd.CommandPath())
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		root.PrintErrf("%s: interrupted\n", root.Name())
		return exitFailed
	}
	root.PrintErrf("%s: %v\n", root.Name(), err)
	if errors.As(err, new(usageError)) {
		return exitUsage
	}
	return exitFailed
}

// markStart tells cobra's own errors, which are all about usage and have no type, from a command's.
func markStart(cmd *cobra.Command, started *bool) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	}
	for _, child := range cmd.Commands() {
		markStart(child, started)
	}
}

// signalEcho is how long repeats count as the first signal. timeout(1) signals both its child and
// the child's group, which must not cost a survey its last flush.
const signalEcho = time.Second

func interruptible(program string) (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	done := make(chan struct{})
	go func() {
		defer close(done)
		var first time.Time
		for range signals {
			if first.IsZero() {
				first = time.Now()
			} else if time.Since(first) > signalEcho {
				fmt.Fprintf(os.Stderr, "%s: abandoned on a second signal\n", program)
				os.Exit(exitFailed)
			}
			cancel()
		}
	}()
	return ctx, func() {
		signal.Stop(signals)
		close(signals)
		<-done
		cancel()
	}
}
