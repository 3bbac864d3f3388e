package engine

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"casanova/impl/app"
	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// ErrStopped means that the validator stopped before it could answer.
var ErrStopped = errors.New("the validator is stopping")

// A turn takes no more inputs past either bound, so that costly ones delay no block for long.
const (
	inputsPerTurn = 256
	turnTime      = 100 * time.Millisecond
)

// The core's limits that a validator sets. docs/node.md says what each means for an operator.
const (
	creatorWindow = 16
	wakeSlice     = 256
)

// Config is everything that an engine runs on. A field with a default in brackets is optional.
type Config struct {
	// Genesis is the first epoch. The store has the later ones.
	Genesis *epoch.Epoch
	// Trusted [none] is an epoch that the history must lead to.
	Trusted *epoch.Epoch
	// Key makes the node a validator in the epochs that list it, and an observer in the others.
	Key ed25519.PrivateKey
	// AllowsObserver [none] says who may follow this node. Any goroutine may call it.
	AllowsObserver func(ed25519.PublicKey) bool
	App            app.Application
	Store          *store.Store
	// Interval is the regular time between blocks.
	Interval time.Duration
	Log      *slog.Logger
	// CheckpointLoad [131072] is the work, in transactions, between two
	// checkpoints. It bounds both memory and what a restart replays.
	CheckpointLoad int
	// Now [time.Now] is the clock of all that the engine decides by itself.
	Now func() time.Time
	// Mark is the note, kept outside the store, of the last block that this key signed. SaveMark
	// [none] replaces it.
	Mark     home.Mark
	SaveMark func(home.Mark) error
	// GiveUpOn names the peers that a restoring validator does not wait for.
	GiveUpOn []string
}

// Engine is a running node. Exported methods are safe for any goroutine;
// the others belong to the goroutine of Run.
type Engine struct {
	config Config
	// Peers and clients each have a channel of inputs, so that neither can starve the other.
	fromPeers, fromClients chan func()
	stopped                chan struct{}
	epochState
	succession

	// now is read from the clock as a turn begins, and again as it ends.
	now time.Time
	// recovered is set once the peers have had their chance to show what this key has signed; see recovery.go.
	recovered bool
	// restoring is set while the node knows that it has lost own blocks; see restoring.go.
	restoring bool
	// mark is the one that was saved last.
	mark home.Mark
	// These keep a line from being logged twice.
	markFailed, hasBeenReady bool
	turn
	// sealed is the encoding of the block that the core has just made.
	sealed []byte
	// load is the work since the last checkpoint.
	load int
	clients
	counters Counters

	// latest is the durable latest own block, or nil while a later one may exist.
	latest atomic.Pointer[spec.BlockID]
	// repeatedBlocks is counted off the engine's goroutine.
	repeatedBlocks atomic.Uint64
	// available wakes the clients that wait for the node to take requests, and newEvents those
	// that wait for durable events.
	available, newEvents signal
}

