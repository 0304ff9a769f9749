package vrepro

import (
	"testing"

	"hasse/harness/internal/setup"
	"hasse/internal/settings"
)

func TestASystemThatNamesItsNodesIsSearchedAtItsOwnSize(t *testing.T) {
	s := &Search{Settings: settings.Run{System: "hasse-node"}}
	var err error
	if s.Info, err = setup.Describe(&s.Settings); err != nil {
		t.Fatal(err)
	}
	s.Info.Names = []string{"a", "b", "c", "d"}
	for seed := range int64(20) {
		if c, err := s.draw(seed, nil); err != nil || c.Run.Nodes != 4 {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
	if c, err := s.restarts(); err != nil || c.Run.Nodes != 4 {
		t.Fatal(err)
	}
}
