package store

import (
	"errors"
	"io/fs"
	"path"
)

// SoakFile is the summary in a soak's folder.
const SoakFile = "summary.json"

// ReadFrom reads a run's folder through a file system that confines it, such
// as an archive. A run that has not finished has no result.
func ReadFrom(files fs.FS, dir string) (*Run, *Result, error) {
	run, err := readFrom[Run](files, path.Join(dir, RunFile))
	if err != nil {
		return nil, nil, err
	}
	result, err := readFrom[Result](files, path.Join(dir, ResultFile))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return run, result, err
}

func readFrom[T any](files fs.FS, name string) (*T, error) {
	data, err := fs.ReadFile(files, name)
	if err != nil {
		return nil, err
	}
	return Decode[T](name, data, Version)
}
