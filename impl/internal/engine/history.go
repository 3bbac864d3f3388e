package engine

import (
	"cmp"
	"context"
	"sort"
	"time"

	"casanova/impl/internal/peer"
)

// This file serves pages of backfill. A follower that catches up asks for each block once,
// oldest first: that is a sweep, and it is served as fast as the follower asks. Blocks that
// it asks for again are charged to its history meter.

const (
	requestWork, idWork work = 50, 2
	greetingWork        work = 2000
	// A follower may have lost its disk, so it may begin another sweep. It must first wait for
	// sweepPause, plus sweepRest times the work of the last sweep.
	sweepPause = time.Minute
	sweepRest  = 20
	// A follower that owes this much gets short pages, so that it waits briefly and often once it is throttled.
	shortPagesFrom  work = historyBurst / 10
	shortPageBlocks      = pageBlocks / 4
	// lagTime is how long a follower counts as catching up, after it has needed a long page.
	lagTime = 2 * time.Second
)

// sweep is one pass of a follower over history.
type sweep struct {
	// next is the number after the last block served.
	next  uint64
	began time.Time
	work  work
}

// workOfServing counts reading a block from the log as well as sending it.
func workOfServing(encoded []byte) work { return 2 * workOfFrame(encoded) }

// chargeForPage charges a follower for the blocks that its sweep has already passed, and advances the sweep.
func (e *Engine) chargeForPage(a *account, numbers []uint64, page [][]byte) {
	s, now := &a.sweep, e.config.Now()
	var repeated, fresh work
	for at, encoded := range page {
		if numbers[at] < s.next {
			repeated += workOfServing(encoded)
		} else {
			fresh, s.next = fresh+workOfServing(encoded), numbers[at]+1
		}
	}
	s.work += fresh
	// Fresh blocks earn credit, which pays for the requests.
	a.history.charge(now, repeated-fresh)
	rested := now.Sub(s.began) > sweepPause+sweepRest*time.Duration(s.work)*time.Microsecond
	if repeated > 0 && rested && a.history.overdrawnFor(now) > 0 {
		*s = sweep{next: numbers[len(page)-1] + 1, began: now}
		a.history.charge(now, -historyBurst)
	}
}

// choosePage returns the numbers of the blocks that a follower should get next. It leaves
// out those of this turn, which are not in the log yet.
func (e *Engine) choosePage(s *session, request peer.SyncRequest) []uint64 {
	dag := cmp.Or(s.ended, e.core)
	if s.ended != nil && len(request.Want) == 0 {
		request.Want = dag.Tips()
	}
	dag.Extend(&s.known, request.Have)
	numbers := dag.Lacking(s.known, request.Want, pageBlocks)
	if len(numbers) >= shortPageBlocks {
		s.lagsUntil = e.now.Add(lagTime)
	}
	return numbers[:sort.Search(len(numbers), func(at int) bool { return numbers[at] >= e.config.Store.Blocks })]
}

// servePage reads a page from the log on the caller's goroutine, so that a slow or greedy
// follower costs the engine only the choice of blocks.
func (e *Engine) servePage(s *session, request peer.SyncRequest) (frames []peer.Frame, err error) {
	history, now := s.account.history, e.config.Now()
	history.charge(now, requestWork+idWork*work(len(request.Want)+len(request.Have)))
	var numbers []uint64
	if err := s.onEngine(context.Background(), func() { numbers = e.choosePage(s, request) }); err != nil {
		return nil, err
	}
	if history.owed(now) >= shortPagesFrom {
		numbers = numbers[:min(len(numbers), shortPageBlocks)]
	}
	page, err := e.encodeStored(numbers, pageBytes)
	if err != nil {
		return nil, err
	}
	e.chargeForPage(s.account, numbers, page)
	for _, encoded := range page {
		frames = append(frames, peer.Frame{Kind: peer.Backfill, Payload: encoded})
	}
	return append(frames, peer.Frame{Kind: peer.PageEnd}), nil
}

// encodeStored reads blocks from the log and encodes them, until it has maxBytes. Any goroutine may call it.
func (e *Engine) encodeStored(numbers []uint64, maxBytes int) (page [][]byte, err error) {
	epochs := e.epochs.Load()
	for bytes := 0; len(page) < len(numbers) && bytes < maxBytes; {
		number := numbers[len(page)]
		b, err := e.config.Store.Block(number)
		if err != nil {
			return nil, err
		}
		encoded := epochs.codecs[epochs.Of(number).Number].Encode(b)
		page, bytes = append(page, encoded), bytes+len(encoded)
	}
	return page, nil
}
