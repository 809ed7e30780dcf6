package pipeline

import (
	"os"
	"runtime"
)

// useTwoThreads matters on a board with one core. There Go runs one goroutine at a time, and each wait at
// a serial port holds up the fit until the scheduler notices, which leaves the core idle half the time.
func useTwoThreads() {
	if runtime.GOMAXPROCS(0) == 1 && os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(2)
	}
}
