package report

import (
	"fmt"
	"slices"

	"hasse/harness/internal/digest"
	"hasse/harness/internal/page"
)

// faultRow is one fault, in words.
type faultRow struct{ From, To, Kind, What string }

// strip starts a row of bars, with a name on its left.
func (c *charts) strip(name string) (top int) {
	top = c.Height
	c.Labels = append(c.Labels, label{X: plotLeft - 8, Y: top + stripHeight/2, Text: page.Clip(name, 10), Class: "end"})
	c.Height += stripHeight + 3
	return top
}

func (c *charts) span(f *digest.Fault, top, height int, color string) rectangle {
	from, to := c.x(float64(f.From.Time)), c.x(float64(c.d.Span))
	if f.Ended {
		to = c.x(float64(f.To.Time))
	}
	return rectangle{X: from, Width: max(to-from, 1), Y: top, Height: height, Color: color}
}

// faultLanes draws a row for each kind of fault.
func (c *charts) faultLanes() {
	colors := []string{"#7b52c4", "#d9730d", "#1b8a9c", "#b83b8c", "#5c6b80"}
	const mostLanes = 12
	var kinds []string
	var tops []int
	for _, f := range c.d.Faults.List {
		if kinds == nil {
			c.heading("Faults")
			c.markSettled()
		}
		if !slices.Contains(kinds, f.Kind) && len(kinds) < mostLanes {
			kinds, tops = append(kinds, f.Kind), append(tops, c.strip(f.Kind))
		}
		row := faultRow{page.Duration(f.From.Time), "the end", page.Clip(f.Kind, 20), page.Clip(f.What, 80)}
		if f.Ended {
			row.To = page.Duration(f.To.Time)
		}
		c.Faults = append(c.Faults, row)
		if lane := slices.Index(kinds, f.Kind); lane >= 0 {
			bar := c.span(&f, tops[lane], stripHeight, colors[lane%len(colors)])
			bar.Hint = row.Kind + " " + row.What
			c.Bars = append(c.Bars, bar)
		}
	}
}

// markSettled explains the calm at the end of a run.
func (c *charts) markSettled() {
	if at := c.d.Faults.Settled; at > 0 {
		mark := label{X: int(c.x(float64(at))) + 4, Y: c.Height - headHeight/2 + 2, Text: "final operations ▾", Class: "end"}
		if mark.X < plotLeft+200 { // where the heading is
			mark.X, mark.Y, mark.Text, mark.Class = mark.X-8, mark.Y+11, "▾ final operations", ""
		}
		c.Labels = append(c.Labels, mark)
	}
}

// shade marks the faults behind a plot. Those that never end are left to their
// lanes, since they would hide all the later ones.
func (c *charts) shade(top, height int) {
	for _, f := range c.d.Faults.List {
		if f.Ended {
			c.Shades = append(c.Shades, c.span(&f, top, height, grey))
		}
	}
}

// availability draws a row for each node, with the share of its slices in
// which it answered. A share of operations would flatter it: few wait at a dead node.
func (c *charts) availability() {
	if len(c.d.Nodes) == 0 {
		return
	}
	c.heading("Availability of each node, and its share of the time",
		series{name: "answered", color: green}, series{name: "kept clients waiting", color: amber}, series{name: "failed or timed out", color: red})
	for _, name := range slices.SortedFunc(slices.Values(c.d.Nodes), byName) {
		node, top := slices.Index(c.d.Nodes, name), c.strip(name)
		var answered, asked int64
		previous := ""
		for i, s := range c.d.Slices {
			var service digest.Service
			if node < len(s.Nodes) {
				service = s.Nodes[node]
			}
			color := colorOf(service)
			if color != "" && color != previous {
				c.Bars = append(c.Bars, rectangle{X: c.edgeOf(i), Y: top, Height: stripHeight, Color: color})
			}
			if color == green {
				answered++
			}
			if previous = color; color != "" {
				asked++
				bar := &c.Bars[len(c.Bars)-1]
				bar.Width = c.edgeOf(i+1) - bar.X
			}
		}
		if asked > 0 {
			share := fmt.Sprintf("%d%%", 100*answered/asked) // rounded down, so that 100% means always
			c.Labels = append(c.Labels, label{X: plotRight + 6, Y: top + stripHeight/2, Text: share})
		}
	}
}

func colorOf(s digest.Service) string {
	switch {
	case s.Answered > 0 && s.Answered >= s.Unanswered:
		return green
	case s.Unanswered > 0 || s.Silent:
		return red
	case s.Slow:
		return amber
	}
	return ""
}
