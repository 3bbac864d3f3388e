//go:build browser

package browser

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func TestThePageShowsTheEndOfAnEpoch(t *testing.T) {
	p := open(t, "change.jsonl", fromCorpus(t, "epochs/change.jsonl"), "--index", "jar")
	p.expect("#epoch", "epoch 0 of 2 (0 to 1)")
	p.expect(".block:has(.gate) .name", "A4 B4 C4 A5 B5 C5 A6 B6 C6 A7 B7 C7 A8 B8 C8")
	p.expect(".block:has(.cut) .name", "A5")
	p.expectWithin("#index", "jar (2 rivals, by the cut)")
	p.expectWithin("#index", "‹cut of epoch 0› (3 rivals, round 0)")
	p.expect("#decision div", "The cut, the past of A5, gives tip-bob.")
	p.screenshot("epoch")
	p.choose("#index", "letter")
	p.expect("#decision div", "The cut, the past of A5, leaves it out.")
	p.do(chromedp.KeyEvent(kb.ArrowLeft))
	p.expect("#decision div", "")
}

func TestThePageListsWhatIsVoid(t *testing.T) {
	p := open(t, "change.jsonl", fromCorpus(t, "epochs/change.jsonl"))
	p.expect("#epoch", "epoch 1 of 2 (0 to 1)")
	p.click(`.block[data-block="1"]`)
	p.expect("#block dt, #block dd", "creator B void pay-again for coin")
}

func TestThePageStepsThroughOneEpochOfATrace(t *testing.T) {
	p := open(t, "epochs.trace.jsonl", fromCorpus(t, "../checker/campaign/testdata/epochs.trace.jsonl"))
	p.expect("#epoch", "epoch 1 of 2 (0 to 1)")
	p.expect(".lane b", "A B E F")
	p.screenshot("epoch-of-a-trace")
	p.do(chromedp.KeyEvent(kb.Home), chromedp.KeyEvent(kb.ArrowRight))
	p.expectWithin("#now", "Epoch 1 begins")
}
