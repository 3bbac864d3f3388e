package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// The members of an ended epoch may all be gone, so a node fetches that epoch from any source that has it. The
// core's limits on admission do not suit such a source, because they go by the weight of a block's senders. So
// every valid block is added, and the source is charged for each that the limits would have held. That is safe
// only for a node that signs no more in the epoch, so the node must be certain that the epoch is over.

var errUnconfirmed = errors.New("too few validators have confirmed that this epoch is over")

// fetchedPage belongs to the engine's goroutine, until the page has ended.
type fetchedPage struct {
	ids          []spec.BlockID
	madeProgress bool
}

// fetchEndedEpoch is Follow, for a source in a later epoch. It goes on until the connection ends.
func (e *Engine) fetchEndedEpoch(conn *peer.Conn, source *account) error {
	if conn.Epoch <= e.epoch.Number || !e.sightings.HasEnded(e.epoch) {
		return errUnconfirmed
	}
	for page := new(fetchedPage); ; {
		// Sources take turns, or each would send the whole epoch. A slow one holds the others up only briefly.
		release := func() {}
		select {
		case e.fetching <- struct{}{}:
			release = func() { <-e.fetching }
		case <-time.After(retryDelay):
		case <-conn.Closed():
		}
		next, err := e.fetchPage(conn, source, page)
		release()
		if err != nil {
			return err
		}
		page = next
		if !page.madeProgress {
			select {
			case <-time.After(retryDelay):
			case <-conn.Closed():
			}
		}
	}
}

// fetchPage asks for the page after last, and returns once the engine has taken all of its blocks.
func (e *Engine) fetchPage(conn *peer.Conn, source *account, last *fetchedPage) (*fetchedPage, error) {
	var have []spec.BlockID
	if err := e.afterPeers(func() { e.noteSightings(); have = append(last.ids, e.core.Tips()...) }); err != nil {
		return nil, err
	}
	request := peer.SyncRequest{Have: have[:min(len(have), peer.MaxSyncIDs)]}
	payload := wire.Append(nil, peer.SyncLayout, &request)
	if err := conn.Write(peer.Frame{Kind: peer.Sync, Payload: payload}); err != nil {
		return nil, err
	}
	page := new(fetchedPage)
	for e.awaitBudget(conn, source, throttledByWaste) {
		frame, err := conn.Read(peer.FromServer)
		if err != nil {
			return nil, err
		}
		cost := signatureWork + workOfFrame(frame.Payload)
		source.waste.charge(e.config.Now(), cost)
		switch frame.Kind {
		case peer.PageEnd:
			return page, e.afterPeers(func() {})
		case peer.Backfill:
			err = e.postFetched(conn, source, page, frame, cost)
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, errClosedWhileThrottled
}

// postFetched verifies a block of a page, and posts it. paid is what the source has been charged for the frame.
func (e *Engine) postFetched(conn *peer.Conn, source *account, page *fetchedPage, frame peer.Frame, paid work) error {
	b, err := e.codec.Decode(frame.Payload)
	if err != nil {
		source.waste.charge(e.config.Now(), 16*paid)
		return fmt.Errorf("it sent an invalid block: %w", err)
	}
	source.waste.charge(e.config.Now(), workOfChecking(b))
	return e.postFrame(context.Background(), source, frame, func() {
		if len(page.ids) < pageBlocks {
			page.ids = append(page.ids, b.ID)
		}
		if e.has(b.ID) {
			return
		}
		isWithinLimits := e.core.WithinWindow(b)
		out, err := e.core.Replay(b)
		if err != nil {
			conn.Close()
			return
		}
		if b.Creator == e.self {
			e.beginRestoring("a peer has a block that this validator signed, and its data lacks")
		}
		e.absorb(out)
		e.counters.BackfilledBlocks++
		page.madeProgress = true
		if isWithinLimits {
			// The refund is double, to pay for the forks and shunned blocks that even a true history has.
			source.waste.charge(e.now, -2*(paid+workOfChecking(b)))
		}
	})
}
