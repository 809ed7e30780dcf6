package cli

import (
	"runtime/debug"
	"syscall"
)

// abortOnCrash makes a panic, a runtime failure or a watchdog's SIGABRT end the process by that
// signal. Go would exit with status 2, which tells a service manager that no restart can help.
// No core is dumped: it would fill the survey's disk, and hold the broker's password.
func abortOnCrash() {
	debug.SetTraceback("crash")
	_ = syscall.Setrlimit(syscall.RLIMIT_CORE, &syscall.Rlimit{}) // lowering a limit is always allowed
}
