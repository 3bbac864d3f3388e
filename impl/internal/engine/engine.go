// Package engine hosts the core. One goroutine takes inputs from peers and
// clients, makes blocks, and commits. Nothing leaves until what it rests on is durable.
// It holds no rule of the protocol.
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
	window = 16
	slice  = 256
)

// Config is everything that an engine runs on.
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
	// Mark is the one that was saved last, and SaveMark [none] saves another.
	Mark     home.Mark
	SaveMark func(home.Mark) error
	// GiveUpOn names the peers that a restoring validator does not wait for.
	GiveUpOn []string
}

// Engine is a running node. Exported methods are safe for any goroutine;
// the others belong to the goroutine of Run.
type Engine struct {
	config Config
	// Peers and clients take turns, so that neither can starve the other.
	fromPeers, fromClients chan func()
	stopped                chan struct{}
	term
	succession

	now time.Time
	// asked is set once the peers have been asked what this key has signed.
	asked                               bool
	restoring, markFailed, hasBeenReady bool
	mark                                home.Mark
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
	// available and news wake clients; see signal.
	available, news signal
}

// Open resumes a validator from its store.
func Open(config Config) (*Engine, error) {
	e, err := load(config)
	if err == nil {
		err = e.guard(e.replay)
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Check is as much of Open as needs no write to the store.
func Check(config Config) error {
	_, err := load(config)
	return err
}

// load resumes from the last checkpoint.
func load(config Config) (e *Engine, err error) {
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
		config: config, fromPeers: make(chan func(), inputsPerTurn), fromClients: make(chan func()), stopped: make(chan struct{}),
		clients: newClients(), now: config.Now(),
	}
	if err := e.loadEpochs(); err != nil {
		return nil, withRemedy(err)
	}
	if blocks := config.Store.Blocks; e.core.Height() > blocks {
		return nil, fmt.Errorf("the store is damaged: its state covers %d blocks, but its log has only %d; %s", e.core.Height(), blocks, store.LogRemedy)
	}
	return e, nil
}

// withRemedy completes an error of the core's that the store has not explained.
func withRemedy(err error) error {
	if _, damaged := errors.AsType[*core.StoreError](err); damaged && !errors.Is(err, store.ErrFailed) {
		return fmt.Errorf("%w; %s", err, store.StateRemedy)
	}
	return err
}

// guard returns a failure of the store as an error, however it is reported.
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
			return fmt.Errorf("the store is damaged: its state does not match its log at block %d; %s", number, store.StateRemedy)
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
		e.peers[v].earlyBallots = e.core.EarlyBallots(v)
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
			if timer.Stop(); !wake.IsZero() {
				timer.Reset(wake.Sub(e.config.Now()))
			}
		}
	})
}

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

// post hands the engine an input, and does not wait for it to run.
func (e *Engine) post(ctx context.Context, inbox chan func(), input func()) error {
	select {
	case inbox <- input:
		return nil
	case <-e.stopped:
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// await waits for done, which the engine is certain to close unless it stops.
func (e *Engine) await(done <-chan struct{}) error {
	select {
	case <-done:
		return nil
	case <-e.stopped:
		return ErrStopped
	}
}

// inspect runs look on the engine's goroutine, and returns once all that it
// can have seen is durable.
func (e *Engine) inspect(ctx context.Context, look func()) error {
	done := make(chan struct{})
	if err := e.post(ctx, e.fromClients, func() { look(); e.finish(done) }); err != nil {
		return err
	}
	return e.await(done)
}

var _ peer.Handler = (*Engine)(nil)
