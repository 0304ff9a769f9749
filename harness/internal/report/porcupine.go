package report

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hasse/checker"
	"hasse/harness/internal/digest"
	"hasse/harness/internal/page"
	"hasse/internal/verdict"
)

// maxPorcupine is in bytes. Quoting it for its frame can make it five times that.
const maxPorcupine = 512 << 10

// porcupine is porcupine's own page, for a frame that is cut off from the report.
type porcupine struct {
	HTML     string
	Height   int
	Evidence bool   // the operations are a violation, not a sample
	Trouble  string // why there is no page
}

func drawOperations(in *Input) *porcupine {
	p := property(in.Result, verdict.Linearizability)
	drawn, ops := &porcupine{Evidence: p.Verdict == verdict.Invalid}, p.Sample
	if drawn.Evidence {
		ops = p.Evidence
	}
	if len(ops) == 0 {
		return nil
	}
	faults := annotations(ops, in.Digest.Faults.List)
	var html strings.Builder
	switch err := checker.Visualize(&html, verdict.Spec{Model: in.Model}, ops, faults); {
	case errors.Is(err, checker.ErrNothingToDraw):
		return nil
	case err != nil:
		drawn.Trouble = err.Error()
	case html.Len() > maxPorcupine:
		drawn.Trouble = "the operations are too large for this page"
	default:
		drawn.HTML, drawn.Height = afterLayout(html.String()), frameHeight(ops, len(faults))
	}
	return drawn
}

// afterLayout delays the page's drawing. It measures its labels as it loads, and
// a sandboxed frame that has no size yet finds that they all have no width.
func afterLayout(html string) string {
	const call = "render(data)"
	i := strings.LastIndex(html, call)
	if i < 0 {
		return html
	}
	return html[:i] + "new ResizeObserver((_, o) => { o.disconnect(); " + call + " }).observe(document.body)" + html[i+len(call):]
}

// annotations returns the faults from the first operation to the last. Beyond a
// few, those that overlap no operation become one, or they would push the later
// operations out of sight.
func annotations(ops []verdict.Op, all []digest.Fault) []checker.Fault {
	const most = 4
	from, to := ops[0].Call, ops[0].Call
	for _, op := range ops {
		from, to = min(from, op.Call), max(to, op.Call, op.Return)
	}
	var near, far []checker.Fault
	var kinds []string
	for _, f := range all {
		note := checker.Fault{Label: page.Clip(f.Kind+" "+f.What, maxLabel), From: f.From.Position, To: f.To.Position}
		if !f.Ended {
			note.To = to
		}
		switch {
		case note.From > to || note.To < from:
		case len(near) < most && slices.ContainsFunc(ops, func(op verdict.Op) bool { return op.Call <= note.To && note.From <= max(op.Call, op.Return) }):
			near = append(near, note)
		default:
			far, kinds = append(far, note), append(kinds, f.Kind)
		}
	}
	if len(near)+len(far) <= most || len(far) == 1 {
		return append(near, far...)
	}
	slices.Sort(kinds)
	rest := checker.Fault{Label: page.Clip(fmt.Sprintf("%d faults: %s", len(far), strings.Join(slices.Compact(kinds), ", ")), maxLabel), From: far[0].From}
	for _, f := range far {
		rest.To = max(rest.To, f.To)
	}
	return append(near, rest)
}

// frameHeight guesses the page's height, which a frame cannot ask for.
func frameHeight(ops []verdict.Op, faults int) int {
	const row, around, most = 45, 130, 720
	processes := map[string]bool{}
	for _, op := range ops {
		processes[op.Process] = true
	}
	return min((len(processes)+faults)*row+around, most)
}
