package wal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"hasse/internal/rawio"
)

// Folder is where a log keeps its files: on a real disk, or on a simulated one.
// A name is safe from a power cut only after Sync.
type Folder interface {
	// Name is what errors call the folder.
	Name() string
	ReadFile(name string) ([]byte, error)
	// Create opens a file for appending, and empties it if it exists.
	Create(name string) (File, error)
	Rename(from, to string) error
	Sync() error
	io.Closer
}

// File is a file of a Folder. Its contents are safe from a power cut only after Sync.
type File interface {
	io.WriteCloser
	Sync() error
	Truncate(size int64) error
}

type realFolder struct{ *os.File }

// Lock opens a folder on the real disk, or makes it, and keeps other nodes out
// of it until it is closed.
func Lock(path string) (Folder, error) {
	if err := makeFolder(filepath.Clean(path)); err != nil {
		return nil, err
	}
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		dir.Close()
		return nil, fmt.Errorf("%s: another node is using this folder: %w", filepath.Join(path, FileName), err)
	}
	return realFolder{dir}, nil
}

// makeFolder syncs the parent of each folder that it makes. Otherwise a power
// cut could take the folder's name, and with it a log that was synced.
func makeFolder(path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := makeFolder(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(path, 0o755); err != nil {
		return err
	}
	dir, err := os.Open(parent)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

func (f realFolder) path(name string) string { return filepath.Join(f.Name(), name) }

func (f realFolder) ReadFile(name string) ([]byte, error) { return os.ReadFile(f.path(name)) }
func (f realFolder) Rename(from, to string) error         { return os.Rename(f.path(from), f.path(to)) }

func (f realFolder) Create(name string) (File, error) {
	file, err := os.Create(f.path(name))
	return rawio.File{File: file}, err
}
