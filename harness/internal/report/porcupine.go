package report

import (
	"errors"
	"strings"

	"hasse/checker"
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
	var faults []checker.Fault
	for _, f := range in.Digest.Faults.List {
		if !f.Ended {
			f.To.Position = -1
		}
		faults = append(faults, checker.Fault{Label: page.Clip(f.Kind+" "+f.What, maxLabel), From: f.From.Position, To: f.To.Position})
	}
	var html strings.Builder
	switch err := checker.Visualize(&html, verdict.Spec{Model: in.Model}, ops, faults); {
	case errors.Is(err, checker.ErrNothingToDraw):
		return nil
	case err != nil:
		drawn.Trouble = err.Error()
	case html.Len() > maxPorcupine:
		drawn.Trouble = "the operations are too large for this page"
	default:
		drawn.HTML, drawn.Height = afterLayout(html.String()), frameHeight(ops, faults)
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

// frameHeight guesses the page's height, which a frame cannot ask for.
func frameHeight(ops []verdict.Op, faults []checker.Fault) int {
	const row, around, most = 45, 150, 720
	processes := map[string]bool{}
	from, to := ops[0].Call, ops[0].Call
	for _, op := range ops {
		processes[op.Process] = true
		from, to = min(from, op.Call), max(to, op.Call, op.Return)
	}
	rows := len(processes)
	for _, f := range faults {
		if f.From <= to && (f.To < 0 || f.To >= from) {
			rows++
		}
	}
	return min(rows*row+around, most)
}
