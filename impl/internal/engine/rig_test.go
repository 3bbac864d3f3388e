package engine

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/app"
	"casanova/impl/app/register"
	"casanova/impl/core"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// rig drives one engine, validator 0, turn by turn, beside three bare cores.
type rig struct {
	*Engine
	t      *testing.T
	others []*core.Core
	stores []core.MemoryStore
	// sent has every block that the engine has let out, and theirs those of the others' layers.
	sent, theirs []*spec.Block
}

func keyOf(v int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(v)}, 32))
}

func memberOf(v int) epoch.Member {
	return epoch.Member{
		Name: fmt.Sprint("v", v), Weight: 1,
		Key: hex.EncodeToString(keyOf(v)[32:]), Address: fmt.Sprint("localhost:", 1+v),
	}
}

func firstEpoch(size int) *epoch.Epoch {
	settings := epoch.Settings{
		WireFormat: signed.NewestFormat, F: int64(size-1) / 3, MaxBallots: spec.DefaultMaxBallots,
	}
	first := &epoch.Epoch{Settings: settings}
	for v := range size {
		first.Validators = append(first.Validators, memberOf(v))
	}
	return first
}

func testConfig() Config {
	application, _ := register.New(app.NetworkID{}, nil)
	return Config{
		Genesis: firstEpoch(4), Key: keyOf(0), App: application,
		Interval: time.Nanosecond, Log: slog.New(slog.DiscardHandler), CheckpointLoad: 200,
	}
}

func (c Config) codec() *signed.Codec { return c.Genesis.Codec(c.App) }

// sessionOf is for a validator of the engine's own epoch.
func (e *Engine) sessionOf(follower int) *session {
	s := e.newSession(&peer.Conn{Key: e.epoch.Validators[follower].PublicKey(), Peer: follower, Epoch: e.epoch.Number})
	s.onEngine = runAtOnce
	return s
}

func openOn(fs vfs.FS) (*Engine, error) { return openAs(testConfig(), fs) }

func openAs(config Config, fs vfs.FS) (*Engine, error) {
	s, err := store.Open(store.Options{FS: fs, Dir: "data", TxID: config.codec().TxID, Small: true})
	if err != nil {
		return nil, err
	}
	config.Store = s
	return Open(config)
}

func newRig(t *testing.T, fs vfs.FS) *rig {
	r, config := &rig{t: t}, testConfig()
	r.stores = []core.MemoryStore{{}, {}, {}}
	r.openOthers(config.Genesis, config.codec())
	r.restart(fs, 1, 2, 3)
	return r
}

func (r *rig) openOthers(of *epoch.Epoch, codec *signed.Codec) {
	r.others = nil
	for at, s := range r.stores {
		seal := func(b *spec.Block) { codec.Seal(b, keyOf(at+1)) }
		other, err := core.Open(core.Config{Committee: of.Committee(), Epoch: of.Number, Self: at + 1, Seal: seal}, s)
		if err != nil {
			r.t.Fatal(err)
		}
		r.others = append(r.others, other)
	}
}

// restart opens the engine again, greeted by some peers.
func (r *rig) restart(fs vfs.FS, greeters ...int) {
	e, err := openOn(fs)
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(func() { e.config.Store.Close() })
	r.Engine = e
	for _, v := range greeters {
		r.connect(v)
	}
	r.updateRecovery()
}

func (r *rig) connect(v int) {
	r.noteConnected(v, newLink(nil))
	r.peers[v].feed = &feed{wake: make(chan struct{}, 1)}
	for _, b := range r.others[v-1].LatestBy(0, shownBlocks) {
		r.receive(v, b)
	}
	r.receiveGreeting(v, 0)
}

func (r *rig) tx(key, value string) []spec.Transaction {
	data, _ := register.Encode(key, []byte(value))
	txs, _ := r.codec.Transactions([][]byte{data})
	return txs
}

func (r *rig) put(key, value string) *submission {
	s := &submission{txs: r.tx(key, value), results: make([]Result, 1), wait: ForDecision, done: make(chan struct{})}
	r.submit(s)
	return s
}

// collect returns the blocks that the engine has queued for validator 1.
func (r *rig) collect() (blocks []*spec.Block) {
	for _, frame := range r.drainFeed(r.peers[1].feed) {
		if b, err := r.codec.Decode(frame.Payload); err == nil {
			blocks = append(blocks, b)
		}
	}
	r.sent = append(r.sent, blocks...)
	return blocks
}

// layer has everybody make a block, and deliver it.
func (r *rig) layer() error {
	if _, err := r.endTurn(); err != nil {
		return err
	}
	blocks := r.collect()
	for _, other := range r.others {
		blocks = append(blocks, other.Tick().Added[0])
	}
	for _, b := range blocks {
		for _, other := range r.others {
			other.Receive(b.Creator, b)
		}
		if b.Creator != 0 {
			r.theirs = append(r.theirs, b)
			r.receive(b.Creator, b)
		}
	}
	return nil
}

func (r *rig) layers(count int) {
	r.t.Helper()
	for range count {
		if err := r.layer(); err != nil {
			r.t.Fatal(err)
		}
	}
}

// contest has the engine write a key, which at every third step has a rival.
func (r *rig) contest(step int) *submission {
	key := fmt.Sprint("key", step)
	if step%3 == 0 {
		r.others[0].Propose(r.tx(key, "theirs")[0])
	}
	return r.put(key, "mine")
}

func isDone(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
