package spec

import (
	"errors"
	"fmt"
	"slices"
)

// MaxPhase is the highest phase that a message may name.
const MaxPhase = 1<<28 - 1

// MessageKind says what a message of the side consensus means.
type MessageKind uint8

// The first four are the rounds of a phase, in order. With no transaction, a
// Propose, Acknowledge or Release only announces its round.
const (
	// Accept names the one transaction acceptable to its sender, or none if all are.
	Accept MessageKind = iota
	// Propose is the leader's lock message. It cites Accept messages.
	Propose
	// Acknowledge says that its sender has locked. It cites the proposal.
	Acknowledge
	// Release passes on its sender's lock. It cites the proposal.
	Release
	// Decide is a leader's decision. It cites Acknowledge messages.
	Decide
	// Request passes on a client's wish for a decision, under ConflictAttest.
	Request
)

var messageKindNames = []string{"accept", "propose", "acknowledge", "release", "decide", "request"}

// ParseMessageKind returns the kind of this name.
func ParseMessageKind(name string) (MessageKind, error) {
	return parseName[MessageKind]("kind of message", messageKindNames, name)
}

func (k MessageKind) String() string { return nameOf(messageKindNames, k) }

// Message belongs to the side consensus of one index. Its sender is the creator
// of the block that carries it, whose signature covers it.
type Message struct {
	Index Index
	Kind  MessageKind
	Phase int
	Tx    TxID
	// Evidence is the blocks that carry the messages that this one cites.
	Evidence []BlockID
}

// Equal reports whether two messages are the same in every field.
func (m Message) Equal(other Message) bool {
	return m.Index == other.Index && m.Kind == other.Kind && m.Phase == other.Phase && m.Tx == other.Tx &&
		slices.Equal(m.Evidence, other.Evidence)
}

func (m Message) validate(c Committee) error {
	switch {
	case !c.Protocol.Carries(m.Kind):
		return fmt.Errorf("is not part of protocol %s", c.Protocol)
	case m.Phase < 0 || m.Phase > MaxPhase:
		return fmt.Errorf("has phase %d; a phase is from 0 to %d", m.Phase, MaxPhase)
	case m.Kind == Request && (m.Phase != 0 || m.Tx != ""):
		return errors.New("cannot name a phase or a transaction")
	case m.Kind == Decide && m.Tx == "":
		return errors.New("names no transaction")
	case len(m.Evidence) > 0 && (m.Kind == Accept || m.Tx == ""):
		return errors.New("has evidence, and claims nothing that needs any")
	case len(m.Evidence) > 1 && (m.Kind == Acknowledge || m.Kind == Release):
		return errors.New("cites more than one proposal")
	case len(m.Evidence) > len(c.Validators):
		return fmt.Errorf("cites %d blocks, over the limit of one for each validator", len(m.Evidence))
	case slices.Contains(m.Evidence, ""):
		return errors.New("cites a block with no name")
	}
	return nil
}

func validateMessages(c Committee, messages []Message) error {
	type slot struct {
		index Index
		kind  MessageKind
	}
	sent := make(map[slot]bool, len(messages))
	for _, m := range messages {
		if m.Index == "" {
			return errors.New("a message has no index")
		}
		if err := m.validate(c); err != nil {
			return fmt.Errorf("the %s message for index %q %w", m.Kind, m.Index, err)
		}
		if sent[slot{m.Index, m.Kind}] {
			return fmt.Errorf("two %s messages of index %q in one block", m.Kind, m.Index)
		}
		sent[slot{m.Index, m.Kind}] = true
	}
	return nil
}
