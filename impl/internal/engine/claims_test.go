package engine

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// These tests have peers say what is not so.

// checkRigs gives each case of a property a rig, whose store is closed when the case ends.
func checkRigs(t *testing.T, property func(*rapid.T, *rig)) {
	rapid.Check(t, func(draw *rapid.T) {
		r := newRig(t, vfs.NewMem())
		defer r.config.Store.Close()
		property(draw, r)
	})
}

// hear passes a frame through the connection's checks and the engine, and returns
// the reason for which either ends the connection.
func (r *rig) hear(from int, kind peer.Kind, payload []byte) error {
	input, err := r.decode(from, peer.Frame{Kind: kind, Payload: payload})
	if err != nil || input == nil {
		return err
	}
	input()
	select {
	case err = <-r.peers[from].link.fault:
	default:
	}
	return err
}

// fromEitherEnd favours both ends, where rapid's ranges favour only the start.
func fromEitherEnd(t *rapid.T, count int) int {
	at := rapid.IntRange(0, count-1).Draw(t, "position")
	if rapid.Bool().Draw(t, "from the end") {
		return count - 1 - at
	}
	return at
}

func withABitFlipped(t *rapid.T, data []byte) []byte {
	data = bytes.Clone(data)
	data[fromEitherEnd(t, len(data))] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
	return data
}

// falseID is one bit away from a true id, or all zeros.
func falseID(t *rapid.T, near spec.BlockID) spec.BlockID {
	if rapid.IntRange(0, 7).Draw(t, "zeros") == 7 {
		return spec.BlockID(make([]byte, wire.HashSize))
	}
	return spec.BlockID(withABitFlipped(t, []byte(near)))
}

// busyLayers has each validator make a block in each layer.
func (r *rig) busyLayers(count int) {
	for range count {
		r.put(fmt.Sprint("key", r.core.Height()), "value")
		r.layers(1)
	}
	r.endTurn()
}

func (r *rig) stored(number int) *spec.Block { return r.core.Block(uint64(number)) }

func (r *rig) anyStored(t *rapid.T) *spec.Block {
	return r.stored(fromEitherEnd(t, int(r.core.Height())))
}

func (r *rig) expectNoAlarm(t *rapid.T) {
	if _, err := r.endTurn(); err != nil || len(r.core.Proofs()) > 0 || r.unavailable() != nil {
		t.Fatalf("%d validators are convicted, and clients get %v: %v", len(r.core.Proofs()), r.unavailable(), err)
	}
}

// A read that counted such an answer could miss a write that is already decided.
func TestAnAnswerCountsOnlyOnceItsBlockIsHere(t *testing.T) {
	checkRigs(t, func(t *rapid.T, r *rig) {
		r.busyLayers(2)
		read := &reading{done: make(chan struct{})}
		r.beginRead(read, "absent")
		r.endTurn()
		answer := func(from int, number uint64, latest spec.BlockID) {
			reply := wire.Append(nil, peer.ReplyLayout, &peer.Reply{Read: number, Latest: latest})
			if err := r.hear(from, peer.Answer, reply); err != nil {
				t.Fatal(err)
			}
			r.endTurn()
		}
		order := rapid.Permutation([]int{1, 2, 3}).Draw(t, "peers")
		prompt, liar, ahead := order[0], order[1], order[2]
		unsent := r.others[ahead-1].Tick().Added[0]
		answer(prompt, read.number, r.others[prompt-1].Latest())
		answer(prompt, read.number, "")
		answer(liar, rapid.Uint64Range(read.number+1, math.MaxUint64).Draw(t, "a read to come"), "")
		answer(liar, read.number, falseID(t, r.anyStored(t).ID))
		answer(ahead, read.number, unsent.ID)
		if isDone(read.done) {
			t.Fatal("the read ended with one sound answer")
		}
		r.receive(ahead, unsent)
		r.endTurn()
		if !isDone(read.done) || read.err != nil {
			t.Fatalf("the read did not end with two sound answers: %v", read.err)
		}
	})
}

