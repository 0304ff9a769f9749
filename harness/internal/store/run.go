package store

import (
	"path/filepath"
	"time"

	"hasse/internal/build"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/verdict"
	"hasse/nemesis"
)

// Run is run.json: what was asked. It is written before the run starts.
type Run struct {
	Version int       `json:"version"`
	Build   string    `json:"build"`
	Started time.Time `json:"started"`
	// Command repeats the run: exactly in the simulator, and with the same
	// fault plan in containers.
	Command  string          `json:"command"`
	Settings settings.Run    `json:"settings"`
	Cluster  *machine.Config `json:"cluster,omitempty"` // of a built-in system
	Check    verdict.Spec    `json:"check"`
	Plan     nemesis.Plan    `json:"plan"`
	// Cases, in the impossibility workload, names the folders inside this one
	// that hold its runs. The folder then has no history of its own.
	Cases []string `json:"cases,omitempty"`
}

// WriteRun stamps r with the version, the build and the time, and writes it.
func WriteRun(dir string, r *Run) error {
	r.Version, r.Build, r.Started = Version, build.String(), time.Now().UTC().Truncate(time.Millisecond)
	return WriteJSON(filepath.Join(dir, RunFile), r)
}

// ReadRun reads the run.json of a folder.
func ReadRun(dir string) (*Run, error) { return read[Run](filepath.Join(dir, RunFile)) }
