package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"
)

// Graphviz reads escapes and entities even in a quoted label.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

func dotLabel(lines ...string) string {
	return `"` + strings.Join(each(lines, dotEscaper.Replace), `\n`) + `"`
}

// Graphviz refuses a quoted string of more than 16 KiB.
const dotNameLength = 64

func (s *scene) writeDOT(w io.Writer) error {
	out, m := bufio.NewWriter(w), s.marking()
	fmt.Fprintf(out, "// casanova-dot/1\ndigraph casanova {\n\tlabel=%s\n", dotLabel(s.heading(m)))
	fmt.Fprintf(out, `	graph [rankdir=LR, newrank=true, labelloc=t, fontname=Helvetica]
	node [shape=box, style="rounded,filled", fillcolor=white, color=%[1]q, fontname=Helvetica, fontsize=11]
	edge [color=%[1]q, arrowsize=0.6, dir=back]
`, neutral)
	for v, validator := range s.DAG.Committee.Validators {
		fmt.Fprintf(out, "\tsubgraph cluster_%d {\n", v)
		fmt.Fprintf(out, "\t\tgraph [label=%s, labeljust=l, style=filled, color=\"#f3f5f9\"]\n",
			dotLabel(short(validator.Name, dotNameLength)))
		for _, n := range s.nodes {
			if n.Creator == v {
				fmt.Fprintf(out, "\t\tb%d [%s]\n", n.number, s.dotAttributes(m, n))
			}
		}
		fmt.Fprintln(out, "\t}")
	}
	for _, n := range s.nodes {
		for _, parent := range n.parents {
			attributes := ""
			if tx := m.completes(parent, n); tx != "" {
				attributes = fmt.Sprintf(" [color=%q, penwidth=2]", m.colour(tx))
			} else if parent == n.prev && n.fork {
				attributes = fmt.Sprintf(" [color=%q, penwidth=2, weight=10]", alarm)
			} else if parent == n.prev {
				attributes = " [penwidth=2, weight=10]"
			}
			fmt.Fprintf(out, "\tb%d -> b%d%s\n", parent.number, n.number, attributes)
		}
	}
	fmt.Fprintln(out, "}")
	return out.Flush()
}

func (s *scene) dotAttributes(m marking, n *node) string {
	k, lines, style := m.marks[n], []string{short(n.ID, dotNameLength)}, fmt.Sprintf(", group=row%d", n.row)
	if k.carries != "" {
		lines = append(lines, "carries "+short(k.carries, dotNameLength))
	}
	lines = append(lines, s.captions(k)...)
	for _, vote := range k.observes {
		lines = append(lines, "observes "+s.caption(vote))
	}
	for _, vote := range k.late {
		lines = append(lines, "too late for "+s.caption(vote))
	}
	lines = append(lines, m.faults[n]...)
	if n.closed {
		lines = append(lines, "closed")
	}
	if n == s.cut {
		lines = append(lines, "THE CUT")
	}
	if k.backs() != "" {
		style += fmt.Sprintf(", fillcolor=%q, fontcolor=white", m.colour(k.backs()))
	}
	if len(k.observes) > 0 {
		style += ", peripheries=2"
	}
	failing := s.Failure != nil && s.Failure.Block == n.ID
	if failing {
		lines = append(lines, "FAIL: "+short(s.Failure.Property, dotNameLength))
	}
	if failing || len(m.faults[n]) > 0 {
		style += fmt.Sprintf(", color=%q, penwidth=2", alarm)
	}
	return "label=" + dotLabel(lines...) + style
}

// heading says which index and epoch a still picture marks.
func (s *scene) heading(m marking) string {
	heading := "No transactions"
	if s.chosen >= 0 {
		heading = wording[s.DAG.Committee.Protocol].heading + short(m.index, dotNameLength)
	}
	if s.epochs > 1 {
		heading += ", in " + s.whichEpoch()
	}
	return heading
}
