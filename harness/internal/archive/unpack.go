package archive

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"hasse/harness/internal/store"
	"hasse/internal/settings"
)

// Limits on what is unpacked, in bytes: a small archive can claim any size.
const (
	maxHistory = 16 << 30
	maxOther   = 512 << 20
	maxHead    = 1 << 20
)

// Is reports whether the path is a zip file, whatever its name.
func Is(name string) bool {
	if info, err := os.Stat(name); err != nil || !info.Mode().IsRegular() {
		return false // reading a pipe would use it up
	}
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	var magic [4]byte
	_, err = io.ReadFull(file, magic[:])
	return err == nil && string(magic[:]) == "PK\x03\x04"
}

// Unpack puts the run's files that have the given names into a new temporary
// folder, which the caller removes. Only names that Hasse itself uses are
// written, and only as plain files.
func Unpack(name string, wanted ...string) (dir string, err error) {
	archive, err := zip.OpenReader(name)
	if err != nil {
		return "", settings.Usagef("%s is damaged or cut short: %w", name, err)
	}
	defer archive.Close()
	prefix, err := inspect(&archive.Reader)
	if err != nil {
		return "", settings.Usagef("%s: %w", name, err)
	}
	if dir, err = os.MkdirTemp("", "hasse-archive-"); err != nil {
		return "", fmt.Errorf("unpacking %s: %w", name, err)
	}
	for _, f := range archive.File {
		inner, inside := strings.CutPrefix(f.Name, prefix)
		if !inside || !belongs(inner) || !slices.Contains(wanted, path.Base(inner)) {
			continue
		}
		if err := extract(f, dir, inner); err != nil {
			os.RemoveAll(dir)
			// Any failure but that of a file here lies with the archive.
			if _, local := errors.AsType[*fs.PathError](err); !local || errors.Is(err, fs.ErrExist) {
				return "", settings.Usagef("%s is damaged: %s: %w", name, f.Name, err)
			}
			return "", fmt.Errorf("unpacking %s: %w", name, err)
		}
	}
	return dir, nil
}

// inspect returns the folder that holds the run. It is the top, unless someone
// has unpacked the archive and zipped it again.
func inspect(archive *zip.Reader) (prefix string, err error) {
	for _, f := range archive.File {
		if kind := f.Mode().Type(); !fs.ValidPath(strings.TrimSuffix(f.Name, "/")) || kind != 0 && kind != fs.ModeDir {
			return "", fmt.Errorf("its entry %q is a link or leads out of the archive, so hasse did not write it", f.Name)
		}
	}
	i := slices.IndexFunc(archive.File, func(f *zip.File) bool { return path.Base(f.Name) == manifestFile })
	if i < 0 {
		return "", fmt.Errorf("it has no %s, so `hasse pack` did not write it; unzip it, and name what is inside", manifestFile)
	}
	file, err := archive.File[i].Open()
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxHead))
	if err == nil {
		_, err = store.Decode[manifest](manifestFile, data, Version)
	}
	return strings.TrimSuffix(archive.File[i].Name, manifestFile), err
}

func extract(f *zip.File, dir, name string) error {
	limit := uint64(maxOther)
	if path.Base(name) == store.HistoryFile {
		limit = maxHistory
	}
	// The reader refuses more bytes than the entry claims.
	if f.UncompressedSize64 > limit {
		return fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	}
	from, err := f.Open()
	if err != nil {
		return err
	}
	defer from.Close()
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := root.MkdirAll(path.Dir(name), 0o700); err != nil {
		return err
	}
	to, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close())
}
