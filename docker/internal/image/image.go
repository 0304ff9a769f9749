// Package image gathers the files that let the running binary start in an
// empty container. It does not talk to Docker.
package image

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"debug/elf"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// Dir is where the files go in a container.
const Dir = "/.hasse"

// BinaryEnv names a Linux build of hasse to use instead of the running one.
const BinaryEnv = "HASSE_LINUX_BINARY"

// Files is the binary and whatever it needs.
type Files struct {
	// Command runs the binary in a container.
	Command []string
	sources []source
}

type source struct{ name, path string }

// Gather finds the files for an engine of the given architecture, a GOARCH.
func Gather(arch string) (*Files, error) {
	binary, running, err := findBinary(arch)
	if err != nil {
		return nil, err
	}
	f := &Files{Command: []string{Dir + "/hasse"}, sources: []source{{"hasse", binary}}}
	loader, err := loaderOf(binary)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s is not a Linux program: %w", binary, err)
	case loader == "":
		return f, nil
	case !running:
		return nil, fmt.Errorf("%s is linked dynamically; build it with CGO_ENABLED=0", binary)
	}
	// A build with cgo needs the C library. Calling the loader by name makes it
	// independent of whatever else the container has.
	libraries, err := loadedLibraries()
	f.sources = append(append(f.sources, source{"loader", loader}), libraries...)
	f.Command = []string{Dir + "/loader", "--library-path", Dir, Dir + "/hasse"}
	return f, err
}

func findBinary(arch string) (binary string, running bool, err error) {
	if named := os.Getenv(BinaryEnv); named != "" {
		return named, false, nil
	}
	if runtime.GOOS == "linux" && runtime.GOARCH == arch {
		return "/proc/self/exe", true, nil // there even if the file has been deleted
	}
	self, err := os.Executable()
	if err == nil {
		self, err = filepath.EvalSymlinks(self)
	}
	if err != nil {
		return "", false, err
	}
	binary = filepath.Join(filepath.Dir(self), "hasse-linux-"+arch)
	if _, err := os.Stat(binary); err != nil {
		return "", false, fmt.Errorf("containers need a linux/%s build of hasse: put it at %s, or name it in %s", arch, binary, BinaryEnv)
	}
	return binary, false, nil
}

// loaderOf returns the program's dynamic loader, or "" if it is static.
func loaderOf(binary string) (string, error) {
	f, err := elf.Open(binary)
	if err != nil {
		return "", err
	}
	defer f.Close()
	for _, p := range f.Progs {
		if p.Type == elf.PT_INTERP {
			name, err := io.ReadAll(p.Open())
			return string(bytes.TrimRight(name, "\x00")), err
		}
	}
	return "", nil
}

// loadedLibraries returns the shared libraries of this process, each under the
// name by which the loader looks for it.
func loadedLibraries() ([]source, error) {
	maps, err := os.ReadFile("/proc/self/maps")
	var libraries []source
	for line := range strings.Lines(string(maps)) {
		_, file, ok := strings.Cut(strings.TrimSuffix(strings.TrimSpace(line), " (deleted)"), " /")
		if !ok {
			continue
		}
		f, err := elf.Open("/" + file)
		if err != nil {
			continue // mapped data, not a library
		}
		names, _ := f.DynString(elf.DT_SONAME) // the program itself has none
		f.Close()
		if len(names) == 1 && !slices.Contains(libraries, source{names[0], "/" + file}) {
			libraries = append(libraries, source{names[0], "/" + file})
		}
	}
	slices.SortFunc(libraries, func(a, b source) int { return strings.Compare(a.name, b.name) })
	return libraries, err
}

// Digest names the contents, so that an engine's copy can be reused.
func (f *Files) Digest() (string, error) {
	h := sha256.New()
	err := f.writeTar(h)
	return hex.EncodeToString(h.Sum(nil)[:8]), err
}

// Tar returns the files as an archive of a container's root.
func (f *Files) Tar() io.ReadCloser {
	r, w := io.Pipe()
	go func() { w.CloseWithError(f.writeTar(w)) }()
	return r
}

func (f *Files) writeTar(w io.Writer) error {
	archive := tar.NewWriter(w)
	if err := archive.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: Dir[1:] + "/", Mode: 0o755}); err != nil {
		return err
	}
	for _, s := range f.sources {
		if err := addFile(archive, s); err != nil {
			return fmt.Errorf("packing %s: %w", s.path, err)
		}
	}
	return archive.Close()
}

func addFile(archive *tar.Writer, s source) error {
	file, err := os.Open(s.path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: path.Join(Dir[1:], s.name), Mode: 0o755, Size: info.Size()}); err != nil {
		return err
	}
	_, err = io.Copy(archive, file)
	return err
}