// Open resumes a validator from its store.
func Open(config Config) (*Engine, error) {
	e, err := fromCheckpoint(config)
	if err == nil {
		err = e.guard(e.replay)
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Check finds the errors of Open that it can find without writing to the store.
func Check(config Config) error {
	_, err := fromCheckpoint(config)
	return err
}

// fromCheckpoint returns an engine in the state of the last checkpoint.
func fromCheckpoint(config Config) (e *Engine, err error) {
	if config.SaveMark == nil {
		config.SaveMark = func(home.Mark) error { return nil }
	}
	if config.CheckpointLoad == 0 {
		config.CheckpointLoad = 1 << 17
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	if config.AllowsObserver == nil {
		config.AllowsObserver = func(ed25519.PublicKey) bool { return false }
	}
	e = &Engine{
		config: config, clients: newClients(), now: config.Now(), stopped: make(chan struct{}),
		fromPeers: make(chan func(), inputsPerTurn), fromClients: make(chan func()),
	}
	if err := e.loadEpochs(); err != nil {
		return nil, withRemedy(err)
	}
	if blocks := config.Store.Blocks; e.core.Height() > blocks {
		return nil, fmt.Errorf("the store is damaged: its state covers %d blocks, but its log has only %d; %s",
			e.core.Height(), blocks, store.LogRemedy)
	}
	return e, nil
}

// withRemedy adds advice to the core's report of a damaged record, unless the store has given its own.
func withRemedy(err error) error {
	if _, damaged := errors.AsType[*core.StoreError](err); damaged && !errors.Is(err, store.ErrFailed) {
		return fmt.Errorf("%w; %s", err, store.StateRemedy)
	}
	return err
}

// guard runs work, and returns a failure of the store as an error, even if the core panics
// with it or pebble blocks.
func (e *Engine) guard(work func() error) error {
	return e.config.Store.Guard(func() (err error) {
		defer func() {
			if failure := recover(); failure != nil {
				storeErr, ok := failure.(*core.StoreError)
				if !ok {
					panic(failure)
				}
				err = withRemedy(storeErr)
			}
		}()
		return work()
	})
}

// replay brings the state from its last checkpoint up to the end of the log.
func (e *Engine) replay() error {
	log := e.config.Store.Log
	for number := e.core.Height(); ; number++ {
		if err := e.reenterEpochIfDue(); err != nil {
			return err
		}
		if number == log.Blocks {
			break
		}
		b, err := log.Block(number)
		if err != nil {
			return err
		}
		if _, err := e.core.Replay(b); err != nil {
			return fmt.Errorf("the store is damaged: block %d: %w; %s", number, err, store.LogRemedy)
		}
		if e.core.Height() != number+1 {
			return fmt.Errorf("the store is damaged: its state does not match its log at block %d; %s",
				number, store.StateRemedy)
		}
		e.counters.Replayed++
		e.load += loadOf(b)
		if err := e.checkpointIfDue(); err != nil {
			return err
		}
	}
	proofs, err := log.Proofs(e.epoch.Number)
	for _, proof := range proofs {
		if _, err := e.core.ReceiveProof(proof); err != nil {
			return fmt.Errorf("the store is damaged: a proof: %w; %s", err, store.LogRemedy)
		}
		e.noteProof(proof.First.Creator, 0, proof)
	}
	if err == nil {
		err = e.inheritProofs()
	}
	for v := range e.peers {
		e.peers[v].prematureBallots = e.core.EarlyBallots(v)
	}
	e.durableEvents = log.Events
	e.compareWithMark()
	e.noteSightings()
	e.recallLeftOut()
	return err
}

// Run returns nil once ctx ends, or the reason why the validator cannot go on.
func (e *Engine) Run(ctx context.Context) error {
	defer close(e.stopped)
	return e.guard(func() error {
		timer := time.NewTimer(0)
		defer timer.Stop()
		for {
			var input func()
			select {
			case <-ctx.Done():
				return e.stop()
			case input = <-e.fromPeers:
			case input = <-e.fromClients:
			case <-timer.C:
			}
			e.now = e.config.Now()
			for count := 0; input != nil; count++ {
				input()
				input = e.nextInput(count)
			}
			wake, err := e.endTurn()
			if err != nil {
				return err
			}
			timer.Stop()
			if !wake.IsZero() {
				timer.Reset(wake.Sub(e.config.Now()))
			}
		}
	})
}

// nextInput returns an input that is ready, or nil if there is none or the turn is full.
func (e *Engine) nextInput(taken int) (input func()) {
	if taken < inputsPerTurn && e.load < 2*e.config.CheckpointLoad && e.config.Now().Sub(e.now) < turnTime {
		select {
		case input = <-e.fromPeers:
		case input = <-e.fromClients:
		default:
		}
	}
	return input
}

var _ peer.Handler = (*Engine)(nil)
