package report

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"hasse/checker"
	"hasse/harness/internal/digest"
	"hasse/harness/internal/store"
	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/verdict"
	"hasse/nemesis"
)

// script makes a history in which each event takes a millisecond.
type script struct {
	t       *testing.T
	checker *checker.Checker
	digest  digest.Digest
	model   string
	events  int
}

func newScript(t *testing.T, spec verdict.Spec) *script {
	c, err := checker.New(spec)
	if err != nil {
		t.Fatal(err)
	}
	return &script{t: t, checker: c, model: spec.Model}
}

func (s *script) add(e history.Event) {
	s.events++
	e.Time, e.Line = int64(s.events)*int64(time.Millisecond), s.events
	if err := s.checker.Add(&e); err != nil {
		s.t.Fatal(err)
	}
	s.digest.Add(&e)
}

func (s *script) call(node, f string, key, in, out history.Value) {
	s.add(history.Event{F: f, Node: node, Key: key, Value: in})
	s.add(history.Event{F: f, Node: node, Key: key, Value: out, Type: history.OK})
}

func (s *script) learn(node string, state history.Value) {
	s.add(history.Event{Type: history.Info, Process: history.Observer, F: history.Learn, Node: node, Value: history.Map(history.Field{Name: "state", Value: state})})
}

func (s *script) input() Input {
	r, err := s.checker.Finish(s.t.Context(), verdict.Budget{})
	if err != nil {
		s.t.Fatal(err)
	}
	return Input{Result: store.NewResult(r), Source: "history.jsonl", Command: "hasse check history.jsonl", Model: s.model, Digest: &s.digest}
}

func write(t *testing.T, in Input) string {
	path := filepath.Join(t.TempDir(), store.ReportFile)
	if err := Write(path, in); err != nil {
		t.Fatal(err)
	}
	return path
}

var none history.Value

func set(elements ...int64) history.Value { return history.Set(intset.Of(elements...)) }

// shape writes a diagram's values from the bottom up, with a star on a fork.
func shape(d *diagram) string {
	boxes := slices.SortedStableFunc(slices.Values(d.Boxes), func(a, b *box) int { return b.Top - a.Top })
	var text strings.Builder
	for i, b := range boxes {
		switch {
		case i > 0 && b.Top == boxes[i-1].Top:
			text.WriteString(" | ")
		case i > 0:
			text.WriteString(" < ")
		}
		if text.WriteString(b.Label); b.Fork {
			text.WriteString("*")
		}
	}
	return text.String()
}

func TestTheDiagramMarksTheForkThatTheCheckerFound(t *testing.T) {
	s := newScript(t, verdict.Spec{Model: verdict.GSet, Learned: true})
	for _, state := range []history.Value{set(1), set(1, 3), set(1, 5), set(1, 3, 5)} {
		s.learn("n1", state)
	}
	in := s.input()
	d := drawValues(&in)
	if got, want := shape(d), "⊥ < {state: {1}} < {state: {1, 3}}* | {state: {1, 5}}* < {state: {1, 3, 5}}"; got != want || len(d.Edges) != 5 {
		t.Errorf("got %s with %d edges, want %s with 5", got, len(d.Edges), want)
	}
}

func TestTheDiagramOfAgreementShowsOneInstance(t *testing.T) {
	s := newScript(t, verdict.Spec{Model: verdict.Agreement})
	s.call("n1", "propose", history.Int(0), set(9), set(9))
	s.call("n1", "propose", history.Int(1), set(1), set(1))
	s.call("n2", "propose", history.Int(1), set(3), set(1, 3))
	s.call("n3", "propose", history.Int(1), set(3), set(1, 3))
	in := s.input()
	if d := drawValues(&in); shape(d) != "⊥ < {1} < {1, 3}" || d.Forked || d.Boxes[2].Who != "n2, n3" {
		t.Errorf("got %s, the last from %s", shape(d), d.Boxes[2].Who)
	}
}

