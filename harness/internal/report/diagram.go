package report

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"hasse/checker"
	"hasse/harness/internal/digest"
	"hasse/harness/internal/page"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// The measures of a diagram, in pixels and characters.
const (
	maxBoxes  = 12
	maxLabel  = 110
	maxWho    = 36
	charWidth = 7.3
	boxHeight = 40
	rowHeight = 60
	boxGap    = 24
)

// diagram is a Hasse diagram: each value stands above those that it includes.
type diagram struct {
	Caption       string
	Width, Height int
	Boxes         []*box
	Edges         []edge
	Forked        bool
}

type box struct {
	Label, Who, Full string
	Middle, Top      int
	Left, Width      int
	Fork             bool

	value history.Value
	who   []string
	under []*box // all the smaller values
	level int
}

type edge struct {
	X1, Y1, X2, Y2 int
	Fork           bool
}

func (d *diagram) captioned(caption string) *diagram {
	if d != nil {
		d.Caption = caption
	}
	return d
}

// below reports whether v ≤ w. It asks the checker whether w would be a valid
// decision for the input v, so that a drawing cannot disagree with a verdict.
func below(v, w history.Value) bool {
	c, err := checker.New(verdict.Spec{Model: verdict.Agreement})
	if err != nil || c.Add(&history.Event{F: "propose", Value: v}) != nil || c.Add(&history.Event{Type: history.OK, F: "propose", Value: w}) != nil {
		return false // one is no lattice value
	}
	r, err := c.Finish(context.Background(), verdict.Budget{})
	return err == nil && !slices.ContainsFunc(r.Violated(), func(p verdict.Property) bool { return p.Name == verdict.DownwardValidity })
}

// drawOrder draws the values above the bottom of their lattice, and marks the
// first two that are incomparable. It returns nil if there are no values.
func drawOrder(first, others []digest.Sighting) *diagram {
	if len(first)+len(others) == 0 {
		return nil
	}
	d := &diagram{Boxes: []*box{{}}}
	for _, s := range slices.Concat(first, others) {
		d.add(s)
	}
	for i, b := range d.Boxes {
		for _, a := range d.Boxes[:i] {
			switch {
			case below(a.value, b.value):
				b.under = append(b.under, a)
			case below(b.value, a.value):
				a.under = append(a.under, b)
			case !d.Forked:
				d.Forked, a.Fork, b.Fork = true, true, true
			}
		}
	}
	d.place()
	d.connect()
	return d
}

func (d *diagram) add(s digest.Sighting) {
	i := slices.IndexFunc(d.Boxes, func(b *box) bool { return below(b.value, s.Value) && below(s.Value, b.value) })
	if i < 0 {
		if i = len(d.Boxes); i == maxBoxes {
			return
		}
		d.Boxes = append(d.Boxes, &box{})
	}
	b := d.Boxes[i]
	if b.value = s.Value; !slices.Contains(b.who, s.Who) {
		b.who = append(b.who, s.Who)
	}
}

// place puts each value one row above the highest that it includes.
func (d *diagram) place() {
	slices.SortStableFunc(d.Boxes, func(a, b *box) int { return len(a.under) - len(b.under) })
	var rows [][]*box
	for _, b := range d.Boxes {
		for _, smaller := range b.under {
			b.level = max(b.level, smaller.level+1)
		}
		for len(rows) <= b.level {
			rows = append(rows, nil)
		}
		rows[b.level] = append(rows[b.level], b)
		b.label()
	}
	widths := make([]int, len(rows))
	for i, row := range rows {
		for _, b := range row {
			b.Left, widths[i] = widths[i]+boxGap/2, widths[i]+b.Width+boxGap
		}
	}
	d.Width, d.Height = slices.Max(widths), (len(rows)-1)*rowHeight+boxHeight+4
	for _, b := range d.Boxes {
		b.Left += (d.Width - widths[b.level]) / 2
		b.Middle, b.Top = b.Left+b.Width/2, (len(rows)-1-b.level)*rowHeight+2
	}
}

func (b *box) label() {
	slices.SortFunc(b.who, byName)
	b.Full, b.Who = b.value.String(), page.Clip(strings.Join(b.who, ", "), maxWho)
	if b.who == nil {
		b.Full, b.Who = "⊥", "bottom"
	}
	b.Label = page.Clip(b.Full, maxLabel)
	b.Width = int(charWidth*float64(max(utf8.RuneCountInString(b.Label), utf8.RuneCountInString(b.Who))))&^1 + 24
}

// connect joins each value to those just under it.
func (d *diagram) connect() {
	for _, b := range d.Boxes {
		for _, a := range b.under {
			if !slices.ContainsFunc(b.under, func(between *box) bool { return slices.Contains(between.under, a) }) {
				d.Edges = append(d.Edges, edge{a.Middle, a.Top, b.Middle, b.Top + boxHeight, b.Fork})
			}
		}
	}
}

// byName puts n2 before n10.
func byName(a, b string) int {
	if len(a) != len(b) {
		return len(a) - len(b)
	}
	return strings.Compare(a, b)
}
