package soak

import (
	"context"
	"path"
	"path/filepath"
	"time"

	"hasse/harness/internal/repro"
	"hasse/harness/internal/store"
)

// shrinkTime bounds the shrinking of one failure, which then keeps the shortest so far.
const shrinkTime = time.Minute

// shrink finishes what the run, which has only seconds for it, left undone.
func shrink(ctx context.Context, soakDir string, e Entry) (*Shrunk, error) {
	ctx, cancel := context.WithTimeout(ctx, shrinkTime)
	defer cancel()
	r, err := repro.Load(filepath.Join(soakDir, e.Dir))
	if err == nil && !r.Minimal {
		r, err = r.Shrink(ctx)
	}
	if err != nil {
		return nil, err
	}
	shrunk := &Shrunk{Repro: path.Join(e.Dir, store.ReproFile), Steps: len(r.Steps)}
	return shrunk, r.Save(filepath.Join(soakDir, shrunk.Repro))
}
