// Package program finds the program that a user names, and says what is wrong
// if it cannot run. It starts nothing and knows no system.
package program

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"hasse/internal/console"
	"hasse/internal/settings"
	"hasse/internal/sut"
)

// Find locates a program by its path or name. The image may be empty.
func Find(name, image string) (sut.Program, error) {
	p, err := Locate(name, image)
	if err != nil || !p.OnHost {
		return p, err
	}
	if _, err := exec.LookPath(p.Path); err != nil {
		return p, settings.Usagef("%s is not executable; run: chmod +x %s", name, console.Quote(p.Path))
	}
	return p, nil
}

// Locate is Find for a file that need not be executable.
func Locate(name, image string) (sut.Program, error) {
	inImage := sut.Program{Image: image, Path: name}
	path := name
	info, err := os.Stat(path)
	bare := !strings.Contains(name, "/")
	switch {
	case image != "" && (isSystem(name) || err != nil && filepath.IsAbs(name)):
		return inImage, nil
	case bare && (err != nil || info.IsDir()):
		if image != "" {
			return inImage, nil
		}
		if path, err = exec.LookPath(name); err == nil {
			return onHost(path, image)
		}
		return sut.Program{}, settings.Usagef("there is no program %s, in this folder or on the PATH; install it, or name an image that has it", name)
	case errors.Is(err, fs.ErrNotExist):
		return sut.Program{}, settings.Usagef("there is no program %s", name)
	case err != nil:
		return sut.Program{}, settings.Usagef("cannot use the program: %w", err)
	case !info.Mode().IsRegular():
		return sut.Program{}, settings.Usagef("%s is not a file; name the program itself", name)
	}
	return onHost(path, image)
}

func onHost(path, image string) (sut.Program, error) {
	path, err := filepath.Abs(path)
	return sut.Program{Image: image, Path: path, OnHost: true}, err
}

// isSystem reports whether an image has its own version of the path's folder.
func isSystem(path string) bool {
	return strings.HasPrefix(path, "/usr/") || strings.HasPrefix(path, "/bin/") || strings.HasPrefix(path, "/sbin/")
}
