package engine

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/app"
	"casanova/impl/app/register"
	"casanova/impl/core"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// rig drives one engine, validator 0, turn by turn, beside three bare cores.
type rig struct {
	*Engine
	t      *testing.T
	others []*core.Core
	// sent has every block that the engine has let out, and theirs those of the others' layers.
	sent, theirs []*spec.Block
}

func keyOf(v int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(bytes.Repeat([]byte{byte(v)}, 32))
}

func testConfig() Config {
	var validators []spec.Validator
	var keys []ed25519.PublicKey
	for v := range 4 {
		validators, keys = append(validators, spec.Validator{Name: fmt.Sprint("v", v), Weight: 1}), append(keys, keyOf(v).Public().(ed25519.PublicKey))
	}
	application, _ := register.New(app.NetworkID{}, nil)
	committee := spec.NewCommittee(validators...)
	return Config{
		Committee: committee, Key: keyOf(0), App: application, Codec: signed.NewCodec(signed.NewestFormat, app.NetworkID{}, committee, keys, application),
		Interval: time.Nanosecond, Log: slog.New(slog.DiscardHandler), CheckpointLoad: 200,
	}
}

func openOn(fs vfs.FS) (*Engine, error) { return openAs(testConfig(), fs) }

func openAs(config Config, fs vfs.FS) (*Engine, error) {
	s, err := store.Open(store.Options{FS: fs, Dir: "data", TxID: config.Codec.TxID, Small: true})
	if err != nil {
		return nil, err
	}
	config.Store = s
	return Open(config)
}

func newRig(t *testing.T, fs vfs.FS) *rig {
	r, config := &rig{t: t}, testConfig()
	for v := 1; v < 4; v++ {
		other, _ := core.Open(core.Config{Committee: config.Committee, Self: v, Seal: func(b *spec.Block) { config.Codec.Seal(b, keyOf(v)) }}, core.MemoryStore{})
		r.others = append(r.others, other)
	}
	r.restart(fs, 1, 2, 3)
	return r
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
	r.checkRecovery()
}

func (r *rig) connect(v int) {
	r.connected(v, newLink(nil))
	r.peers[v].feed = &feed{wake: make(chan struct{}, 1)}
	for _, b := range r.others[v-1].LatestBy(0, shownBlocks) {
		r.receive(v, b)
	}
	r.greet(v, 0)
}

func (r *rig) tx(key, value string) []spec.Transaction {
	data, _ := register.Encode(key, []byte(value))
	txs, _ := r.config.Codec.Transactions([][]byte{data})
	return txs
}

func (r *rig) put(key, value string) *submission {
	s := &submission{txs: r.tx(key, value), results: make([]Result, 1), wait: ForDecision, done: make(chan struct{})}
	r.submit(s)
	return s
}

// collect returns the blocks that the engine has queued for validator 1.
func (r *rig) collect() (blocks []*spec.Block) {
	for _, frame := range r.take(r.peers[1].feed) {
		if b, err := r.config.Codec.Decode(frame.Payload); err == nil {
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
