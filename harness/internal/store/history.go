package store

import (
	"os"
	"path/filepath"

	"hasse/internal/histfile"
	"hasse/internal/history"
	"hasse/internal/settings"
)

// ReadHistory passes on each event of a folder's history.
func ReadHistory(dir string, each func(*history.Event) error) (warnings []string, err error) {
	path := filepath.Join(dir, HistoryFile)
	file, err := os.Open(path)
	if err != nil {
		return nil, settings.UsageError{Err: err}
	}
	defer file.Close()
	info, err := histfile.Read(file, path, histfile.Options{Size: histfile.SizeOf(file)}, each)
	if err != nil {
		return nil, settings.UsageError{Err: err}
	}
	return info.Warnings, nil
}
