package report

import (
	"cmp"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"hasse/harness/internal/digest"
	"hasse/harness/internal/nodelog"
	"hasse/harness/internal/page"
	"hasse/harness/internal/store"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// scene is what went on around the first violation.
type scene struct {
	Faults   string
	Rows     []happening
	Progress []progressRow // if the violation is a stall
	Trouble  string
}

// happening is an operation of the evidence, a fault or a line of a log.
type happening struct {
	At               time.Duration
	Who, Text, Class string
}

type progressRow struct {
	Node string
	digest.Progress
	Last, Learning string
}

// clockTime is fine enough to order what happens in one machine.
func clockTime(at time.Duration) string { return fmt.Sprintf("%.4f s", at.Seconds()) }

// span returns the times of an operation. One that never ended ends as it begins.
func span(d *digest.Digest, op *verdict.Op) (from, to time.Duration) {
	return d.Time(op.Call), d.Time(max(op.Call, op.Return))
}

func when(d *digest.Digest, op *verdict.Op) string {
	if d == nil || op == nil || d.Span == 0 || op.Process == "" {
		return ""
	} else if from, to := span(d, op); to > from {
		return strings.TrimSuffix(clockTime(from), " s") + "–" + clockTime(to)
	}
	return clockTime(d.Time(op.Call))
}

// witnesses returns the last operations of the first violation's evidence, in the order of their ends.
func witnesses(r *store.Result) []verdict.Op {
	const most = 8
	violated := r.Violated()
	if len(violated) == 0 {
		return nil
	}
	ops := slices.DeleteFunc(slices.Clone(violated[0].Evidence), func(op verdict.Op) bool { return op.Process == "" })
	slices.SortStableFunc(ops, func(a, b verdict.Op) int { return cmp.Compare(max(a.Call, a.Return), max(b.Call, b.Return)) })
	return ops[max(0, len(ops)-most):]
}

func drawScene(in *Input) *scene {
	d, ops := in.Digest, witnesses(in.Result)
	if len(ops) == 0 || d.Span == 0 {
		return nil
	}
	s := &scene{}
	var nodes []string
	began, moment := span(d, &ops[len(ops)-1])
	first := began
	for _, op := range ops {
		from, to := span(d, &op)
		if first = min(first, from); op.Node != "" && !slices.Contains(nodes, op.Node) {
			nodes = append(nodes, op.Node)
		}
		text := op.Text
		if to > from {
			text += ", begun " + page.Duration(to-from) + " before"
		}
		s.Rows = append(s.Rows, happening{to, op.Node, text, "evidence"})
	}
	moments := []time.Duration{moment}
	if name := in.Result.Violated()[0].Name; name == verdict.Termination || name == verdict.Liveness {
		s.showProgress(d)
		// A stall is noticed long after its cause.
		if i := slices.IndexFunc(s.Progress, func(p progressRow) bool { return p.Node == ops[len(ops)-1].Node }); i >= 0 && s.Progress[i].OK > 0 && s.Progress[i].Answered < first {
			stuck := &s.Progress[i]
			first, moments = stuck.Answered, append(moments, stuck.Answered+time.Second)
			s.Rows = append(s.Rows, happening{first, stuck.Node, "its last answer, " + stuck.Last, "evidence"})
		}
		nodes = append(nodes, slices.DeleteFunc(slices.Clone(d.Nodes), func(node string) bool { return slices.Contains(nodes, node) })...)
	}
	s.showFaults(d.Faults.List, first, began, moment)
	if in.Run != nil {
		s.quoteLogs(in.Result.Dir, nodes, moments, d.Origin)
	}
	slices.SortStableFunc(s.Rows, func(a, b happening) int { return cmp.Compare(a.At, b.At) })
	return s
}

// showFaults tells of those since the evidence began, and of those that were active during its last operation.
func (s *scene) showFaults(all []digest.Fault, first, began, moment time.Duration) {
	const most = 6
	var active []string
	var latest *digest.Fault
	var rows []happening
	for i := range all {
		f := &all[i]
		what := page.Clip(f.Kind+" "+f.What, maxSentence)
		switch {
		case f.From.Time > moment:
			continue
		case !f.Ended || f.To.Time >= began:
			active = append(active, what)
		case latest == nil || f.To.Time > latest.To.Time:
			latest = f
		}
		if !f.Ended || f.To.Time >= first {
			if rows = append(rows, happening{f.From.Time, "fault", what, "fault"}); f.Ended && f.To.Time <= moment {
				rows = append(rows, happening{f.To.Time, "healed", what, "fault"})
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b happening) int { return cmp.Compare(a.At, b.At) })
	s.Rows = append(s.Rows, rows[max(0, len(rows)-2*most):]...)
	switch s.Faults = "At " + clockTime(moment) + ", "; {
	case len(active) > most:
		s.Faults += fmt.Sprintf("%d faults were active, the latest of them: %s.", len(active), strings.Join(active[len(active)-most:], "; "))
	case active != nil:
		s.Faults += "these faults were active: " + strings.Join(active, "; ") + "."
	case latest != nil:
		s.Faults += fmt.Sprintf("no fault was active. The last had ended %s before: %s.", page.Duration(moment-latest.To.Time), page.Clip(latest.Kind+" "+latest.What, maxSentence))
	default:
		s.Faults += "no fault had happened yet."
	}
}

func (s *scene) quoteLogs(dir string, nodes []string, moments []time.Duration, origin time.Duration) {
	const mostNodes, lines, later, longest = 6, 24, 2, 300
	times, err := store.ReadLogTimes(dir)
	if err != nil && !os.IsNotExist(err) {
		s.Trouble = err.Error()
	}
	nodes = nodes[:min(len(nodes), mostNodes)]
	for _, node := range slices.DeleteFunc(nodes, func(node string) bool { return !sut.IsHostName(node) }) {
		log, err := os.Open(filepath.Join(dir, store.LogFile(node)))
		if err != nil {
			continue // an archive's are not unpacked
		}
		var earlier []nodelog.Line
		for _, moment := range moments {
			around := nodelog.Around(log, times[node], moment+origin, min(lines/2, lines/len(nodes))/len(moments), later)
			for _, line := range around {
				if !slices.Contains(earlier, line) {
					s.Rows = append(s.Rows, happening{line.At - origin, node, page.Clip(line.Text, longest), "log"})
				}
			}
			earlier = around
		}
		log.Close()
	}
}

func (s *scene) showProgress(d *digest.Digest) {
	for i, node := range d.Nodes {
		row := progressRow{Node: node, Progress: d.Progress[i], Last: "never"}
		if row.OK > 0 {
			if row.Last = row.F; !row.Key.IsNil() {
				row.Last += "(" + page.Clip(row.Key.String(), maxLabel) + ")"
			}
			row.Last += " at " + clockTime(row.Answered)
		}
		if row.Learned > 0 {
			row.Learning = fmt.Sprintf("learned %s, the last at %s", page.Plural(int(row.Learned), "value"), clockTime(row.LearnedAt))
		}
		s.Progress = append(s.Progress, row)
	}
	slices.SortFunc(s.Progress, func(a, b progressRow) int { return byName(a.Node, b.Node) })
}

// Time is when it happened, for people.
func (h happening) Time() string { return clockTime(h.At) }

// logLink leads from the report to a whole log.
type logLink struct{ Name, Path string }

func logLinks(report, dir string) (links []logLink) {
	entries, _ := os.ReadDir(dir) // a history that is no run's has no folder
	from, _ := filepath.Abs(filepath.Dir(report))
	to, _ := filepath.Abs(dir)
	for _, e := range entries {
		if path, err := filepath.Rel(from, filepath.Join(to, e.Name())); err == nil && filepath.Ext(path) == filepath.Ext(store.LogFile("n")) {
			links = append(links, logLink{e.Name(), (&url.URL{Path: "./" + filepath.ToSlash(path)}).EscapedPath()})
		}
	}
	return links
}