func TestABlockWithOneFalseAncestorStaysOut(t *testing.T) {
	checkRigs(t, func(t *rapid.T, r *rig) {
		r.busyLayers(2)
		b := spec.Block{Creator: 3, Prev: r.others[2].Latest()}
		count := rapid.OneOf(rapid.IntRange(1, 8), rapid.IntRange(maxMissing, 300)).Draw(t, "parents")
		for at := range count {
			b.Parents = append(b.Parents, r.stored(at%int(r.core.Height())).ID)
		}
		switch at := fromEitherEnd(t, count); rapid.IntRange(0, 3).Draw(t, "lie") {
		case 0, 1:
			b.Parents[at] = falseID(t, b.Parents[at])
		case 2:
			b.Prev = falseID(t, b.Prev)
		case 3:
			b.Prev = r.others[rapid.IntRange(0, 1).Draw(t, "the true creator of prev")].Latest()
		}
		encoded := r.codec.Seal(&b, keyOf(3))
		// From enough peers that it would pass any limit.
		for _, from := range rapid.Permutation([]int{1, 2, 3}).Draw(t, "senders") {
			r.requestPage(from, []spec.BlockID{b.ID})
			r.hear(from, rapid.SampledFrom([]peer.Kind{peer.Block, peer.Backfill}).Draw(t, "kind"), encoded)
			r.hear(from, peer.PageEnd, nil)
		}
		write := r.put("afterwards", "value")
		r.layers(5)
		if r.has(b.ID) || write.results[0].Winner.ID == "" {
			t.Fatalf("the block is in the DAG: %v; a later write has %+v", r.has(b.ID), write.results[0])
		}
	})
}

// A block's id leaves out its signature, and the engine remembers blocks by id.
func TestAForgedCopyNeitherEntersNorKeepsTheTrueBlockOut(t *testing.T) {
	checkRigs(t, func(t *rapid.T, r *rig) {
		r.busyLayers(1)
		nearSmall := rapid.IntRange(smallBlockBytes-200, 2*smallBlockBytes)
		size := rapid.OneOf(rapid.IntRange(0, 9), nearSmall).Draw(t, "size")
		r.others[0].Propose(r.tx("theirs", strings.Repeat("v", size))[0])
		b := r.others[0].Tick().Added[0]
		sound, height := r.codec.Encode(b), r.core.Height()
		body, signature := sound[:len(sound)-ed25519.SignatureSize], b.Signature
		kinds := rapid.SampledFrom([]peer.Kind{peer.Block, peer.Backfill})
		forgeries := [][]byte{
			slices.Concat(body, withABitFlipped(t, signature)), slices.Concat(withABitFlipped(t, body), signature),
			r.codec.Seal(new(*b), keyOf(2)),
			// Taken for true, this would make the validator think that it has lost blocks.
			r.codec.Seal(&spec.Block{Creator: 0, Prev: r.core.Latest()}, keyOf(2)),
		}
		for number, forged := range slices.Repeat(forgeries, 2) {
			from := rapid.IntRange(1, 3).Draw(t, "sender")
			if rapid.Bool().Draw(t, "asked for") {
				r.requestPage(from, []spec.BlockID{b.ID})
			}
			if err := r.hear(from, kinds.Draw(t, "kind"), forged); err == nil || r.core.Height() != height {
				t.Fatalf("forgery %d from %d gives %v, and %d blocks", number, from, err, r.core.Height()-height)
			}
		}
		if err := r.hear(1, peer.Block, sound); err != nil || !r.has(b.ID) {
			t.Fatalf("the true block stays out: %v", err)
		}
		for _, forged := range forgeries {
			r.hear(2, kinds.Draw(t, "kind"), forged)
		}
		if r.core.Height() != height+1 {
			t.Fatal("a forgery entered after the true block")
		}
		r.expectNoAlarm(t)
		if got, err := r.config.Store.Block(height); err != nil || !bytes.Equal(r.codec.Encode(got), sound) {
			t.Fatalf("the log does not have the true block: %v", err)
		}
	})
}

