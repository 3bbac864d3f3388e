package report

import (
	"bufio"
	"fmt"
	"html"
	"io"
	"slices"
	"strings"

	"casanova/model"
	"casanova/spec"
)

// The picture's geometry, in pixels.
const (
	leastColumnWidth, rowHeight = 76, 78
	nodeWidth, nodeHeight       = 42, 22
	gutter, top, margin         = 56, 44, 12
	legendHeight                = 62
	// leastWidth is what the legend needs. A short run is spread out to fill it.
	leastWidth = 840
)

// picture draws with attributes alone and on its own background, so that it
// looks the same wherever it is embedded.
type picture struct {
	*bufio.Writer
	marking
	scene       *scene
	columnWidth int
}

func (p picture) x(n *node) int { return gutter + n.column*p.columnWidth + p.columnWidth/2 }
func (p picture) y(n *node) int { return top + n.row*rowHeight + rowHeight/2 }

func (s *scene) writeSVG(w io.Writer) error {
	columnWidth := max(leastColumnWidth, (leastWidth-gutter-margin)/max(s.columns, 1))
	p, c := picture{bufio.NewWriter(w), s.marking(), s, columnWidth}, s.DAG.Committee
	width, bottom := max(gutter+s.columns*columnWidth+margin, leastWidth), top+s.rows*rowHeight
	fmt.Fprintf(p, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" `+
		`role="img" font-family="Inter, Helvetica, Arial, sans-serif" font-size="11" `+
		`style="font-variant-ligatures:none">`+"\n", width, bottom+legendHeight)
	fmt.Fprintf(p, "<title>%s</title>\n", html.EscapeString(s.heading(p.marking)))
	fmt.Fprintln(p, `<rect width="100%" height="100%" rx="8" fill="#fff"/>`)
	const bold = `font-size="14" font-weight="600" fill="#1b2330"`
	p.text(14, 26, bold, s.heading(p.marking)+s.result())
	facts := fmt.Sprintf("a quorum is %d of %d", model.FTM(c), c.TotalWeight())
	if c.Protocol != spec.Casanova || c.Schedule != spec.Live {
		facts += " · " + rules(c)
	}
	p.text(width-14, 26, legendInk+` text-anchor="end"`, facts)
	for v, l := range s.lanes {
		y, height := top+l.firstRow*rowHeight, l.rows*rowHeight
		fmt.Fprintf(p, `<rect x="8" y="%d" width="%d" height="%d" rx="6" fill="#f4f6fa"/>`+"\n",
			y+2, width-16, height-4)
		p.text(gutter/2+4, y+height/2+5, bold+` text-anchor="middle"`, short(s.name(v), 5))
	}
	for _, emphasised := range []bool{false, true} {
		for _, n := range s.nodes {
			for _, parent := range n.parents {
				if tx := p.completes(parent, n); (tx != "") == emphasised {
					p.edge(parent, n, tx)
				}
			}
		}
	}
	for _, n := range s.nodes {
		p.node(n, s.Failure != nil && s.Failure.Block == n.ID)
		if n.closed {
			p.closedBar(p.x(n)+nodeWidth/2, p.y(n))
		}
	}
	if s.cut != nil {
		p.cutTag(p.x(s.cut)+nodeWidth/2+12, p.y(s.cut)-nodeHeight/2)
	}
	p.legend(bottom+20, c.Protocol)
	if slices.ContainsFunc(s.nodes, func(n *node) bool { return n.closed }) {
		p.closedBar(772, bottom+44)
		p.text(782, bottom+48, legendInk, "closed")
	}
	fmt.Fprintln(p, "</svg>")
	return p.Flush()
}

// result ends the heading with what the blocks decide, if anything.
func (s *scene) result() (text string) {
	if s.chosen < 0 {
		return ""
	}
	for _, d := range s.decisions(s.topics[s.chosen]) {
		when := "in " + d.when()
		if d.kind == "" && d.Round == spec.FastRound {
			when = "on the fast path"
		}
		text += fmt.Sprintf(" · %s is decided %s", short(s.txLabel(d.Tx), labelLength), when)
	}
	return text
}

func (p picture) text(x, y int, attributes, text string) {
	fmt.Fprintf(p, "<text x=\"%d\" y=\"%d\" %s>%s</text>\n", x, y, attributes, html.EscapeString(text))
}

func (p picture) box(x, y, width, height int, attributes string) {
	fmt.Fprintf(p, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" rx=\"%d\" %s/>\n",
		x-width/2, y-height/2, width, height, height/3, attributes)
}

func (p picture) edge(parent, child *node, completing spec.TxID) {
	stroke := `stroke="#cdd4df"`
	switch {
	case completing != "":
		stroke = fmt.Sprintf(`stroke=%q stroke-width="2"`, p.colour(completing))
	case parent == child.prev && child.fork:
		stroke = fmt.Sprintf(`stroke=%q stroke-width="2"`, alarm)
	case parent == child.prev:
		stroke = `stroke="#aab3c2" stroke-width="2"`
	}
	fmt.Fprintf(p, "<path d=%q fill=\"none\" %s/>\n", p.route(parent, child), stroke)
}

