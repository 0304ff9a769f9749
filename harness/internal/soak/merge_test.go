package soak

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hasse/harness/internal/store"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

func shard(t *testing.T, number, of int, endings ...ending) (*Summary, []int64) {
	s := script(t, endings...)
	s.Shard, s.Shards = number, of
	return s.soak(t), s.seeds
}

func TestShardsSplitTheSeedsAndMergeIntoOneSummary(t *testing.T) {
	shrank := violate(verdict.Stability, "shrank")
	_, whole := shard(t, 1, 1, pass(), pass(), pass(), pass())
	first, one := shard(t, 1, 2, pass(), shrank)
	second, two := shard(t, 2, 2, shrank, pass())
	if got := []int64{one[1], two[1], one[2], two[2]}; !slices.Equal(got, whole[1:]) || one[0] == two[0] {
		t.Errorf("the shards ran %v and %v, and the whole %v", one, two, whole)
	}
	before := read(t, first.Dir, store.SoakFile)
	// The second time, the first merge is among the folders.
	for range 2 {
		results := filepath.Dir(first.Dir)
		got, err := Merge([]string{second.Dir, results}, results, "")
		if err != nil {
			t.Fatal(err)
		}
		if got.Verdict != verdict.Invalid || got.Runs != (Runs{Valid: 2, Invalid: 2}) || len(got.Canaries) != 2 || len(got.Failures) != 1 || len(got.Failures[0].Examples) != 2 {
			t.Fatalf("the summary is %+v", got)
		}
		for _, path := range got.paths() {
			read(t, got.Dir, *path, store.ReportFile)
		}
	}
	if read(t, first.Dir, store.SoakFile) != before {
		t.Error("merging changed a shard")
	}
}

func TestAMissingOrKilledShardIsNoPass(t *testing.T) {
	first, _ := shard(t, 1, 2, pass())
	second, _ := shard(t, 2, 2, pass())
	expect := func(want verdict.Verdict, reason string, dirs ...string) {
		t.Helper()
		got, err := Merge(dirs, t.TempDir(), "")
		if err != nil || got.Verdict != want || strings.Join(got.Reasons, "; ") != reason {
			t.Errorf("got %+v, want %s because %q; error %v", got, want, reason, err)
		}
	}
	expect(verdict.Valid, "", first.Dir, second.Dir)
	expect(verdict.Unknown, "only 1 of 2 shards are here", first.Dir)
	edit(t, second, `"interrupted"`, `"unfinished"`)
	expect(verdict.Unknown, "shard 2 has not finished", first.Dir, second.Dir)
}

func edit(t *testing.T, s *Summary, old, replacement string) {
	text := strings.Replace(read(t, s.Dir, store.SoakFile), old, replacement, 1)
	if err := os.WriteFile(filepath.Join(s.Dir, store.SoakFile), []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestShardsThatDoNotBelongTogetherAreRefused(t *testing.T) {
	first, _ := shard(t, 1, 2, pass())
	for want, change := range map[string][2]string{
		"are not of one soak":      {`"seed": 7`, `"seed": 8`},
		"from different builds":    {`"build": "`, `"build": "other`},
		"are both shard 1":         {`"number": 2`, `"number": 1`},
		"does not say which":       {`"number": 2`, `"number": 3`},
		"use a newer hasse":        {`"version": 1`, `"version": 2`},
		"is damaged":               {`{`, `[`},
		"counts do not add up":     {`"valid": 1`, `"valid": 5`},
		"is not among its runs":    {`"dir": "runs/`, `"dir": "runs/../../`},
		"holds no shard of a soak": {`"split"`, `"merged": true, "split"`},
	} {
		second, _ := shard(t, 2, 2, pass())
		edit(t, second, change[0], change[1])
		results := t.TempDir()
		_, err := Merge([]string{first.Dir, second.Dir}, results, "")
		if _, usage := errors.AsType[settings.UsageError](err); !usage || !strings.Contains(err.Error(), want) {
			t.Errorf("want a usage error with %q, got %v", want, err)
		}
		if left, _ := os.ReadDir(results); len(left) > 0 {
			t.Errorf("%s: the refused merge left %s", want, left[0].Name())
		}
	}
}
