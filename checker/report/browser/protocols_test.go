//go:build browser

package browser

import (
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const header = `{"format": "casanova-dag/1", "protocol": %q, "validators": [{"name": "A", "weight": 3}, {"name": "Z"}]}`

// A weighs FTM by itself, so under a fast path its first block would decide.
func TestOnlyTheSideConsensusDecidesUnderConflictAttest(t *testing.T) {
	p := open(t, "side.jsonl", fmt.Sprintf(header, "conflict-attest")+`
		{"block": "A1", "creator": "A", "txs": [{"id": "x", "index": "coin"}], "messages": [{"index": "coin", "kind": "request"}]}
		{"block": "A2", "creator": "A", "prev": "A1", "messages": [{"index": "coin", "kind": "accept", "phase": 0}]}
		{"block": "Z1", "creator": "Z", "parents": ["A1"], "messages": [{"index": "coin", "kind": "decide", "phase": 1, "tx": "x"}]}
		{"block": "A3", "creator": "A", "prev": "A2", "messages": [{"index": "coin", "kind": "propose", "phase": 0, "tx": "x", "evidence": ["A2"]}]}
		{"block": "A4", "creator": "A", "prev": "A3", "messages": [{"index": "coin", "kind": "acknowledge", "phase": 0, "tx": "x", "evidence": ["A3"]}]}
		{"block": "A5", "creator": "A", "prev": "A4", "messages": [{"index": "coin", "kind": "decide", "phase": 0, "tx": "x", "evidence": ["A4"]}]}`)
	p.click("#last")
	p.expect(".caption:not(.fault)", "request p0 accept any p0 propose x p0 ack x p0 decide x")
	p.expect(`.block[data-block="2"] .caption`, "refused")
	p.expectWithin("#decision", "Decided x in phase 0")
	p.do(chromedp.KeyEvent(kb.ArrowLeft))
	p.expectWithin("#decision", "Undecided")
}

func TestAttestRecordsAndDecidesNothing(t *testing.T) {
	p := open(t, "attest.jsonl", fmt.Sprintf(header, "attest")+`
		{"block": "A1", "creator": "A", "txs": [{"id": "x", "index": "coin"}, {"id": "w", "index": "jar", "after": [{"index": "absent"}]}]}`)
	p.expect("#decision, .caption", "Recorded by the end of the run: x")
	p.choose("#index", "jar")
	p.expect("#decision", "Recorded by the end of the run: nothing")
}
