package engine

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"slices"
	"sync"
	"time"

	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// epochState is the state that lasts for one epoch. It is replaced only while there is no
// connection, so a connection's goroutines may read the fields down to recent.
type epochState struct {
	epoch *epoch.Epoch
	// self is the node's number in the committee, or -1 for an observer.
	self  int
	codec *signed.Codec
	// accounts is by validator number, and outsiders has the others' by key.
	accounts  []*account
	outsiders *sync.Map
	// leaving ends once the node has no more to do in the epoch.
	leaving context.Context
	leave   context.CancelFunc
	// fetching is held by the connection whose turn it is to fetch a page of an ended epoch.
	fetching chan struct{}
	recent   *recentBlocks

	core                  *core.Core
	changeIndex, cutIndex spec.Index
	startedAt             time.Time
	// wasMember is set for an observer that was a validator in an earlier epoch.
	wasMember bool
	// isKnownOver is set once it is certain that the epoch has ended, though the DAG may not show it yet.
	isKnownOver bool
	// quorumHasArrived is set once a quorum of the committee has said that it has reached this epoch.
	quorumHasArrived bool
	// hasSeenChange belongs to screenReserved.
	hasSeenChange bool
	peers         []peerState
	// observers are the followers of this epoch that are no members.
	observers []*session
	// deliveries has who has sent each block that is held.
	deliveries map[spec.BlockID][]delivery
	unrelayed  unrelayed
	progress   progress
	pacing
}

// epochList is the epochs that the log has, and a codec for each. A new epoch replaces the whole list.
type epochList struct {
	epoch.Chain
	codecs []*signed.Codec
}

func (e *Engine) publicKey() ed25519.PublicKey    { return e.config.Key.Public().(ed25519.PublicKey) }
func (e *Engine) isMember() bool                  { return e.self >= 0 }
func (e *Engine) codecOf(epoch int) *signed.Codec { return e.epochs.Load().codecs[epoch] }

// Epochs returns the epochs that the node has reached.
func (e *Engine) Epochs() epoch.Chain { return e.epochs.Load().Chain }

// loadEpochs opens the epoch of the last checkpoint.
func (e *Engine) loadEpochs() error {
	chain, err := epoch.NewChain(e.config.Genesis, e.config.Store.Starts)
	if err != nil {
		return fmt.Errorf("the store is damaged: %w; %s", err, store.LogRemedy)
	}
	e.epochs.Store(&epochList{})
	for _, reached := range chain {
		if err := e.checkTrust(reached); err != nil {
			return err
		}
		e.addEpoch(reached)
	}
	if trusted := e.config.Trusted; trusted != nil {
		e.sightings.Learn(trusted)
		e.sightings.Begun(trusted.Number)
	}
	saved, err := core.EpochOf(e.config.Store)
	if err != nil {
		return err
	}
	if saved >= len(chain) {
		return fmt.Errorf("the store is damaged: its state is in epoch %d, which its log lacks; %s",
			saved, store.LogRemedy)
	}
	return e.openEpoch(chain[saved])
}

func (e *Engine) addEpoch(next *epoch.Epoch) {
	old := e.epochs.Load()
	// Readers of the old one look no further than its length.
	e.epochs.Store(&epochList{append(old.Chain, next), append(old.codecs, next.Codec(e.config.App))})
}

func (e *Engine) checkTrust(reached *epoch.Epoch) error {
	if trusted := e.config.Trusted; trusted != nil && trusted.Number == reached.Number && trusted.ID != reached.ID {
		return fmt.Errorf("the history leads to an epoch %d with the id %s, "+
			"and the trusted one has %s: either was forged", reached.Number, reached.ID, trusted.ID)
	}
	return nil
}

// Verified fails while the node is behind its trusted epoch. What it holds may then be a forgery
// by someone who has collected the keys of a retired committee.
func (e *Engine) Verified() error {
	if trusted, reached := e.config.Trusted, e.Epochs().Last().Number; trusted != nil && reached < trusted.Number {
		return fmt.Errorf("%w: it is catching up, and has reached epoch %d of %d",
			ErrUnavailable, reached, trusted.Number)
	}
	return nil
}

func (e *Engine) coreConfig(of *epoch.Epoch) core.Config {
	self, notes := of.Find(e.publicKey()), e.config.Store.Notes()
	return core.Config{
		Committee: of.Committee(), Epoch: of.Number, Self: self, Observer: self < 0,
		Seal: func(b *spec.Block) { e.sealed = e.codec.Seal(b, e.config.Key) },
		Check: func(tx spec.Transaction, follows func() []spec.Precedent) bool {
			return e.config.App.Check(tx, follows, notes)
		},
		Archive:    e.config.Store.Block,
		ArchivedTx: e.config.Store.Transaction,
		Limits:     core.Limits{QueuedBytes: signed.MaxLoad, Window: creatorWindow, Slice: wakeSlice},
	}
}

// openEpoch replaces the epochState. The last checkpoint must be in that epoch, or at the end of the one before.
func (e *Engine) openEpoch(of *epoch.Epoch) error {
	opened, err := core.Open(e.coreConfig(of), e.config.Store)
	if err != nil {
		return withRemedy(err)
	}
	key := e.publicKey()
	e.epochState = epochState{
		epoch: of, self: of.Find(key), codec: e.codecOf(of.Number), core: opened,
		changeIndex: spec.ChangeIndex(of.Number), cutIndex: spec.CutIndex(of.Number),
		outsiders: new(sync.Map), fetching: make(chan struct{}, 1), recent: newRecentBlocks(),
		peers: make([]peerState, len(of.Validators)), deliveries: map[spec.BlockID][]delivery{},
		startedAt: e.now, progress: progress{at: e.now}, pacing: pacing{resting: true, dagGrew: true},
	}
	e.leaving, e.leave = context.WithCancel(context.Background())
	hasKey := func(old *epoch.Epoch) bool { return old.Has(key) }
	e.wasMember = !e.isMember() && slices.ContainsFunc(e.Epochs()[:of.Number], hasKey)
	for _, m := range of.Validators {
		e.accounts = append(e.accounts, newAccount(m.Name))
	}
	// Stagger the checkpoints. Validators see the same load, and if all paused for one at once,
	// no quorum would go on.
	e.load = e.config.CheckpointLoad * max(e.self, 0) / len(e.peers)
	e.latest.Store(nil)
	return nil
}

// openEnded returns a core that only reads an earlier epoch. Like any core, it panics if the store fails.
func (e *Engine) openEnded(of *epoch.Epoch) *core.Core {
	config := e.coreConfig(of)
	// The cache is small, since each follower may have such a core.
	config.Limits.CacheBytes = 256 << 10
	ended, err := core.Open(config, e.config.Store)
	if err != nil {
		panic(err)
	}
	return ended
}
