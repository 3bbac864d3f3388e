package report

import (
	"cmp"
	"embed"
	"encoding/json"
	"html"
	"io"
	"slices"
	"strings"

	"casanova/checker/internal/history"
	"casanova/model"
	"casanova/spec"
)

//go:embed page
var pageFiles embed.FS

func pageFile(names ...string) string {
	return strings.Join(each(names, func(name string) string {
		content, err := pageFiles.ReadFile("page/" + name)
		if err != nil {
			panic(err)
		}
		return string(content)
	}), "\n")
}

// writeHTML puts names only into the title, escaped, and into JSON, where
// encoding/json escapes every "<". The scripts use them only as text.
func (s *scene) writeHTML(w io.Writer) error {
	data, err := s.pageData()
	if err != nil {
		return err
	}
	encoded, err := json.Marshal(data)
	if err != nil {
		return err
	}
	_, err = strings.NewReplacer(
		"{{title}}", html.EscapeString(shown(cmp.Or(s.Title, "Casanova report"))),
		"{{style}}", pageFile("page.css"),
		"{{data}}", string(encoded),
		"{{script}}", pageFile("run.js", "graph.js", "overview.js", "panels.js", "main.js"),
	).WriteString(w, pageFile("page.html"))
	return err
}

// pageData is private to the page. It refers to blocks and validators by number.
func (s *scene) pageData() (record, error) {
	c, features := s.DAG.Committee, model.FeaturesOf(s.DAG.Committee.Protocol)
	data := record{
		"format": "casanova-report/1", "palette": palette, "neutral": neutral,
		"trace": s.Trace != nil, "replayed": s.replayed != nil, "notes": append([]string{}, s.notes...),
		"f": c.F, "ftm": model.FTM(c), "rules": rules(c), "validators": s.pageValidators(),
		"heading": wording[c.Protocol].heading, "notation": wording[c.Protocol].notation,
		"decides": features.Decides, "records": features.Records,
		"quorums": features.FastPath, "phases": features.SideConsensus,
		"rows": s.rows, "columns": s.columns, "blocks": each(s.nodes, s.pageBlock), "steps": s.pageSteps(),
		"indexes": each(s.topics, s.pageTopic), "chosen": s.chosen, "epoch": s.whichEpoch(), "cut": s.pageCut(),
		"faults": each(s.faults, func(f spec.Fault) record {
			return record{"block": s.number(f.Block), "kind": f.Kind, "detail": s.withLabels(f.Detail)}
		}),
	}
	if s.replayed != nil {
		data["notes"] = append(each(s.replayed.notes, printable), s.notes...)
	}
	if f := s.Failure; f != nil {
		data["failure"] = record{
			"property": shown(f.Property), "explanation": each(f.Explanation, printable),
			"step": f.Step, "block": s.number(f.Block),
		}
	}
	if start := s.findOnset(); start != nil {
		data["onset"] = record{"step": start.step, "why": start.why}
	}
	if slices.ContainsFunc(s.History, func(op history.Operation) bool { return op.Return != history.Never }) {
		var view strings.Builder
		caption, err := history.WriteView(&view, s.History, porcupinePatience)
		if err != nil {
			return nil, err
		}
		data["history"] = record{"caption": caption, "page": view.String()}
	}
	return data, nil
}

// number is a block's position in the DAG, or -1.
func (s *scene) number(id spec.BlockID) int {
	if n := s.byID[id]; n != nil {
		return n.number
	}
	return -1
}

// pageCut is nil unless the epoch has ended.
func (s *scene) pageCut() record {
	if s.cut == nil {
		return nil
	}
	return record{"block": s.cut.number, "index": s.cutTopic()}
}

func (s *scene) pageValidators() (validators []record) {
	for v, l := range s.lanes {
		validators = append(validators, record{
			"name": s.name(v), "weight": s.DAG.Committee.Validators[v].Weight,
			"firstRow": l.firstRow, "rows": l.rows, "faulty": s.isFaulty(v),
		})
	}
	return validators
}

func (s *scene) pageBlock(n *node) record {
	block := record{
		"name": n.label, "tag": n.tag(7), "creator": n.Creator, "column": n.column, "row": n.row, "step": n.step,
		"fork": n.fork, "early": n.Early, "closed": n.closed, "void": s.voidParts(n),
		"prev": s.number(n.Prev), "parents": each(n.parents, func(parent *node) int { return parent.number }),
		"txs": each(n.counted.Txs, func(tx spec.Transaction) []any {
			return []any{shown(tx.Index), s.txLabel(tx.ID)}
		}),
		"ballots": each(n.counted.Ballots, func(b spec.Ballot) []any {
			return []any{shown(b.Index), s.txLabel(b.Tx), b.Round}
		}),
		"messages": each(n.Messages, func(m spec.Message) []any {
			return []any{shown(m.Index), s.txLabel(m.Tx), m.Phase, m.Kind.String(), each(m.Evidence, s.blockLabel)}
		}),
	}
	if n.label != shown(n.ID) {
		block["id"] = n.ID
	}
	return block
}

func (s *scene) pageSteps() []record {
	steps := make([]record, len(s.steps))
	for at, e := range s.steps {
		steps[at] = record{
			"at": e.At, "kind": e.Kind, "text": s.describe(e), "actor": actor(e), "block": s.number(subject(e)),
		}
		if s.replayed != nil && at < len(s.replayed.effects) {
			result := s.replayed.effects[at]
			steps[at]["effect"], steps[at]["leaves"] = result.text, each(result.leaves, s.number)
		}
	}
	return steps
}

func (s *scene) pageTopic(t topic) record {
	claims := each(t.claims, func(c *claim) record {
		return record{
			"round": c.Round, "tx": s.txLabel(c.Tx), "kind": c.kind, "label": s.caption(c),
			"voters": each(c.Voters, s.number), "observers": each(c.Observers, s.number),
			"late": each(c.Latecomers, s.number), "deciders": each(c.deciders, s.number),
			"needed": c.needed, "prominence": c.prominence(),
		}
	})
	// labelled has the label, the id and the whole description of each transaction that is named by a hash.
	labelled := [][3]string{}
	for _, id := range t.named {
		if hashPattern.MatchString(string(id)) {
			labelled = append(labelled, [3]string{s.txLabel(id), string(id), shown(s.Labels[id])})
		}
	}
	return record{
		"name": shown(t.Index), "rivals": len(t.Alternatives), "labelled": labelled, "votes": claims,
		"coloured": each(t.coloured(), s.txLabel), "refused": each(t.Refused, s.number),
		"recorded": each(t.Recorded, s.txLabel), "reserved": t.Index.IsReserved(), "settled": s.txLabel(t.Settled),
	}
}
