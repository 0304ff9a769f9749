// These tests run the examples' Compose files as their pages say.
package examples

import (
	"errors"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"hasse/internal/testenv"
)

// programs is the folder of what the tests build.
var programs string

func TestMain(m *testing.M) {
	var err error
	if programs, err = os.MkdirTemp("", "examples"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(programs)
	m.Run()
}

// builder returns a function that builds a program of a module once, and gives its path.
func builder(module, program string, flags ...string) func(*testing.T) string {
	build := sync.OnceValues(func() ([]byte, error) {
		return exec.Command("go", slices.Concat([]string{"-C", module, "build", "-o", programs}, flags, []string{program})...).CombinedOutput()
	})
	return func(t *testing.T) string {
		t.Helper()
		if output, err := build(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return filepath.Join(programs, filepath.Base(program))
	}
}

// The race detector makes the store several times slower in virtual time, and raft's own tests have it.
var builtHasse, builtRaft = builder("..", "./cmd/hasse"), builder(".", "./raft", "-race=false")

type run struct {
	env    string
	status int
	says   string
}

func play(t *testing.T, flags []string, runs ...run) {
	t.Helper()
	testenv.Docker(t)
	hasse := builtHasse(t)
	for _, r := range runs {
		t.Run(strings.Split(r.env, ";")[0], func(t *testing.T) {
			t.Parallel()
			cmd := exec.CommandContext(t.Context(), hasse, append(flags[:len(flags):len(flags)], "--seed", "1", "--results", t.ArtifactDir())...)
			cmd.Env = append(os.Environ(), strings.Split(r.env, ";")...)
			output, err := cmd.CombinedOutput()
			if _, ran := errors.AsType[*exec.ExitError](err); err != nil && !ran || cmd.ProcessState.ExitCode() != r.status || !strings.Contains(string(output), r.says) {
				t.Errorf("want the status %d and %q, got %v\n%s", r.status, r.says, err, output)
			}
		})
	}
}

func TestRaft(t *testing.T) {
	testenv.Long(t)
	testenv.Program(t, "python3", "python3")
	t.Parallel()
	raft := ";RAFT=" + builtRaft(t)
	play(t, []string{"run", "--system", "raft/compose.yaml"}, run{"LOCAL_READS=false" + raft, 0, "valid: "}, run{"LOCAL_READS=true" + raft, 1, "linearizability: "})
	t.Run("virtual", func(t *testing.T) {
		play(t, strings.Fields("explore --runs 8 --system raft/compose.yaml"), run{"LOCAL_READS=true" + raft, 1, "The repro is shrunk"})
	})
}

func TestPostgreSQL(t *testing.T) {
	testenv.Long(t)
	testenv.Program(t, "pg_ctlcluster", "postgresql")
	if exec.CommandContext(t.Context(), "/usr/bin/python3", "-c", "import psycopg2").Run() != nil {
		testenv.Lacks(t, "install psycopg2 (Debian: python3-psycopg2)")
	}
	t.Parallel()
	play(t, []string{"run", "--system", "postgres/compose.yaml", "--plan", "postgres/failover.txt"},
		run{"SYNCHRONOUS=on", 0, "valid: "}, run{"SYNCHRONOUS=off", 1, "whose add had returned"})
	t.Run("transactions", func(t *testing.T) {
		// On a busy machine it recovers too slowly to serve between the kills of a drawn plan.
		play(t, append(strings.Fields("run --system postgres/transactions.yaml --time-limit 12 --plan"), "at 7s kill database for 200ms"),
			run{"ISOLATION=SERIALIZABLE", 0, "valid: "}, run{"ISOLATION=READ COMMITTED", 1, "G-single"})
	})
}
