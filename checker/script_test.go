package checker_test

import (
	"fmt"
	"strings"
	"testing"

	"hasse/checker"
	"hasse/internal/histfile"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// feed adds a history that is written an event a line, or separated by "|", as
// PROCESS TYPE F VALUE and any further EDN fields.
func feed(c *checker.Checker, script string) error { return eachEvent(script, c.Add) }

func eachEvent(script string, each func(*history.Event) error) error {
	var edn strings.Builder
	for line := range strings.Lines(strings.ReplaceAll(strings.TrimSpace(script), "|", "\n")) {
		w := append(strings.Fields(line), "")
		if len(w) == 4 {
			w[3] = "nil"
		}
		fmt.Fprintf(&edn, "{:process %s :type :%s :f :%s :value %s}\n", w[0], w[1], w[2], strings.Join(w[3:], " "))
	}
	_, err := histfile.Read(strings.NewReader(edn.String()), "script", histfile.Options{}, func(e *history.Event) error {
		e.Key, e.Value = asJSON(e.Key), asJSON(e.Value)
		return each(e)
	})
	return err
}

// asJSON makes strings of the bare words and the keywords of a script, as a run records them.
func asJSON(v history.Value) history.Value {
	text, _ := v.MarshalJSON()
	_ = v.UnmarshalJSON(text) // it was just written
	return v
}

func judge(t *testing.T, spec verdict.Spec, script string) verdict.Report {
	t.Helper()
	c, err := checker.New(spec)
	if err == nil {
		err = feed(c, script)
	}
	if err != nil {
		t.Fatal(err)
	}
	report, err := c.Finish(t.Context(), verdict.Budget{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// scenario is a history, and what is expected of one property.
type scenario struct {
	name, script string
	property     string
	verdict      verdict.Verdict
	reason       string // a part of it
	lines        []int  // of the evidence, if given
}

func play(t *testing.T, spec verdict.Spec, scenarios []scenario) {
	t.Helper()
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			report := judge(t, spec, s.script)
			for _, p := range report.Properties {
				if p.Name != s.property {
					continue
				}
				var lines []int
				for _, op := range p.Evidence {
					lines = append(lines, op.Line)
				}
				if p.Verdict != s.verdict || !strings.Contains(p.Reason, s.reason) || s.lines != nil && fmt.Sprint(lines) != fmt.Sprint(s.lines) {
					t.Errorf("got %s, %q, lines %v; want %s, %q, lines %v", p.Verdict, p.Reason, lines, s.verdict, s.reason, s.lines)
				}
				if report.Verdict.And(p.Verdict) != report.Verdict {
					t.Errorf("the report is %s though %s is %s", report.Verdict, p.Name, p.Verdict)
				}
				return
			}
			t.Errorf("the report has no %s", s.property)
		})
	}
}

const (
	valid   = verdict.Valid
	invalid = verdict.Invalid
	unknown = verdict.Unknown
	lin     = verdict.Linearizability
	settled = "|nemesis info settled"
	end     = "|nemesis info end"
)
