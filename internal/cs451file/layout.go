package cs451file

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"strconv"

	"hasse/internal/histfile"
)

const hostsFile = "hosts"

// layout is the paths of a process's files, as formats for its id.
type layout struct{ config, output string }

var layouts = []layout{
	{"proc%02d.config", "proc%02d.output"},
	{"configs/lattice-agreement-%d.config", "output/%d.output"},
}

// Is reports whether dir looks like a CS-451 folder.
func Is(dir fs.FS) bool {
	return exists(dir, hostsFile) || exists(dir, fmt.Sprintf(layouts[0].config, 1)) || exists(dir, fmt.Sprintf(layouts[1].config, 1))
}

func exists(dir fs.FS, path string) bool {
	_, err := fs.Stat(dir, path)
	return err == nil
}

func findLayout(dir fs.FS, id int) (layout, error) {
	a, b := fmt.Sprintf(layouts[0].config, id), fmt.Sprintf(layouts[1].config, id)
	switch hasA, hasB := exists(dir, a), exists(dir, b); {
	case hasA && hasB:
		return layout{}, &histfile.Error{File: a, Err: fmt.Errorf("%s is there too, so the folder holds two runs; move one away", b)}
	case hasA:
		return layouts[0], nil
	case hasB:
		return layouts[1], nil
	}
	return layout{}, &histfile.Error{File: hostsFile, Err: fmt.Errorf("it lists process %d, but there is neither %s nor %s", id, a, b)}
}

// readHosts returns the ids of the run. They alone say which files count, since
// folders keep those of earlier, larger runs.
func readHosts(dir fs.FS) ([]int, error) {
	var ids []int
	listed := map[int]bool{}
	err := eachLine(dir, hostsFile, func(_ int, line []byte) error {
		columns := bytes.Fields(line)
		if len(columns) == 0 {
			return nil
		}
		id, err := strconv.Atoi(string(columns[0]))
		if err != nil || id < 1 || len(columns) != 3 {
			return fmt.Errorf("%.40q is not a line of the form ID HOST PORT", bytes.TrimSpace(line))
		} else if listed[id] {
			return fmt.Errorf("process %d is listed twice", id)
		}
		ids, listed[id] = append(ids, id), true
		return nil
	})
	if err != nil {
		return nil, err
	}
	// A process that is left out would make its proposals look invented.
	for id := 1; id <= max(len(ids), 1); id++ {
		if !listed[id] {
			return nil, &histfile.Error{File: hostsFile, Err: fmt.Errorf("process %d is not listed; the ids must run from 1 to n", id)}
		}
	}
	return ids, nil
}

func eachLine(dir fs.FS, path string, each func(number int, line []byte) error) error {
	file, err := dir.Open(path)
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	if err != nil {
		return &histfile.Error{File: path, Err: err}
	}
	defer file.Close()
	return histfile.Lines(file, path, each)
}
