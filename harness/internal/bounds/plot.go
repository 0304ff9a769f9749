package bounds

import (
	"fmt"
	"html"
	"math"
	"strings"
)

// The size of one panel, and the room around it.
const (
	panelWidth, panelHeight = 170.0, 150.0
	marginX, marginY        = 62.0, 66.0
)

// Plot draws, as SVG, each algorithm's rounds and messages against n, for the
// largest f and height of the sweep.
func Plot(rows []*Row) []byte {
	var b strings.Builder
	algorithms := Algorithms()
	width, height := float64(len(algorithms))*(panelWidth+marginX)+20, 2*(panelHeight+marginY)+60
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %.0f" font-family="sans-serif" font-size="12" fill="#222">`+"\n", width, height)
	b.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	b.WriteString(`<text x="12" y="22" font-size="14">Most seen (solid; red where exceeded) and the paper's bound (dashed), by cluster size, at the largest f and height n</text>` + "\n")
	for column, a := range algorithms {
		var series []*Row
		for _, row := range rows {
			if row.System != a.System {
				continue
			}
			if last := len(series) - 1; last >= 0 && series[last].Nodes == row.Nodes {
				series = series[:last]
			}
			series = append(series, row)
		}
		x := marginX + float64(column)*(panelWidth+marginX)
		panel(&b, x, marginY, a.System+": rounds", series, func(r *Row) (int, int) { return r.Rounds, r.RoundBound })
		panel(&b, x, 2*marginY+panelHeight, a.System+": messages", series, func(r *Row) (int, int) { return r.Messages, r.MessageBound })
	}
	b.WriteString("</svg>\n")
	return []byte(b.String())
}

func panel(b *strings.Builder, left, top float64, title string, series []*Row, values func(*Row) (seen, bound int)) {
	most := 1
	for _, row := range series {
		seen, bound := values(row)
		most = max(most, seen, bound)
	}
	x := func(i int) float64 { return panelWidth * float64(i) / math.Max(1, float64(len(series)-1)) }
	y := func(v int) float64 { return panelHeight * (1 - float64(v)/float64(most)) }
	fmt.Fprintf(b, `<g transform="translate(%.0f %.0f)"><text y="-12" font-weight="bold">%s</text>`, left, top, html.EscapeString(title))
	for _, v := range []int{0, most / 2, most} {
		fmt.Fprintf(b, `<path d="M0 %.1fH%.0f" stroke="#ddd"/><text x="-8" y="%.1f" text-anchor="end">%d</text>`, y(v), panelWidth, y(v)+4, v)
	}
	var seenLine, boundLine, dots string
	for i, row := range series {
		seen, bound := values(row)
		colour := "#1f5fa8"
		if seen > bound {
			colour = "#c62828"
		}
		seenLine += fmt.Sprintf("%.1f,%.1f ", x(i), y(seen))
		boundLine += fmt.Sprintf("%.1f,%.1f ", x(i), y(bound))
		dots += fmt.Sprintf(`<circle cx="%.1f" cy="%.1f" r="3.5" fill="%s"/><text x="%.1f" y="%.0f" text-anchor="middle">%d</text>`, x(i), y(seen), colour, x(i), panelHeight+18, row.Nodes)
	}
	fmt.Fprintf(b, `<polyline points="%s" fill="none" stroke="#1f5fa8" stroke-width="2"/>`, seenLine)
	fmt.Fprintf(b, `<polyline points="%s" fill="none" stroke="#555" stroke-width="1.5" stroke-dasharray="5 4"/>%s</g>`+"\n", boundLine, dots)
}
