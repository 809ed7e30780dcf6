package testenv

import (
	"flag"
	"runtime"
	"strconv"
)

// Overlap lets at least so many parallel tests run at once, unless -parallel is given. It is for the
// TestMain of a package whose tests mostly wait for the clock, where one for each core leaves them idle.
func Overlap(tests int) {
	if err := flag.Set("test.parallel", strconv.Itoa(max(tests, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
}
