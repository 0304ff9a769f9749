package soak

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"hasse/harness/internal/page"
	"hasse/internal/settings"
)

// ledger is the record of a soak under way. It is safe for concurrent use.
type ledger struct {
	dir, junit string
	began      time.Time

	mu        sync.Mutex
	summary   Summary
	log       *os.File
	pruner    pruner
	shrinking map[int]bool
}

// place says where in Summary.Failures a run went.
type place struct {
	index     int
	new, kept bool
}

func openLedger(s Summary, junit string, budget int64) (*ledger, error) {
	log, err := os.Create(filepath.Join(s.Dir, logFile))
	if err != nil {
		return nil, fmt.Errorf("writing the list of runs: %w", err)
	}
	return &ledger{dir: s.Dir, junit: junit, began: time.Now(), summary: s, log: log, pruner: pruner{budget: budget}, shrinking: map[int]bool{}}, nil
}

func (l *ledger) addCanary(c Canary) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.summary.Canaries = append(l.summary.Canaries, c)
}

// record counts a run, and keeps its folder or leaves it to the pruner.
func (l *ledger) record(e Entry) (p place, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.summary.addCell(Cell{e.Subject, e.totals})
	if e.Outcome != valid {
		p.index = l.summary.addGroup(Group{System: e.System, Outcome: e.Outcome, Cause: e.cause, Count: 1, Examples: []Entry{e}})
		count := l.summary.Failures[p.index].Count
		// The simulator could fill any disk with one failure, and a command brings each back exactly.
		p.new, p.kept = count == 1, count <= maxExamples || e.Runtime != settings.Sim
	}
	if err := json.NewEncoder(l.log).Encode(e); err != nil {
		return p, fmt.Errorf("writing the list of runs: %w", err)
	}
	if p.kept {
		return p, nil
	}
	return p, l.prune(e)
}

// discard leaves a run out of the counts.
func (l *ledger) discard(e Entry) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.prune(e)
}

func (l *ledger) prune(e Entry) error {
	if e.Dir == "" {
		return nil
	}
	return l.pruner.add(filepath.Join(l.dir, e.Dir))
}

// claimShrinking reports whether the caller's run is the one to shrink for its cause.
func (l *ledger) claimShrinking(p place) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !p.kept || l.shrinking[p.index] {
		return false
	}
	l.shrinking[p.index] = true
	return true
}

func (l *ledger) setShrunk(p place, shrunk *Shrunk) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.summary.Failures[p.index].Shrunk = shrunk
}

func (l *ledger) progress(left time.Duration) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	runs := l.summary.Runs
	return fmt.Sprintf("%v left: %s passed, %s did not", max(left, 0).Round(time.Second), page.Plural(runs.Valid, "run"), page.Count(runs.Failed()))
}

func (l *ledger) save() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	shard := &l.summary.Shards[0]
	shard.Took, shard.Pruned = time.Since(l.began), l.pruner.removed
	l.summary.judge()
	return l.summary.write(l.junit)
}

// close saves for the last time, when all else has stopped.
func (l *ledger) close(state string) error {
	l.summary.Shards[0].State = state
	err := errors.Join(l.log.Close(), l.save())
	if err != nil { // a soak that could not be written down has not passed
		l.summary.Shards[0].State = running
		_ = l.save() // there is a failure to return already
	}
	return err
}
