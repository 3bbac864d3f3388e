package report

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"casanova/spec"
)

// A validator names blocks and transactions by their hashes, which people cannot tell apart.
// This file gives those a label. Any other name is its own label.

var hashPattern = regexp.MustCompile(`^[0-9A-Za-z+/=_-]{32,}$`)

const (
	// hashPrefix is how much of a hash stands for it. A prefix keeps the order that decides ties.
	hashPrefix = 6
	// labelLength fits the table of votes.
	labelLength = 16
)

// labelBlocks gives each block its validator and height, as in "v2:17". Forks at one height are
// "v2:17b", "v2:17c" and so on.
func (s *scene) labelBlocks() {
	type place struct{ creator, height int }
	earlier := map[place]int{}
	for _, n := range s.nodes {
		n.height = 1
		if n.prev != nil {
			n.height = n.prev.height + 1
		}
		at := place{n.Creator, n.height}
		n.label = shown(n.ID)
		if hashPattern.MatchString(string(n.ID)) {
			n.label = fmt.Sprintf("%s:%d%s", s.name(n.Creator), n.height, forkSuffix(earlier[at]))
		}
		earlier[at]++
	}
}

func forkSuffix(earlier int) string {
	switch {
	case earlier == 0:
		return ""
	case earlier < 26:
		return string(rune('a' + earlier))
	}
	return fmt.Sprintf("(%d)", earlier+1)
}

// tag is the label as it fits into a block's box. The lane already names the validator.
func (n *node) tag(length int) string {
	if n.label == shown(n.ID) || len([]rune(n.label)) <= length {
		return short(n.label, length)
	}
	return n.label[strings.LastIndex(n.label, ":")+1:]
}

// labelTransactions keeps the labels of one index distinct, since the page counts votes by label.
// Rivals that would look alike keep their ids.
func (s *scene) labelTransactions() {
	s.txLabels = map[spec.TxID]string{}
	for _, t := range s.topics {
		for _, id := range t.named {
			if hashPattern.MatchString(string(id)) {
				s.txLabels[id] = s.preferredLabel(id)
			}
		}
	}
	for _, t := range s.topics {
		alike := map[string][]spec.TxID{}
		for _, id := range t.named {
			alike[s.txLabel(id)] = append(alike[s.txLabel(id)], id)
		}
		for _, ids := range alike {
			if len(ids) > 1 {
				for _, id := range ids {
					delete(s.txLabels, id)
				}
			}
		}
	}
}

func (s *scene) preferredLabel(id spec.TxID) string {
	// The id of a cut is that of the block which it names.
	if n := s.byID[spec.BlockID(id)]; n != nil {
		return short(n.label, labelLength)
	}
	return cmp.Or(short(s.Labels[id], labelLength), string(id[:hashPrefix]))
}

func (s *scene) txLabel(id spec.TxID) string { return cmp.Or(s.txLabels[id], shown(id)) }

func (s *scene) blockLabel(id spec.BlockID) string {
	if n := s.byID[id]; n != nil {
		return n.label
	}
	return shown(id)
}

// An index is matched so that it is passed over: a client may choose one that equals a hash.
var quotedName = regexp.MustCompile(`(index )?"(?:[^"\\]|\\.)*"`)

// withLabels replaces the quoted hashes in a text of the auditor's.
func (s *scene) withLabels(text string) string {
	return quotedName.ReplaceAllStringFunc(text, func(quoted string) string {
		id, err := strconv.Unquote(quoted)
		switch {
		case err != nil || !hashPattern.MatchString(id):
			return quoted
		case s.byID[spec.BlockID(id)] != nil:
			return s.blockLabel(spec.BlockID(id))
		}
		return s.txLabel(spec.TxID(id))
	})
}
