package drivers

import (
	"fmt"
	"runtime/debug"
)

// panicError is a fault in a driver, which costs one opening of the link and no more.
type panicError struct{ cause, stack string }

func (e *panicError) Error() string { return "the driver panicked: " + e.cause }

// contained returns the error of work, or its panic as a *panicError.
func contained(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &panicError{fmt.Sprint(cause), string(debug.Stack())}
		}
	}()
	return work()
}
