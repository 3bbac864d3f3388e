//go:build browser

package browser

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// Each name is short enough to be drawn somewhere in full, or ends a script.
var troublesome = []string{
	`<u>`, `"><u>`, `&lt;`, `__proto__`, `{{script}}`, `<!--<script>`, `</script><script>window.injected=1</script><u>`,
}

// withName is a trace with one name for its validator, blocks, transaction and
// index, and a fork so that the name is in a fault too.
func withName(name string) string {
	quoted, _ := json.Marshal(name)
	return strings.ReplaceAll(`{"format": "casanova-trace/1", "validators": [{"name": "NAME", "weight": 3}, {"name": "NAME2"}], "faulty": ["NAME2"], "property": "NAME"}
		{"event": "propose", "validator": "NAME", "tx": {"id": "NAME", "index": "NAME"}}
		{"event": "tick", "validator": "NAME", "block": {"block": "NAME", "creator": "NAME", "txs": [{"id": "NAME", "index": "NAME"}]}}
		{"event": "forge", "block": {"block": "NAME2", "creator": "NAME2", "ballots": [{"index": "NAME", "round": 0, "tx": "NAME"}]}}
		{"event": "forge", "block": {"block": "NAME3", "creator": "NAME2"}}
		{"event": "read", "validator": "NAME", "read": 1, "index": "NAME"}
		{"event": "end", "steps": 5}`, "NAME", string(quoted[1:len(quoted)-1]))
}

func (p *tab) expectNothingInjected(name string) {
	p.Helper()
	if evaluate[bool](p, `'injected' in window || document.querySelector('u') !== null`) {
		p.Fatalf("the name %s became markup", name)
	}
}

func TestNamesStayText(t *testing.T) {
	for _, name := range troublesome {
		p := open(t, "<u>&lt;.jsonl", withName(name))
		for range 5 {
			p.expectNothingInjected(name)
			p.do(chromedp.KeyEvent(kb.ArrowLeft))
		}
		p.click("#last")
		p.click(`.block[data-block="0"] .body`)
		p.expectNothingInjected(name)
		p.expect("head title, h1", "<u>&lt;.jsonl <u>&lt;.jsonl")
		p.expect(".lane b", name+" "+name+"2")
		p.expect("#votes-title, #block-title", "Votes on "+name+" Block "+name)
		p.expectWithin("#log", "decides "+name+" for "+name)
		p.expectWithin("#notes", "The recorded violation of "+name)
		p.expectWithin("#faults", `are both first blocks`)
	}
}

func TestNamesStayTextInPorcupinesView(t *testing.T) {
	for _, name := range troublesome {
		p := open(t, "history.jsonl", withName(name), "--format", "porcupine")
		p.expectWithin("#canvas", name+": propose(")
		evaluate[bool](p, `['mouseover', 'mousemove'].every(kind => document.querySelector('.target-rect').dispatchEvent(new MouseEvent(kind)))`)
		p.expectWithin(".tooltip", `New state:"`+strings.ReplaceAll(name, `"`, `\"`))
		p.expectNothingInjected(name)
	}
}

func TestTheHistoryOpensInASandbox(t *testing.T) {
	p := open(t, "history.jsonl", withName("A"))
	p.expect("#history summary", "What clients saw. The history is linearizable.")
	p.click("#history summary")
	p.await(`document.querySelector('iframe').srcdoc.includes('<title>Porcupine</title>') && document.querySelector('iframe').contentDocument === null`)
}
