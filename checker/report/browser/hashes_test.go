//go:build browser

package browser

import (
	"regexp"
	"strings"
	"testing"
)

func TestHashesGetLabelsThatFitTheTableOfVotes(t *testing.T) {
	filler := strings.Repeat("0", 62)
	names := regexp.MustCompile(`"([A-Z][0-9]|x|y)"`)
	p := open(t, "export.jsonl", names.ReplaceAllString(fromCorpus(t, "cases/split-goes-to-lowest.jsonl"),
		`"${1}`+filler+`"`))
	p.screenshot("hashes")
	p.expect(observers, "A:3 B:3 C:3")
	p.expect("#now", "C makes C:3")
	p.expect("#block code", "C3"+filler)
	p.expect("#decision", "Decided x00000 in round 0, counting in all blocks so far.")
	p.expect("#votes tr:last-child .link", "A:2 B:2 C:2 A:3 B:3 C:3")
	if title := evaluate[string](p, `document.querySelector('#decision .tx').title`); title != "x"+filler {
		t.Errorf("pointing at the winner shows %q", title)
	}
	if evaluate[bool](p, `votes.scrollWidth > votes.clientWidth || votes.scrollHeight > votes.clientHeight`) {
		t.Error("the table of votes does not fit its panel")
	}
}
