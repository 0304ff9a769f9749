// Package testenv lets a test ask for what it needs from the machine. Only
// tests, and the helper for users' tests, import it.
package testenv

import (
	"context"
	"os"
	"os/exec"
	"testing"
	"time"

	"hasse/internal/endpoint"
)

// StrictEnv names the variable that turns each skip into a failure.
const StrictEnv = "HASSE_NO_SKIP"

// Docker skips the test unless an engine answers.
func Docker(t testing.TB) {
	t.Helper()
	api, err := endpoint.Open("")
	if err == nil {
		defer api.Close()
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		_, err = api.Ping(ctx)
	}
	if err != nil {
		Lacks(t, "install Docker (Debian: docker.io) and start it: "+err.Error())
	}
}

// Long skips a test that `make test` has no time for.
func Long(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("this test is long; `make test TESTFLAGS=` runs it")
	}
}

// Program returns the path of a program, or skips the test and names its Debian package.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Lacks(t, "install "+name+" (Debian: "+debianPackage+")")
	}
	return path
}

// Lacks skips the test, saying what to do to run it.
func Lacks(t testing.TB, remedy string) {
	t.Helper()
	if os.Getenv(StrictEnv) != "" {
		t.Fatalf("%s is set, so this test may not be skipped: %s", StrictEnv, remedy)
	}
	t.Skip("to run this test, " + remedy)
}