func TestManyFaultsBetweenTheOperationsBecomeOneAnnotation(t *testing.T) {
	var faults []digest.Fault
	for at := int64(0); at < 100; at += 10 {
		faults = append(faults, digest.Fault{Kind: "kill", What: "n1", From: digest.Moment{Position: at}, To: digest.Moment{Position: at + 5}, Ended: true})
	}
	got := annotations([]verdict.Op{{Call: 12, Return: 13}, {Call: 77, Return: 78}}, faults)
	if want := []checker.Fault{{Label: "kill n1", From: 10, To: 15}, {Label: "6 faults: kill", From: 20, To: 75}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAvailabilityIsAShareOfTheTimeAndNotOfTheOperations(t *testing.T) {
	var d digest.Digest
	call := func(from, to int64, end history.Type) {
		d.Add(&history.Event{Time: from, F: "add", Node: "n1"})
		d.Add(&history.Event{Time: to, F: "add", Node: "n1", Type: end})
	}
	for at := range int64(4096) {
		call(at, at, history.OK)
	}
	call(4096, 4*4096-1, history.Info)
	if labels := drawCharts(&d, nil).Labels; !slices.ContainsFunc(labels, func(l label) bool { return l.Text == "25%" }) {
		t.Errorf("the labels are %v", labels)
	}
}

func TestThePageDoesNotGrowWithTheHistory(t *testing.T) {
	const ops, limit = 1_000_000, 5_000_000
	s := newScript(t, verdict.Spec{Model: verdict.GSet})
	s.call("n1", "add", none, history.Int(1), history.Int(1))
	s.call("n1", "read", none, none, set(1))
	in := s.input()
	fault := nemesis.Split("halves", []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, []int{10, 11, 12, 13, 14, 15, 16, 17, 18, 19})
	nodes := []string{"n1", "n2", "n3", "n4", "n5"}
	// Only the digest sees the rest: checking a million operations is not this test's job.
	for i := range ops {
		e := history.Event{Time: int64(i) * 1e6, F: "add", Node: nodes[i%len(nodes)]}
		s.digest.Add(&e)
		e.Type, e.Time = history.OK+history.Type(i/7001%3), e.Time+int64(i%997)*1e3
		s.digest.Add(&e)
		if i%100 == 0 {
			mark := fault.Event(i/200, i%200 != 0)
			mark.Time = e.Time
			s.digest.Add(&mark)
		}
	}
	in.Result.Notes = []string{strings.Repeat("<", limit)}
	html, err := os.ReadFile(write(t, in))
	if err != nil || len(html) > limit || !strings.Contains(string(html), "The last 3,000 faults are not drawn") {
		t.Errorf("the page has %d bytes; error %v", len(html), err)
	}
}

func TestAnEmptyHistoryHasAReportThatSaysUnknown(t *testing.T) {
	html, err := os.ReadFile(write(t, newScript(t, verdict.Spec{Model: verdict.GSet}).input()))
	if err != nil || !strings.Contains(string(html), "<title>unknown: ") || !strings.Contains(string(html), "no operation succeeded") {
		t.Errorf("error %v, and the page is\n%s", err, html)
	}
}

func TestTheEvidenceStandsAmongTheFaultsAndItsNodesLogs(t *testing.T) {
	s := newScript(t, verdict.Spec{Model: verdict.GSet})
	fault := func(f string) {
		s.add(history.Event{Type: history.Info, Process: history.Nemesis, F: f, Key: history.Int(0), Value: history.Map(history.Field{Name: "what", Value: history.String("n2")})})
	}
	s.call("n1", "add", history.Value{}, history.Int(7), history.Int(7))
	fault(nemesis.Kill)
	fault(history.Heal)
	s.call("n2", "read", history.Value{}, history.Value{}, history.Set(intset.Set{}))
	in := s.input()
	in.Run, in.Result.Dir = &store.Run{}, t.TempDir()
	times := store.LogTimes{"n2": {{0, 4_500_000}, {13, 9_000_000}}}
	for _, err := range []error{store.WriteLogTimes(in.Result.Dir, times), os.WriteFile(filepath.Join(in.Result.Dir, "n2.log"), []byte("empty <disk>\nlater\n"), 0o644)} {
		if err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(in.Result.Dir, store.ReportFile)
	if err := Write(path, in); err != nil {
		t.Fatal(err)
	}
	html, _ := os.ReadFile(path) // it was just written
	rest := string(html)
	for _, want := range []string{
		"0.0050–0.0060 s", "At 0.0060 s, no fault was active. The last had ended 2ms before: kill n2.",
		"add 7", "kill n2", "healed", "0.0045 s", "empty &lt;disk&gt;", "read → {}", "later", `href="./n2.log"`,
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing, or out of its order", want)
		}
	}
}

func TestAStallIsShownFromTheNodesLastAnswer(t *testing.T) {
	s := newScript(t, verdict.Spec{Model: verdict.Agreement, Run: true, Nodes: []string{"n1"}})
	s.call("n1", "propose", history.Int(0), set(1), set(1))
	for _, f := range []string{nemesis.Partition, history.Heal, history.Settled} {
		s.add(history.Event{Type: history.Info, Process: history.Nemesis, F: f, Key: history.Int(0)})
	}
	s.add(history.Event{F: "propose", Node: "n1", Key: history.Int(1), Value: set(1)})
	s.add(history.Event{F: "propose", Node: "n1", Key: history.Int(1), Type: history.Info, Stuck: true})
	s.add(history.Event{Type: history.Info, Process: history.Nemesis, F: history.End})
	in := s.input()
	var rows []string
	for _, row := range drawScene(&in).Rows {
		rows = append(rows, row.Who+" "+strings.Fields(row.Text)[0])
	}
	if got := strings.Join(rows, ", "); got != "n1 its, fault partition, healed partition, n1 propose(1)" {
		t.Errorf("the rows start: %s", got)
	}
}