func TestAFalseProofConvictsNobodyAndHidesNoTrueOne(t *testing.T) {
	checkRigs(t, func(t *rapid.T, r *rig) {
		r.busyLayers(3)
		encode, from := r.codec.Encode, rapid.IntRange(1, 3).Draw(t, "sender")
		prove := func(one, other []byte) error {
			if rapid.Bool().Draw(t, "swapped") {
				one, other = other, one
			}
			evidence := peer.Evidence{Blocks: [2][]byte{one, other}}
			return r.hear(from, peer.Proof, wire.Append(nil, peer.EvidenceLayout, &evidence))
		}
		victim := r.anyStored(t)
		twin := spec.Block{Creator: victim.Creator, Prev: victim.Prev, Txs: r.tx("twin", "value")}
		signedTwin, forger := r.sealed(twin), (victim.Creator+rapid.IntRange(1, 3).Draw(t, "forger"))%4
		halves := [][]byte{
			r.codec.Seal(&twin, keyOf(forger)), r.sealed(spec.Block{Creator: forger, Prev: victim.Prev}),
			withABitFlipped(t, signedTwin), signedTwin[:fromEitherEnd(t, len(signedTwin))],
		}
		for number := range int(r.core.Height()) {
			halves = append(halves, encode(r.stored(number)))
		}
		for number, half := range halves {
			if err := prove(encode(victim), half); err == nil {
				t.Fatalf("false proof %d is taken", number)
			}
		}
		r.expectNoAlarm(t)
		if err := prove(encode(victim), signedTwin); err != nil || r.peers[victim.Creator].proof == nil {
			t.Fatalf("the true proof convicts nobody: %v", err)
		}
	})
}

func (r *rig) attachedSession(follower int) *session {
	s := r.sessionOf(follower)
	s.feed, s.version2 = r.peers[follower].feed, true
	return s
}

// sync returns the ids of a page.
func (r *rig) sync(t rapid.TB, s *session, request peer.SyncRequest) (ids []spec.BlockID) {
	frames, err := r.respond(s, peer.Frame{Kind: peer.Sync, Payload: wire.Append(nil, peer.SyncLayout, &request)})
	if err != nil || len(frames) == 0 || frames[len(frames)-1].Kind != peer.PageEnd {
		t.Fatalf("a page of %d frames has no end: %v", len(frames), err)
	}
	for _, frame := range frames[:len(frames)-1] {
		envelope, _ := r.codec.Envelope(frame.Payload)
		ids = append(ids, envelope.ID)
	}
	return ids
}

func TestAPageIsWhatTheTrueIDsOfItsRequestsAskFor(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.busyLayers(pageBlocks/4 + 10)
	var order []spec.BlockID
	parents := map[spec.BlockID][]spec.BlockID{}
	for number := range int(r.core.Height()) {
		b := r.stored(number)
		order, parents[b.ID] = append(order, b.ID), b.AllParents()
	}
	var addPasts func(map[spec.BlockID]bool, []spec.BlockID)
	addPasts = func(past map[spec.BlockID]bool, ids []spec.BlockID) {
		for _, id := range ids {
			if !past[id] {
				past[id] = true
				addPasts(past, parents[id])
			}
		}
	}
	claims := rapid.Custom(func(t *rapid.T) []spec.BlockID {
		count := rapid.OneOf(rapid.IntRange(1, 4), rapid.Just(peer.MaxSyncIDs)).Draw(t, "ids")
		ids := slices.Repeat([]spec.BlockID{falseID(t, r.anyStored(t).ID)}, count)
		for range rapid.IntRange(0, 2).Draw(t, "true ids") {
			ids[fromEitherEnd(t, count)] = r.anyStored(t).ID
		}
		return ids
	})
	expectPage := func(t rapid.TB, s *session, had map[spec.BlockID]bool, request peer.SyncRequest) int {
		wanted := map[spec.BlockID]bool{}
		addPasts(wanted, request.Want)
		addPasts(had, request.Have)
		want := slices.DeleteFunc(slices.Clone(order), func(id spec.BlockID) bool { return !wanted[id] || had[id] })
		// With its meter drawn on, the follower would get short pages.
		r.accounts[s.follower].history = newMeter(historyPerSecond, historyBurst)
		if got := r.sync(t, s, request); !slices.Equal(got, want[:min(len(want), 256)]) {
			t.Fatalf("the page has %d blocks, and is not the oldest of the %d that are lacking", len(got), len(want))
		}
		return len(want)
	}
	if expectPage(t, r.attachedSession(1), map[spec.BlockID]bool{}, peer.SyncRequest{Want: r.core.Tips()}) <= 256 {
		t.Fatal("all of history fits in a page")
	}
	rapid.Check(t, func(t *rapid.T) {
		s, had := r.attachedSession(1), map[spec.BlockID]bool{}
		for range 3 {
			expectPage(t, s, had, peer.SyncRequest{Want: claims.Draw(t, "want"), Have: claims.Draw(t, "have")})
		}
	})
}

