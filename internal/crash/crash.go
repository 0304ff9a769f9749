// Package crash gives a panic the exit status of a harness error. Go's own
// status for one is 2, which here means that a check could not decide.
package crash

import (
	"fmt"
	"os"
	"runtime/debug"
)

// Status is the exit status of a harness error.
const Status = 255

// Guard is deferred first in main and in each goroutine of the harness.
func Guard() {
	if cause := recover(); cause != nil {
		fmt.Fprintf(os.Stderr, "hasse: internal error, please report it: %v\n\n%s", cause, debug.Stack())
		os.Exit(Status)
	}
}

// Guarded returns f with a Guard, for starting as a goroutine.
func Guarded(f func()) func() {
	return func() {
		defer Guard()
		f()
	}
}
