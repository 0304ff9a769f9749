package soak

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// pruner keeps the folders that it is given within a budget, by removing the
// oldest. It never looks for folders, so it can remove no others.
type pruner struct {
	budget, used int64
	queue        []folder
	removed      int
}

type folder struct {
	path string
	size int64
}

func (p *pruner) add(path string) error {
	f := folder{path: path}
	if err := filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		info, err := entry.Info()
		if err == nil && !info.IsDir() {
			f.size += info.Size()
		}
		return err
	}); err != nil {
		return fmt.Errorf("measuring a run's folder: %w", err)
	}
	for p.queue, p.used = append(p.queue, f), p.used+f.size; p.used > p.budget; p.queue = p.queue[1:] {
		if err := os.RemoveAll(p.queue[0].path); err != nil {
			return fmt.Errorf("pruning: %w", err)
		}
		p.used -= p.queue[0].size
		p.removed++
	}
	return nil
}
