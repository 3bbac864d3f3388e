package node

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/signed"
	"casanova/spec"
)

// hostile holds validator 3's key, and serves its peers by a script.
type hostile struct {
	*home.Home
	codec *signed.Codec
	serve func(*hostile, *peer.Conn)
}

// Follow never reads, so whatever is sent to it piles up.
func (*hostile) Follow(conn *peer.Conn) error { <-conn.Closed(); return net.ErrClosed }
func (*hostile) Lost(int, error)              {}
func (h *hostile) Serve(conn *peer.Conn)      { h.serve(h, conn); <-conn.Closed() }

func (h *hostile) frame(b spec.Block) peer.Frame {
	b.Creator = 3
	return peer.Frame{Kind: peer.Block, Payload: h.codec.Seal(&b, h.Key)}
}

func invented() spec.BlockID { return spec.BlockID((rand.Text() + rand.Text())[:32]) }

func (c *committee) impersonate(serve func(*hostile, *peer.Conn)) {
	h, err := home.Read(c.dirs[3])
	if err != nil {
		c.t.Fatal(err)
	}
	listener, err := net.Listen("tcp", h.Config.Listen)
	if err != nil {
		c.t.Fatal(err)
	}
	application, _ := newApplication(h.Genesis, nil)
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() {
		network := &peer.Network{Chain: epoch.Chain{h.Genesis.Epoch()}, Key: h.Key}
		stopped <- network.Run(ctx, listener, &hostile{h, h.Genesis.Codec(application), serve})
	}()
	c.stops[3] = func() { cancel(); <-stopped }
}

func (c *committee) awaitMetric(v int, line string) {
	c.t.Helper()
	c.eventually(line, func() bool {
		_, _, page := c.raw(v, "GET", "/metrics", "", nil)
		return strings.Contains(page, line+"\n")
	})
}

func TestAFloodIsBoundedAndHidesNoEquivocation(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	flooded := make(chan struct{})
	c.impersonate(func(h *hostile, conn *peer.Conn) {
		if conn.Peer != 0 {
			return
		}
		var prev spec.BlockID
		for range 1500 {
			prev = invented()
			conn.Write(h.frame(spec.Block{Prev: prev}))
		}
		<-flooded
		conn.Write(h.frame(spec.Block{Prev: prev, Parents: []spec.BlockID{invented()}}))
	})
	c.put(0, "during", "value")
	c.awaitMetric(0, `casanova_evicted_blocks_total 476`)
	c.awaitMetric(0, `casanova_peer_held_blocks{peer="v3"} 1024`)
	close(flooded)
	c.awaitMetric(2, `casanova_peer_shunned{peer="v3"} 1`)
	c.stop(3, 0, 1, 2)
	c.start(2)
	evidence, err := c.api[2].Evidence(t.Context())
	if err != nil || len(evidence) != 1 || evidence[0].Validator != "v3" || evidence[0].Fault != spec.Equivocation {
		t.Fatalf("after a restart: %v, %v", evidence, err)
	}
}

func TestAPeerThatNeverReadsHoldsUpNobody(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	c.impersonate(func(_ *hostile, conn *peer.Conn) { conn.Write(peer.Frame{Kind: peer.Greeted}) })
	c.awaitMetric(0, `casanova_peer_connected{peer="v3"} 1`)
	// More than its queue and its sockets hold.
	for batch := range 30 {
		var txs [][]byte
		for at := range 16 {
			txs = append(txs, write(fmt.Sprint(batch, "-", at), strings.Repeat("v", 64<<10)))
		}
		c.submit(0, "decision", txs...)
	}
	c.expect(1, "absent", "")
}

func TestAPeerIsDroppedForInvalidInput(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	twice := spec.Transaction{Data: write("k", "v")}
	for want, frame := range map[string]func(*hostile) peer.Frame{
		"unexpected frame": func(*hostile) peer.Frame { return peer.Frame{Kind: 99} },
		"over the limit": func(*hostile) peer.Frame {
			return peer.Frame{Kind: peer.Answer, Payload: make([]byte, 99)}
		},
		"not signed": func(h *hostile) peer.Frame {
			return peer.Frame{Kind: peer.Backfill, Payload: h.codec.Seal(&spec.Block{Creator: 1}, h.Key)}
		},
		"two transactions": func(h *hostile) peer.Frame {
			return h.frame(spec.Block{Txs: []spec.Transaction{twice, twice}})
		},
		"invalid proof": func(h *hostile) peer.Frame {
			b := h.frame(spec.Block{}).Payload
			half := append([]byte{byte(len(b))}, b...)
			return peer.Frame{Kind: peer.Proof, Payload: append(half, half...)}
		},
	} {
		c.impersonate(func(h *hostile, conn *peer.Conn) { conn.Write(frame(h)) })
		c.eventually("the cause is "+want, func() bool { return strings.Contains(c.status(0).Peers[2].Trouble, want) })
		c.put(0, want, "value")
		c.stop(3)
	}
}

func TestStatusAndMetricsSayWhoIsThrottledAndWhy(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	c.impersonate(func(h *hostile, conn *peer.Conn) {
		orphan := func() spec.Block {
			return spec.Block{Prev: invented(), Parents: slices.Repeat([]spec.BlockID{invented()}, 16384)}
		}
		for conn.Peer == 0 && conn.Write(h.frame(orphan())) == nil {
		}
	})
	c.awaitMetric(0, `casanova_peer_throttled{peer="v3",reason="waste"} 1`)
	c.awaitMetric(0, `casanova_peer_throttled_seconds_total{peer="v1",reason="waste"} 0`)
	c.eventually("the status says so", func() bool {
		peers := c.status(0).Peers
		return peers[2].Throttled == "waste" && peers[0].Throttled == ""
	})
	c.put(0, "meanwhile", "value")
}