func TestAPageEndsOnceItHasFourMiBAndHasOnlyBlocksOfTheLog(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	var chain []spec.BlockID
	for number := range 6 {
		for at := range 17 {
			r.others[0].Propose(r.tx(fmt.Sprint(number, "-", at), strings.Repeat("v", 64<<10))[0])
		}
		b := r.others[0].Tick().Added[0]
		// From two peers, so that no window holds it back.
		r.receive(1, b)
		r.receive(2, b)
		chain = append(chain, b.ID)
		if number == 4 {
			r.endTurn()
		}
	}
	s := r.attachedSession(3)
	first := r.sync(t, s, peer.SyncRequest{Want: chain})
	second := r.sync(t, s, peer.SyncRequest{Want: chain, Have: first})
	if !r.has(chain[5]) || !slices.Equal(first, chain[:4]) || !slices.Equal(second, chain[4:5]) {
		t.Fatalf("blocks of just over 1 MiB come in pages of %d and %d", len(first), len(second))
	}
}

func TestARelayRequestCountsOnlyForValidatorsThatExist(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	rapid.Check(t, func(t *rapid.T) {
		number := rapid.OneOf(rapid.IntRange(0, 5), rapid.IntRange(252, 260), rapid.IntMin(0))
		creators, s := rapid.SliceOfN(number, 0, 8).Draw(t, "creators"), r.attachedSession(1)
		_, err := r.respond(s, peer.Frame{Kind: peer.Relay, Payload: wire.Append(nil, peer.RelayLayout, &creators)})
		for v := range spec.MaxValidators {
			if err != nil || s.feed.relays(v) != (v < 4 && slices.Contains(creators, v)) {
				t.Fatalf("validator %d is relayed: %v (%v)", v, s.feed.relays(v), err)
			}
		}
	})
}

func TestAFrameThatIsCutOrExtendedEndsItsConnection(t *testing.T) {
	r := newRig(t, vfs.NewMem())
	r.busyLayers(1)
	r.departed = map[string]time.Time{string(keyOf(1)[32:]): time.Now().Add(time.Hour)}
	ids, height := r.core.Tips(), r.core.Height()
	block := r.codec.Encode(r.others[0].Tick().Added[0])
	twins := [2][]byte{r.sealed(spec.Block{Creator: 3}), r.sealed(spec.Block{Creator: 3, Parents: ids})}
	payloads := map[peer.Kind][]byte{
		peer.Block: block, peer.Backfill: block,
		peer.Proof:   wire.Append(nil, peer.EvidenceLayout, &peer.Evidence{Blocks: twins}),
		peer.Answer:  wire.Append(nil, peer.ReplyLayout, &peer.Reply{Read: 300, Latest: ids[0]}),
		peer.Greeted: {0x81, 1}, peer.Ask: {0x81, 1}, peer.Relay: {2, 1, 2}, peer.Handover: {1, 3, 0, 1, 'k'},
		peer.Sync:    wire.Append(nil, peer.SyncLayout, &peer.SyncRequest{Want: ids, Have: ids}),
		peer.Endorse: append([]byte{1, 1, 'k', 0}, ids[0]...), peer.Countersigned: {1, 2, 7, 7},
	}
	for _, kind := range slices.AppendSeq(slices.Collect(maps.Keys(peer.FromServer)), maps.Keys(peer.FromFollower)) {
		sound, isListed := payloads[kind]
		if !isListed && kind != peer.PageEnd {
			t.Errorf("frames of kind %d are not tested", kind)
		}
		for size := 1; isListed && size <= len(sound)+1; size++ {
			if size == len(sound) {
				continue
			}
			frame := peer.Frame{Kind: kind, Payload: append(bytes.Clone(sound), 0)[:size]}
			var err error
			if _, isRequest := peer.FromFollower[kind]; isRequest {
				_, err = r.respond(r.attachedSession(1), frame)
			} else {
				err = r.hear(1, kind, frame.Payload)
			}
			if err == nil {
				t.Errorf("a frame of kind %d is taken with %d of its %d bytes", kind, size, len(sound))
			}
		}
	}
	if r.core.Height() != height || len(r.core.Proofs()) > 0 {
		t.Error("a malformed frame had an effect")
	}
}
