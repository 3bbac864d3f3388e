// Package faulty is the mock faulty members that the project tests its own
// validator with. All that they send is well formed and signed.
//
// A Coalition is a deterministic state machine with no goroutine, socket or
// clock. Its host calls Greet when a validator connects, Hear for each frame
// from a validator, and Step about every 2 ms, and delivers what they return in
// order. Package host does so over real connections.
//
// "Member" means a faulty validator here, and "validator" a correct one.
package faulty

import (
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"casanova/impl/app"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// Silent is the kind that only greets, and so the baseline for the others.
const Silent = "silent"

// Kinds lists the ways in which a coalition can behave.
var Kinds = []string{Silent, "flood", "withhold", "repeat", "park", "collude", "pester"}

// Config describes a coalition.
type Config struct {
	Committee spec.Committee
	Codec     *signed.Codec
	// Application is register, which is the default, or ledger. The ledger needs Network.
	Application string
	Network     app.NetworkID
	// Keys has the members' keys, by their numbers in the committee.
	Keys map[int]ed25519.PrivateKey
	Seed uint64
	// Duration is how long the attack will last, or 0 if that is unknown. Only
	// a lone member of kind park uses it, to get itself convicted near the end.
	Duration time.Duration
	// Ready reports whether a connection is up and not backed up. Nothing but a
	// greeting is made for one that is not, so a queue passes its host's bound
	// by one call's frames at most. If Ready is nil, every connection is ready.
	Ready func(Link) bool
}

// Link is one of the two connections between a member and a validator.
type Link struct {
	Member, Validator int
	// Dialled is set for the one that the member made, on which it is the follower.
	Dialled bool
}

// Send is a frame from a member to a validator. Nobody may change its payload.
type Send struct {
	From, To int
	Frame    peer.Frame
	// Redial, in place of a frame, asks the host to close the connection that
	// the member made and to make a new one.
	Redial bool
}

// Link is the connection that s is for.
func (s Send) Link() Link {
	return Link{s.From, s.To, s.Redial || s.Frame.Kind == peer.Ask || s.Frame.Kind == peer.Sync}
}

// attack is what one kind does besides the coalition's common duties. Only step is required.
type attack struct {
	step func()
	// overhear gets each block that a validator sends as its own.
	overhear func(*spec.Block)
	// hear gets every frame.
	hear func(member, from int, frame peer.Frame)
}

// Coalition is all the faulty members of a committee. It is for one goroutine at a time.
type Coalition struct {
	config Config
	silent bool
	attack attack
	// chains has one chain for each member, and validators the other numbers, both in order.
	chains     []*chain
	validators []int
	// latest is each validator's latest block, by its number.
	latest []spec.BlockID
	maker  *txMaker
	random *rand.Rand
	// forksMade counts the blocks that uniqueFork has made.
	forksMade int
	offers    pace
	now       time.Duration
	out       []Send
}

// CheckKind returns an error that lists the kinds, unless kind is one of them.
func CheckKind(kind string) error {
	if !slices.Contains(Kinds, kind) {
		return fmt.Errorf("unknown kind of faulty member %q; the kinds are %s", kind, strings.Join(Kinds, ", "))
	}
	return nil
}

// New makes a coalition of one of the Kinds.
func New(kind string, config Config) (*Coalition, error) {
	if err := CheckKind(kind); err != nil {
		return nil, err
	}
	if config.Committee.Protocol != spec.Casanova {
		return nil, fmt.Errorf("the faulty members cast ballots, and protocol %s has none", config.Committee.Protocol)
	}
	maker, err := newTxMaker(config)
	if err != nil {
		return nil, err
	}
	size := len(config.Committee.Validators)
	c := &Coalition{
		config: config, silent: kind == Silent, latest: make([]spec.BlockID, size), maker: maker,
		random: rand.New(rand.NewPCG(config.Seed, 0)), offers: pace{perSecond: offersPerSecond},
	}
	for v := range size {
		if config.Keys[v] == nil {
			c.validators = append(c.validators, v)
		} else {
			c.chains = append(c.chains, newChain(v, size))
		}
	}
	if len(c.chains) == 0 || len(c.validators) == 0 || len(c.chains) != len(config.Keys) {
		return nil, errors.New("a coalition needs the keys of some validators of the committee, and not of all")
	}
	for _, ch := range c.chains {
		ch.audience = c.validators
	}
	if !c.silent {
		c.attack = attacks[kind](c)
	}
	return c, nil
}

var attacks = map[string]func(*Coalition) attack{
	"flood": flood, "withhold": withhold, "repeat": repeat, "park": park, "collude": collude, "pester": pester,
}

// Step advances the clock to elapsed, which counts from the start of the attack.
func (c *Coalition) Step(elapsed time.Duration) []Send {
	if c.silent {
		return nil
	}
	c.now = elapsed
	offerDue := c.offers.take(c.now) > 0
	for _, ch := range c.chains {
		for _, v := range ch.audience {
			if offerDue && ch.full() && c.ready(ch.member, v) {
				c.offerAgain(ch, v)
			}
		}
		for _, v := range c.validators {
			c.answerSync(ch, v)
		}
	}
	c.attack.step()
	return c.takeOutput()
}

// Greet starts a connection that a validator has made to a member.
func (c *Coalition) Greet(member, follower int) []Send {
	ch := c.chainOf(member)
	if ch == nil {
		return nil
	}
	ch.followers[follower] = followerState{}
	if len(ch.entries) > 0 && slices.Contains(ch.audience, follower) {
		c.send(member, follower, peer.Block, ch.tip().encoded)
	}
	c.send(member, follower, peer.Greeted, nil)
	return c.takeOutput()
}

// Hear takes a frame that a validator has sent to a member, on either
// connection. It ignores those that it does not understand.
func (c *Coalition) Hear(member, from int, frame peer.Frame) []Send {
	ch := c.chainOf(member)
	if c.silent || ch == nil || !slices.Contains(c.validators, from) {
		return nil
	}
	switch frame.Kind {
	case peer.Sync:
		c.hearSync(ch, from, frame.Payload)
	case peer.Ask:
		read, err := wire.Decode(frame.Payload, wire.Uint[uint64])
		if err == nil && c.ready(member, from) {
			c.send(member, from, peer.Answer, wire.Append(nil, peer.ReplyLayout, &peer.Reply{Read: read}))
		}
	case peer.Block:
		// Every member gets the same blocks, so one decodes for all. It is the
		// last, which no kind gets convicted unless it is alone.
		if ch == c.lastChain() {
			c.hearBlock(from, frame.Payload)
		}
	}
	if c.attack.hear != nil {
		c.attack.hear(member, from, frame)
	}
	return c.takeOutput()
}

func (c *Coalition) hearBlock(from int, encoded []byte) {
	b, err := c.config.Codec.Decode(encoded)
	if err != nil || b.Creator != from {
		return
	}
	c.latest[from] = b.ID
	for _, ch := range c.chains {
		ch.noteKnown(from, b.Parents)
	}
	if c.attack.overhear != nil {
		c.attack.overhear(b)
	}
}

func (c *Coalition) chainOf(member int) *chain {
	for _, ch := range c.chains {
		if ch.member == member {
			return ch
		}
	}
	return nil
}

func (c *Coalition) lastChain() *chain { return c.chains[len(c.chains)-1] }

// latestBlocks leaves out the validators that have not been heard from.
func (c *Coalition) latestBlocks() []spec.BlockID {
	return slices.DeleteFunc(slices.Clone(c.latest), func(id spec.BlockID) bool { return id == "" })
}

// invent returns the id of a block that does not exist.
func (c *Coalition) invent() spec.BlockID {
	var id []byte
	for len(id) < wire.HashSize {
		id = binary.BigEndian.AppendUint64(id, c.random.Uint64())
	}
	return spec.BlockID(id)
}

func (c *Coalition) linkReady(link Link) bool { return c.config.Ready == nil || c.config.Ready(link) }

// ready is about the connection that carries a member's blocks.
func (c *Coalition) ready(member, validator int) bool {
	return c.linkReady(Link{Member: member, Validator: validator})
}

func (c *Coalition) anyReady(member int) bool {
	return slices.ContainsFunc(c.validators, func(v int) bool { return c.ready(member, v) })
}

func (c *Coalition) send(from, to int, kind peer.Kind, payload []byte) {
	c.out = append(c.out, Send{From: from, To: to, Frame: peer.Frame{Kind: kind, Payload: payload}})
}

// broadcast skips a validator that is not ready, which can ask for what it has missed.
func (c *Coalition) broadcast(member int, kind peer.Kind, payloads ...[]byte) {
	for _, v := range c.validators {
		if !c.ready(member, v) {
			continue
		}
		for _, payload := range payloads {
			c.send(member, v, kind, payload)
		}
	}
}

func (c *Coalition) takeOutput() []Send {
	out := c.out
	c.out = nil
	return out
}