// route changes rows only between columns, and passes other columns between
// rows, so that an edge never seems to end at a block that it does not.
func (p picture) route(parent, child *node) string {
	gap := p.columnWidth - nodeWidth
	x1, x2 := p.x(parent)+nodeWidth/2, p.x(child)-nodeWidth/2
	bend := func(x, from, to int) string {
		return fmt.Sprintf("C%d %d %[1]d %[3]d %d %[3]d", x+gap/2, from, to, x+gap)
	}
	start := fmt.Sprintf("M%d %d", x1, p.y(parent))
	if parent == child.prev || child.column == parent.column+1 {
		return fmt.Sprintf("%s%sH%d", start, bend(x1, p.y(parent), p.y(child)), x2)
	}
	channel := p.y(parent) + rowHeight/2 + 2
	if child.row < parent.row {
		channel = p.y(parent) - rowHeight/2 - 2
	}
	return fmt.Sprintf("%s%sH%d%s", start, bend(x1, p.y(parent), channel), x2-gap, bend(x2-gap, channel, p.y(child)))
}

func ring(colour string, late bool) string {
	if late {
		return fmt.Sprintf(`fill="none" stroke=%q stroke-width="1.5" stroke-dasharray="3 3"`, colour)
	}
	return fmt.Sprintf(`fill="none" stroke=%q stroke-width="2"`, colour)
}

func (p picture) node(n *node, failing bool) {
	// Captions are drawn twice, first as a halo that hides the edges behind them.
	caption := func(y int, colour, text string) {
		const style = `text-anchor="middle" font-weight="600" `
		p.text(p.x(n), y, style+`stroke="#f4f6fa" stroke-width="4" stroke-linejoin="round" aria-hidden="true"`, text)
		p.text(p.x(n), y, style+fmt.Sprintf("fill=%q", colour), text)
	}
	k, fill, stroke, ink, tint := p.marks[n], "#fff", "#aab3c2", "#4a5568", neutral
	if k.backs() != "" {
		tint = p.colour(k.backs())
		fill, stroke, ink = tint, tint, "#fff"
	}
	if failing {
		p.box(p.x(n), p.y(n), nodeWidth+18, nodeHeight+18, fmt.Sprintf(`fill=%q fill-opacity=".25"`, alarm))
	}
	p.box(p.x(n), p.y(n), nodeWidth, nodeHeight, fmt.Sprintf(`fill=%q stroke=%q`, fill, stroke))
	p.text(p.x(n), p.y(n)+4, fmt.Sprintf(`text-anchor="middle" fill=%q`, ink), n.tag(6))
	if all := p.scene.captions(k); len(all) > 0 {
		caption(p.y(n)-nodeHeight/2-8, tint, all[len(all)-1]+strings.Repeat("+", min(len(all)-1, 1)))
	}
	if k.carries != "" {
		fmt.Fprintf(p, "<path d=\"M%d %dl6 6-6 6-6-6z\" fill=%q stroke=\"#fff\"/>\n",
			p.x(n)-nodeWidth/2, p.y(n)-nodeHeight/2-5, p.colour(k.carries))
	}
	below, colour := "", alarm
	if seen, late := k.sighting(); seen != nil {
		below, colour = fmt.Sprintf("observes r%d", seen.Round), p.colour(seen.Tx)
		if late {
			below = fmt.Sprintf("late for r%d", seen.Round)
		}
		p.box(p.x(n), p.y(n), nodeWidth+8, nodeHeight+8, ring(colour, late))
	}
	if faults := p.faults[n]; len(faults) > 0 {
		below, colour = faults[0], alarm
	}
	if below != "" {
		caption(p.y(n)+nodeHeight/2+16, colour, below)
	}
}

func (p picture) closedBar(x, y int) {
	fmt.Fprintf(p, "<path d=\"M%d %dv%d\" stroke=\"#1b2330\" stroke-width=\"4\"/>\n", x, y-nodeHeight/2, nodeHeight)
}

func (p picture) cutTag(x, y int) {
	p.box(x, y, 24, 14, `fill="#1b2330"`)
	p.text(x, y+4, `text-anchor="middle" font-weight="600" fill="#fff"`, "cut")
}

const legendInk = `fill="#4a5568" font-size="12"`

func (p picture) legend(y int, protocol spec.Protocol) {
	x := 16
	for _, tx := range p.txs[:min(len(p.txs), 3)] {
		p.box(x+10, y, 20, 13, fmt.Sprintf("fill=%q", p.colour(tx)))
		label := "for " + short(p.scene.txLabel(tx), 12)
		p.text(x+27, y+4, legendInk, label)
		x += 44 + 6*len([]rune(label))
	}
	p.text(x, y+4, legendInk, "◆ carries the transaction. "+wording[protocol].notation)
	if !model.FeaturesOf(protocol).FastPath {
		return
	}
	y += 24
	p.box(26, y, 20, 13, ring(neutral, false))
	p.text(43, y+4, legendInk, "observes a quorum")
	fmt.Fprintf(p, "<path d=\"M186 %dh20\" stroke=%q stroke-width=\"2\"/>\n", y, neutral)
	p.text(213, y+4, legendInk, "in colour: brings a vote of that quorum")
	if slices.ContainsFunc(p.scene.nodes, func(n *node) bool { return len(p.marks[n].late) > 0 }) {
		p.box(470, y, 20, 13, ring(neutral, true))
		p.text(487, y+4, legendInk, "sees a quorum only after leaving its round")
	}
}
