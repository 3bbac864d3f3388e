package faulty

import (
	"time"

	"casanova/impl/internal/peer"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

const (
	// What each member sends to each validator in a second.
	syncsPerSecond     = 20
	asksPerSecond      = 1000
	answersPerSecond   = 1000
	proofsPerSecond    = 100
	oldBlocksPerSecond = 500

	// visitTime is how long a member keeps a connection, from the validator's greeting.
	visitTime = time.Second
	// proofsFrom leaves a lone member some time in which it is not convicted.
	proofsFrom = time.Second
	// The first oldBlocks heard of, of up to oldBlockBytes, are the ones to repeat.
	oldBlocks     = 256
	oldBlockBytes = 64 << 10
)

// visit is a connection that a member has made, and on which it has been greeted.
type visit struct {
	began time.Duration
	// paged is the last block that the validator has sent in a page.
	paged []byte
}

// pesterer sends what is cheap to send and adds nothing to the DAG.
type pesterer struct {
	*Coalition
	syncs, asks, answers, proofs, repeats pace

	visits map[Link]*visit
	// proof convicts the first member.
	proof []byte
	old   [][]byte
	read  uint64
}

func pester(c *Coalition) attack {
	p := &pesterer{
		Coalition: c, visits: map[Link]*visit{}, proof: c.proofAgainst(c.chains[0].member),
		syncs: pace{perSecond: syncsPerSecond}, asks: pace{perSecond: asksPerSecond},
		answers: pace{perSecond: answersPerSecond}, proofs: pace{perSecond: proofsPerSecond},
		repeats: pace{perSecond: oldBlocksPerSecond},
	}
	return attack{step: p.step, hear: p.hear}
}

func (p *pesterer) hear(member, from int, frame peer.Frame) {
	link := Link{member, from, true}
	if frame.Kind == peer.Greeted {
		p.visits[link] = &visit{began: p.now}
	}
	if frame.Kind == peer.Backfill && p.visits[link] != nil {
		p.visits[link].paged = frame.Payload
	}
	isBlock := frame.Kind == peer.Block || frame.Kind == peer.Backfill
	if isBlock && len(p.old) < oldBlocks && len(frame.Payload) <= oldBlockBytes {
		p.old = append(p.old, frame.Payload)
	}
}

func (p *pesterer) step() {
	syncs, asks := p.syncs.take(p.now), p.asks.take(p.now)
	unasked := p.unaskedFrames()
	for _, ch := range p.chains {
		for _, v := range p.validators {
			p.follow(Link{ch.member, v, true}, syncs, asks)
		}
		for _, frame := range unasked {
			p.broadcast(ch.member, frame.Kind, frame.Payload)
		}
	}
}

// unaskedFrames returns the answers, proofs and old blocks that are due.
func (p *pesterer) unaskedFrames() (frames []peer.Frame) {
	for range p.answers.take(p.now) {
		p.read++
		reply := peer.Reply{Read: p.read, Latest: p.invent()}
		frames = append(frames, peer.Frame{Kind: peer.Answer, Payload: wire.Append(nil, peer.ReplyLayout, &reply)})
	}
	for range p.proofs.take(p.now) {
		if p.now >= proofsFrom {
			frames = append(frames, peer.Frame{Kind: peer.Proof, Payload: p.proof})
		}
	}
	for range p.repeats.take(p.now) {
		if len(p.old) > 0 {
			kind := [...]peer.Kind{peer.Block, peer.Backfill}[p.random.IntN(2)]
			frames = append(frames, peer.Frame{Kind: kind, Payload: p.old[p.random.IntN(len(p.old))]})
		}
	}
	return frames
}

// follow acts on a connection that a member has made.
func (p *pesterer) follow(link Link, syncs, asks int) {
	current := p.visits[link]
	if current != nil && p.now >= current.began+visitTime {
		delete(p.visits, link)
		p.out = append(p.out, Send{From: link.Member, To: link.Validator, Redial: true})
		return
	}
	if !p.linkReady(link) {
		return
	}
	for range syncs {
		p.send(link.Member, link.Validator, peer.Sync, p.request(current))
	}
	for range asks {
		p.read++
		p.send(link.Member, link.Validator, peer.Ask, wire.Append(nil, wire.Uint, &p.read))
	}
}

// request asks for all history. For half of a visit it admits to having nothing,
// and gets the oldest page each time. Then it reads on, page by page.
func (p *pesterer) request(current *visit) []byte {
	request := peer.SyncRequest{Want: p.latestBlocks()}
	if current != nil && p.now >= current.began+visitTime/2 {
		envelope, err := p.config.Codec.Envelope(current.paged)
		if err == nil {
			request.Have = []spec.BlockID{envelope.ID}
		}
	}
	return wire.Append(nil, peer.SyncLayout, &request)
}
