package store

import (
	"fmt"
	"path/filepath"

	"hasse/harness/internal/page"
	"hasse/internal/history"
	"hasse/internal/settings"
	"hasse/internal/verdict"
)

// Result is result.json, and what --json prints.
type Result struct {
	Version  int             `json:"version"`
	Verdict  verdict.Verdict `json:"verdict"`
	Seed     *int64          `json:"seed,omitempty"`
	Dir      string          `json:"dir,omitempty"`
	Runtime  string          `json:"runtime,omitempty"`
	System   string          `json:"system,omitempty"`
	Workload string          `json:"workload,omitempty"`
	Bug      string          `json:"bug,omitempty"`
	Nodes    int             `json:"nodes,omitempty"`

	Ops        verdict.Counts             `json:"ops"`
	Faults     int                        `json:"faults"`
	Properties map[string]verdict.Verdict `json:"properties"`
	// Details has the same properties in order, with reasons and evidence.
	Details []verdict.Property `json:"details"`
	Figures *verdict.Figures   `json:"figures,omitempty"`
	Notes   []string           `json:"notes,omitempty"`
	// Error says why the harness could not finish. The verdict is then not valid.
	Error string `json:"error,omitempty"`
	// Repro is the path of the file that replays the violation.
	Repro string `json:"repro,omitempty"`
	// PlaySeconds is the real time that a run in virtual time took, without its container.
	PlaySeconds float64 `json:"play_seconds,omitempty"`
	// ReplayFlags name the program that the repro needs, if it needs one. They are not stored.
	ReplayFlags string `json:"-"`
	// Report is the path of the HTML page.
	Report string `json:"report,omitempty"`
	Cases  []Case `json:"cases,omitempty"`
}

// Case is one of the three runs of the impossibility workload.
type Case struct {
	Name     string `json:"name"` // also that of its folder
	Rule     string `json:"rule"` // when a node decides
	Tolerate int    `json:"tolerate"`
	// Expected is what the theorem says, and AsExpected whether it came out so.
	Expected   string     `json:"expected"`
	AsExpected bool       `json:"as_expected"`
	Decisions  []Decision `json:"decisions"`
	Result     *Result    `json:"result"`
}

// Decision is what became of one node's proposal in a Case.
type Decision struct {
	Node    string        `json:"node"`
	Group   string        `json:"group"` // its side of the cut
	Input   history.Value `json:"input"`
	Decided history.Value `json:"decided"`
	When    string        `json:"when"`
	Crashed bool          `json:"crashed,omitempty"`
}

// The values of Decision.When.
const (
	DuringCut = "during the cut"
	AfterHeal = "after the heal"
	Never     = "never"
)

// NewResult returns the result of a check.
func NewResult(r verdict.Report) *Result {
	result := &Result{
		Version: Version, Verdict: r.Verdict, Ops: r.Ops, Faults: r.Faults,
		Properties: map[string]verdict.Verdict{}, Details: append([]verdict.Property{}, r.Properties...), Figures: r.Figures, Notes: r.Notes,
	}
	for _, p := range r.Properties {
		result.Properties[p.Name] = p.Verdict
	}
	return result
}

// Describe notes which run the result belongs to.
func (r *Result) Describe(dir string, s *settings.Run) {
	r.Dir, r.Seed, r.Runtime, r.System, r.Workload, r.Bug, r.Nodes = dir, new(s.Seed), s.Runtime, s.System, s.Workload, s.Bug, s.Nodes
}

// Reword changes the advice in the result, which is in its notes and in the reasons for unknown.
func (r *Result) Reword(change func(string) string) {
	for i := range r.Notes {
		r.Notes[i] = change(r.Notes[i])
	}
	for i := range r.Details {
		if p := &r.Details[i]; p.Verdict == verdict.Unknown {
			p.Reason = change(p.Reason)
		}
	}
}

// Title says in a few words what was run.
func (r *Result) Title() string {
	system, place := r.System, "containers"
	if r.Bug != "" {
		system += " with the bug " + r.Bug
	}
	if r.Runtime == settings.Sim {
		place = "the simulator"
	}
	return fmt.Sprintf("%s, %s, %s in %s", system, r.Workload, page.Plural(r.Nodes, "node"), place)
}

// Violated returns the properties that are invalid, in order.
func (r *Result) Violated() []verdict.Property {
	return (&verdict.Report{Properties: r.Details}).Violated()
}

// WriteResult writes the result into its folder.
func WriteResult(r *Result) error { return WriteJSON(filepath.Join(r.Dir, ResultFile), r) }

// ReadResult reads the result.json of a folder, which may have been moved.
func ReadResult(dir string) (*Result, error) {
	r, err := read[Result](filepath.Join(dir, ResultFile))
	if err == nil {
		r.Dir = dir
		if r.Repro != "" {
			r.Repro = filepath.Join(dir, ReproFile)
		}
		if r.Report != "" {
			r.Report = filepath.Join(dir, ReportFile)
		}
	}
	return r, err
}
