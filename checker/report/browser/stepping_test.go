//go:build browser

package browser

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const (
	made      = ".block:not(.future) > title"
	observers = ".block:not(.future):has(.ring:not(.late)) > title"
	counted   = ".block:not(.future, .outside) > title"
)

// inStep is a DAG of four validators in step. A and B carry rivals in every
// tenth layer, and C carries an undisputed transaction in each.
func inStep(blocks int) string {
	var file strings.Builder
	file.WriteString(`{"format": "casanova-dag/1", "validators": [{"name": "A"}, {"name": "B"}, {"name": "C"}, {"name": "D"}]}` + "\n")
	for number := range blocks {
		v, layer := number%4, 1+number/4
		fmt.Fprintf(&file, `{"block": "%c%d", "creator": "%[1]c"`, 'A'+v, layer)
		if layer > 1 {
			fmt.Fprintf(&file, `, "prev": "%c%d", "parents": ["A%[2]d", "B%[2]d", "C%[2]d", "D%[2]d"]`, 'A'+v, layer-1)
		}
		if v < 2 && layer%10 == 1 {
			fmt.Fprintf(&file, `, "txs": [{"id": "%c%d", "index": "coin%[2]d"}]`, 'x'+v, layer/10)
		} else if v == 2 {
			fmt.Fprintf(&file, `, "txs": [{"id": "tip%d", "index": "jar%[1]d"}]`, layer)
		}
		if layer%10 == 2 {
			fmt.Fprintf(&file, `, "ballots": [{"index": "coin%d", "round": 0, "tx": "x%[1]d"}]`, layer/10)
		}
		file.WriteString("}\n")
	}
	return file.String()
}

func TestSteppingThroughTenBlocks(t *testing.T) {
	p := open(t, "ten.jsonl", inStep(10))
	p.screenshot("ten-blocks")
	p.expect("#position", "Step 10 of 10")
	p.expect(observers, "A3 B3")
	p.expect("#votes .pill", "quorum")

	p.click("#first")
	p.expect(made, "")
	p.click("#forward")
	p.do(chromedp.KeyEvent(kb.ArrowRight))
	p.expect("#position, #now", "Step 2 of 10 B makes B1")
	p.expect(made, "A1 B1")
	p.click("#next-mark")
	p.expect("#now", "A makes A2")
	p.do(chromedp.KeyEvent(kb.ArrowRight))
	p.expect("#votes .pill", "")
	p.do(chromedp.KeyEvent(kb.ArrowRight))
	p.expect("#votes .pill", "quorum")
	p.click("#back")
	p.expect("#votes .pill", "")

	p.click("#play")
	p.await(`document.querySelector('#position').textContent === 'Step 10 of 10' && document.querySelector('#play').textContent === 'Play'`)
	p.do(chromedp.KeyEvent(kb.ArrowRight))
	p.expect("#position", "Step 10 of 10")
}

func TestADecisionAppearsWithItsLastObserver(t *testing.T) {
	p := open(t, "split.jsonl", fromCorpus(t, "cases/split-goes-to-lowest.jsonl"))
	p.expect("#decision", "Decided x in round 0, counting in all blocks so far.")
	p.do(chromedp.KeyEvent(kb.ArrowLeft))
	p.expectWithin("#decision", "Undecided")
	p.expect(observers, "A3 B3")

	p.click(`.block[data-block="3"] .body`)
	p.choose("#scope", "the past of A2")
	p.expect(counted, "A1 B1 C1 A2")
	p.expect("#block-title", "Block A2")
	p.do(chromedp.KeyEvent(kb.Escape))
	p.expect(counted, "A1 B1 C1 A2 B2 C2 A3 B3")
}

func TestTheFailingStepAndForksAreMarked(t *testing.T) {
	p := open(t, "two-faulty.trace.jsonl", fromCorpus(t, "counterexamples/two-faulty.trace.jsonl"))
	p.expect("#verdict, #log .current.failing", "FAIL: agreement 40B makes B3")
	p.expect(".block:has(.cursor.failing) > title", "B3")
	p.expect(".block:has(.flag) > title", "C1 C2 D1 D2")
	p.expectWithin("#decision", "Decided k0x in round 0 and also k0y in round 0")

	p.do(chromedp.Navigate("about:blank"), chromedp.Navigate(p.address+"#step=13"))
	p.expect("#now", "t = 10 · B receives A1 from A → adds A1")
	p.expect(".block:has(.cursor.failing) > title", "")
	p.choose("#scope", "the DAG of B")
	p.expect(counted, "C2 A1 B1 D2")
	p.screenshot("delivery")
	p.click("#to-failure")
	p.expect("#position", "Step 40 of 40")
	p.await(`location.hash === '#step=40&index=k0'`)
}

func TestTwoThousandBlocks(t *testing.T) {
	p := open(t, "long.jsonl", inStep(2000))
	p.expectWithin("#facts", "2,000 blocks")
	if drawn := evaluate[int](p, `document.querySelectorAll('.block').length`); drawn < 40 || drawn > 100 {
		t.Errorf("%d blocks are drawn, which is not what is in sight", drawn)
	}
	p.do(chromedp.SendKeys(chromedp.CSS("#filter"), "coin3"))
	p.choose("#index", "coin31 ")
	p.expect("#decision", "Decided x31 in round 0, counting in all blocks so far.")
	p.expect(observers, "A313 B313 C313 D313")
	p.screenshot("two-thousand-blocks")

	p.click("#previous-mark")
	p.expect("#position, #now", "Step 1252 of 2000 D makes D313")
	p.click("#last")
	p.expect(".block:has(.cursor) > title", "D500")
	p.click("#overview")
	p.await(`[...document.querySelectorAll('.block > title')].some(title => title.textContent === 'A250')`)
}

func TestARunWithoutBlocks(t *testing.T) {
	p := open(t, "idle.jsonl", `{"format": "casanova-trace/1", "validators": [{"name": "A"}]}
		{"event": "crash", "validator": "A"}
		{"event": "end", "steps": 1}`)
	p.expect("#votes-title, .lane small", "down No transactions")
	p.click("#back")
	p.expect("#now, .lane small", "Nothing has happened yet")
}

func TestALivenessFailureOpensWhereTheTroubleStarts(t *testing.T) {
	p := open(t, "bounce.trace.jsonl", fromCorpus(t, "counterexamples/bounce.trace.jsonl"))
	p.expectWithin("#onset", "The trouble starts at step 18: C2 is")
	p.expect("#position, .block:has(.cursor) > title", "Step 18 of 1053 C2")
	p.screenshot("bounce")
	p.click("#to-failure")
	p.expect("#position", "Step 1053 of 1053")
}
