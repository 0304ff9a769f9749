package tool

import (
	"errors"
	"os"
	"strings"

	"hasse/harness/internal/archive"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/store"
	"hasse/internal/settings"
)

// unpacked calls use with the path or, if that is an archive, with a temporary
// folder that holds the wanted files. Errors then name the archive.
func unpacked[T any](path string, use func(path string) (T, error), wanted ...string) (outcome T, err error) {
	if !archive.Is(path) {
		return use(path)
	}
	dir, err := archive.Unpack(path, wanted...)
	if err != nil {
		return outcome, err
	}
	defer os.RemoveAll(dir)
	if outcome, err = use(dir); err == nil {
		return outcome, nil
	}
	renamed := errors.New(strings.ReplaceAll(err.Error(), dir, path))
	if _, usage := errors.AsType[settings.UsageError](err); usage {
		return outcome, settings.UsageError{Err: renamed}
	}
	return outcome, renamed
}

// loadRepro reads a repro, or that of a run's folder or of an archive.
func loadRepro(path string) (*repro.Repro, error) { return unpacked(path, repro.Load, store.ReproFile) }

// pointAtArchive replaces the paths into a temporary folder.
func pointAtArchive(r *store.Result, path string) {
	for i := range r.Notes {
		r.Notes[i] = strings.ReplaceAll(r.Notes[i], r.Dir, path)
	}
	if r.Dir = path; r.Repro != "" {
		r.Repro = path
	}
	for _, c := range r.Cases {
		pointAtArchive(c.Result, path)
	}
}
