package bounds

import (
	"encoding/xml"
	"testing"

	"hasse/harness/internal/repro"
)

func TestTheAdversariesReachTheWorstCase(t *testing.T) {
	rows, err := Measure(t.Context(), Options{MaxNodes: 16, Runs: 2, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range rows {
		want := r.Rounds
		switch r.System {
		case "la-alpha":
			want = log2(r.Height) + 1 // its last round
		case "la-delta":
			want = min(r.Height, r.Tolerate+1)
		case "gla-alpha":
			want = min(r.Height, r.Tolerate+2)
		}
		if r.Rounds != want || r.Rounds < 1 || r.Messages < r.Nodes || r.Violated != "" {
			t.Errorf("want %d rounds: %+v", want, r)
		}
		if r.Exceeded != (r.Rounds > r.RoundBound) || r.Exceeded != (r.Evidence != nil) {
			t.Fatalf("an excess must come with its schedule: %+v", r)
		}
		if r.Exceeded {
			if p, err := r.Evidence.Play(t.Context(), repro.Options{}); err != nil || !p.Reproduced {
				t.Errorf("the schedule of %+v does not replay; error %v", r, err)
			}
		}
	}
	var plot struct {
		Panels []struct {
			Dots []struct{} `xml:"circle"`
		} `xml:"g"`
	}
	if err := xml.Unmarshal(Plot(rows), &plot); err != nil || len(plot.Panels) != 10 || len(plot.Panels[9].Dots) != 3 {
		t.Errorf("the plot is %+v, error %v", plot, err)
	}
}
