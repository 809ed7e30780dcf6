package testenv

import (
	"testing"
	"time"
)

// Await polls until holds is true. It fails the test after a time that suits a heavily loaded machine.
func Await(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	const patience, poll = 90 * time.Second, 10 * time.Millisecond
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(poll) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting for %s", what)
		}
	}
}
