package soak

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"hasse/harness/internal/store"
	"hasse/internal/settings"
)

// part is one shard's summary, and its folder.
type part struct {
	*Summary
	dir string
}

// Merge sums up the shards in and under the given folders, in a new folder in
// results. It copies the runs that the summaries name, and changes no shard.
func Merge(dirs []string, results, junit string) (*Summary, error) {
	var parts []part
	for _, dir := range dirs {
		found, err := findParts(dir)
		if err != nil {
			return nil, settings.UsageError{Err: err}
		}
		parts = append(parts, found...)
	}
	slices.SortStableFunc(parts, func(a, b part) int { return a.Shards[0].Number - b.Shards[0].Number })
	if err := checkParts(parts); err != nil {
		return nil, err
	}
	s := &Summary{Version: Version, Seed: parts[0].Seed, Build: parts[0].Build, Split: parts[0].Split, Merged: true}
	if err := s.create(results, fmt.Sprintf("soak-%d-merged", s.Seed), junit); err != nil {
		return nil, err
	}
	for _, p := range parts {
		if err := s.absorb(p); err != nil {
			return nil, fmt.Errorf("merging %s: %w", p.dir, err)
		}
	}
	s.judge()
	return s, s.write(junit)
}

// findParts passes over the outcome of an earlier merge.
func findParts(top string) (parts []part, err error) {
	root, err := os.OpenRoot(top)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	err = fs.WalkDir(root.FS(), ".", func(dir string, d fs.DirEntry, err error) error {
		if err != nil || !d.IsDir() {
			return err
		}
		data, err := root.ReadFile(path.Join(dir, store.SoakFile))
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err != nil {
			return err
		}
		p := part{dir: filepath.Join(top, dir)}
		if p.Summary, err = store.Decode[Summary](filepath.Join(p.dir, store.SoakFile), data, Version); err != nil {
			return err
		}
		if !p.Merged {
			parts = append(parts, p)
			if err := p.check(); err != nil {
				return fmt.Errorf("%s is damaged: %w", filepath.Join(p.dir, store.SoakFile), err)
			}
		}
		return fs.SkipDir
	})
	if err == nil && parts == nil {
		err = fmt.Errorf("%s holds no shard of a soak; each is a folder with a %s that `hasse soak` wrote", top, store.SoakFile)
	}
	return parts, err
}

func (p *part) check() error {
	if len(p.Shards) != 1 || p.Shards[0].Number < 1 || p.Shards[0].Number > p.Split {
		return errors.New("it does not say which shard it is")
	}
	var sum Summary
	for _, c := range p.Cells {
		sum.add(c.Totals)
	}
	failed := 0
	for _, g := range p.Failures {
		failed += g.Count
	}
	if sum.Runs != p.Runs || failed != p.Runs.Failed() {
		return errors.New("its counts do not add up")
	}
	for _, name := range p.paths() {
		if !fs.ValidPath(*name) || !strings.HasPrefix(*name, runsDir+"/") {
			return fmt.Errorf("%q is not among its runs", *name)
		}
	}
	return nil
}

func checkParts(parts []part) error {
	first := parts[0]
	for i, p := range parts[1:] {
		switch before := parts[i]; {
		case p.Seed != first.Seed || p.Split != first.Split:
			return settings.Usagef("%s (seed %d, %d shards) and %s (seed %d, %d shards) are not of one soak", first.dir, first.Seed, first.Split, p.dir, p.Seed, p.Split)
		case p.Build != first.Build:
			return settings.Usagef("%s and %s come from different builds, %s and %s", first.dir, p.dir, first.Build, p.Build)
		case p.Shards[0].Number == before.Shards[0].Number:
			return settings.Usagef("%s and %s are both shard %d; name only one of them", before.dir, p.dir, p.Shards[0].Number)
		}
	}
	return nil
}

// paths returns the places in the summary that name a folder or a file.
func (s *Summary) paths() (all []*string) {
	for i := range s.Canaries {
		all = append(all, &s.Canaries[i].Dir)
	}
	for _, g := range s.Failures {
		for i := range g.Examples {
			all = append(all, &g.Examples[i].Dir)
		}
		if g.Shrunk != nil {
			all = append(all, &g.Shrunk.Repro)
		}
	}
	return slices.DeleteFunc(all, func(name *string) bool { return *name == "" })
}

func (s *Summary) absorb(p part) error {
	root, err := os.OpenRoot(p.dir)
	if err != nil {
		return err
	}
	defer root.Close()
	own := fmt.Sprintf("shard-%d", p.Shards[0].Number)
	copied := map[string]bool{}
	for _, name := range p.paths() {
		run := path.Join(strings.SplitN(*name, "/", 3)[:2]...)
		if *name = path.Join(own, *name); copied[run] {
			continue
		}
		copied[run] = true
		err := copyRun(root, run, filepath.Join(s.Dir, own, run))
		if errors.Is(err, fs.ErrNotExist) {
			s.Notes = append(s.Notes, fmt.Sprintf("%s came without its folder %s.", own, run))
		} else if err != nil {
			return err
		}
	}
	s.Shards, s.Canaries = append(s.Shards, p.Shards...), append(s.Canaries, p.Canaries...)
	for _, c := range p.Cells {
		s.addCell(c)
	}
	for _, g := range p.Failures {
		s.addGroup(g)
	}
	for _, note := range p.Notes {
		s.Notes = append(s.Notes, own+": "+note)
	}
	return nil
}

func copyRun(shard *os.Root, run, to string) error {
	from, err := shard.OpenRoot(run)
	if err != nil {
		return err
	}
	defer from.Close()
	// This hides ReadLink, so that CopyFS refuses a link and does not make it again.
	return os.CopyFS(to, struct{ fs.FS }{from.FS()})
}
