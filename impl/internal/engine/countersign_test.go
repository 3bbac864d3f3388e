package engine

import (
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

func (r *rig) endorse(s *session, statement epoch.Statement) (atOnce []peer.Frame) {
	atOnce, err := r.countersign(s, wire.Append(nil, peer.EndorsementLayout, &peer.Endorsement{Statement: statement}))
	r.must(err)
	return atOnce
}

// signs has the engine run, and its peers answer its reads, until it has replied.
// The blocks arrive after the first answers.
func (r *rig) signs(s *session, statement epoch.Statement, late ...*spec.Block) bool {
	r.t.Helper()
	frames := r.endorse(s, statement)
	for ; len(frames) == 0; frames = r.drainFeed(s.feed) {
		select {
		case input := <-r.fromClients:
			input()
		case <-time.After(time.Millisecond):
		}
		r.endTurn()
		for v, other := range r.others {
			r.receiveAnswer(v+1, peer.Reply{Read: r.peers[v+1].link.lastAsked, Latest: other.Latest()})
		}
		if r.lastRead > 0 {
			for _, b := range late {
				r.receive(b.Creator, b)
			}
			late = nil
		}
	}
	reply, err := wire.Decode(frames[0].Payload, peer.CountersignatureLayout)
	r.must(err)
	if len(reply.Signature) > 0 && !r.epoch.HasSigned(0, r.epoch.StatementText(statement), reply.Signature) {
		r.t.Fatal("the signature is of another statement")
	}
	return len(reply.Signature) > 0
}

func TestAValidatorSignsOnlyWhatIsTrue(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.put("owner", "ann")
	r.layers(4)
	ann, bob := r.tx("owner", "ann")[0].ID, r.tx("owner", "bob")[0].ID
	for name, c := range map[string]struct {
		epoch.Statement
		isTrue bool
	}{
		"the winner":           {epoch.Statement{Index: "owner", Winner: ann, Accepted: true}, true},
		"no winner":            {epoch.Statement{Index: "other"}, true},
		"another winner":       {epoch.Statement{Index: "owner", Winner: bob, Accepted: true}, false},
		"another outcome":      {epoch.Statement{Index: "owner", Winner: ann}, false},
		"a winner passed over": {epoch.Statement{Index: "owner"}, false},
	} {
		if signed := r.signs(r.sessionOf(1), c.Statement); signed != c.isTrue {
			t.Errorf("%s: signed is %t", name, signed)
		}
	}
	earlier := r.sessionOf(1)
	earlier.epoch = firstEpoch(4)
	if r.signs(earlier, epoch.Statement{Index: "owner", Winner: ann, Accepted: true}) {
		t.Error("it signs for an epoch that it is not in")
	}
}

func TestAValidatorThatLagsDoesNotSignThatThereIsNoWinner(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.others[0].Propose(r.tx("owner", "ann")[0])
	var unseen []*spec.Block
	for range 4 {
		for _, creator := range r.others {
			b := creator.Tick().Added[0]
			unseen = append(unseen, b)
			for _, other := range r.others {
				other.Receive(b.Creator, b)
			}
		}
	}
	if !r.others[0].Status("owner").Decided || r.core.Status("owner").Seen {
		t.Fatal("only the others must know the winner")
	}
	if r.signs(r.sessionOf(1), epoch.Statement{Index: "owner"}, unseen...) {
		t.Fatal("it signs from what it had, without a read")
	}
}

func TestAFollowersStatementsAreBounded(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	defer close(r.stopped)
	now := time.Now()
	r.config.Now = func() time.Time { return now }
	// Nothing runs the engine, so each statement that is taken stays open.
	open, statement := r.sessionOf(1), epoch.Statement{Index: "owner"}
	for number := range maxCollections + 1 {
		if refused := len(r.endorse(open, statement)) > 0; refused != (number == maxCollections) {
			t.Fatalf("statement %d: refused is %t", number, refused)
		}
	}
	spent := r.sessionOf(2)
	spent.account.signing.charge(now, signingBurst+1)
	if len(r.endorse(spent, statement)) == 0 || len(r.endorse(r.sessionOf(3), statement)) > 0 {
		t.Fatal("a follower past its budget must be refused, and no other")
	}
	unread := r.sessionOf(3)
	unread.feed.frames = make([]peer.Frame, maxCollections)
	if len(r.endorse(unread, statement)) == 0 {
		t.Fatal("a follower that reads no signatures gets more")
	}
}

func TestANodeAsksEachPeerNoMoreThanThatOneWouldSign(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	now, asked, link := time.Now(), 0, r.peers[1].link
	r.config.Now, link.version2 = func() time.Time { return now }, true
	for range 2000 {
		r.must(r.beginCollection(new(collection), epoch.Statement{Index: "owner"}))
		clear(r.collections)
		select {
		case <-link.statements:
			asked++
		default:
		}
	}
	if asked != 1001 {
		t.Fatalf("it asked %d times at one instant", asked)
	}
}
