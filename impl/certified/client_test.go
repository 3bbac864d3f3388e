package certified

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"casanova/impl/client"
	"casanova/impl/internal/epoch"
)

// serving is a validator that claims to take every write, and answers a read with what certify returns.
func serving(t *testing.T, certify func(*http.Request, epoch.Nonce) *client.Certificate) *client.Client {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			fmt.Fprint(w, `{"results": [{"state": "won"}]}`)
			return
		}
		var nonce epoch.ID
		nonce.UnmarshalText([]byte(r.URL.Query().Get("nonce")))
		json.NewEncoder(w).Encode(certify(r, epoch.Nonce(nonce)))
	}))
	t.Cleanup(server.Close)
	return &client.Client{URL: server.URL}
}

func TestAClientPassesOverALiar(t *testing.T) {
	n := newNetwork(t, "liars")
	correct := serving(t, func(*http.Request, epoch.Nonce) *client.Certificate {
		return n.certificate(0, "owner", "ann", epoch.Nonce{}, 4)
	})
	for name, lie := range map[string]func(*http.Request, epoch.Nonce) *client.Certificate{
		"an old absence": func(*http.Request, epoch.Nonce) *client.Certificate {
			return n.certificate(0, "owner", "", epoch.Nonce{7}, 4)
		},
		"its own absence": func(_ *http.Request, nonce epoch.Nonce) *client.Certificate {
			return n.certificate(0, "owner", "", nonce, 0, 1)
		},
		"another key": func(*http.Request, epoch.Nonce) *client.Certificate {
			return n.certificate(0, "other", "bob", epoch.Nonce{}, 4)
		},
		"null":    func(*http.Request, epoch.Nonce) *client.Certificate { return nil },
		"silence": func(r *http.Request, _ epoch.Nonce) *client.Certificate { <-r.Context().Done(); return nil },
	} {
		c := &Client{Trust: n.trust, Validators: []*client.Client{serving(t, lie), correct}, Patience: time.Hour}
		if name == "silence" {
			c.Patience = time.Millisecond
		}
		if value, _, err := c.Get(t.Context(), "owner"); err != nil || string(value) != "ann" {
			t.Errorf("after %s: got %q, %v", name, value, err)
		}
	}
}

func TestAWriteThatWasDroppedIsNoAnswer(t *testing.T) {
	n, asked := newNetwork(t, "drops"), atomic.Int64{}
	ctx, giveUp := context.WithCancel(t.Context())
	dropper := serving(t, func(_ *http.Request, nonce epoch.Nonce) *client.Certificate {
		if asked.Add(1) == 2 {
			giveUp()
		}
		return n.certificate(0, "owner", "", nonce, 4)
	})
	_, won, _, err := (&Client{Trust: n.trust, Validators: []*client.Client{dropper}}).Put(ctx, "owner", []byte("ann"))
	if won || !errors.Is(err, ErrNoAnswer) || !strings.Contains(err.Error(), "a decision that has not been made") {
		t.Fatal(won, err)
	}
}

func TestAClientNeverGoesBackToAnEarlierCommittee(t *testing.T) {
	n, asked := newNetwork(t, "epochs"), atomic.Int64{}
	validator := serving(t, func(r *http.Request, nonce epoch.Nonce) *client.Certificate {
		switch asked.Add(1) {
		case 1:
			return n.certificate(1, "owner", "", nonce, 9)
		case 2:
			// The first committee's keys have leaked.
			return n.certificate(0, "owner", "thief", nonce, 4)
		}
		if from := r.URL.Query().Get("from"); from != "1" {
			t.Errorf("it asks for the ends from epoch %s", from)
		}
		short := n.certificate(1, "owner", "ann", nonce, 9)
		short.Ends = nil
		return short
	})
	c := &Client{Trust: n.trust, Validators: []*client.Client{validator}}
	for _, want := range []string{"", "ann"} {
		value, proof, err := c.Get(t.Context(), "owner")
		if err != nil || string(value) != want {
			t.Fatalf("got %q, %v, want %q", value, err, want)
		}
		must(t, n.trust.Verify(proof))
	}
}

func TestAHugeReplyIsRefusedBeforeItIsDecoded(t *testing.T) {
	n := newNetwork(t, "huge")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"format": "", "results": [{"state": "won"}], "signatures": [%s{}]}`,
			strings.Repeat("{},", 200_000))
	}))
	defer server.Close()
	c := &Client{Trust: n.trust, Validators: []*client.Client{{URL: server.URL}}}
	Ask(t.Context(), c, func(ctx context.Context, s Source) (any, error) {
		_, certificateErr := s.API.Certificate(ctx, "owner", [32]byte{}, 0)
		_, submitErr := s.API.Submit(ctx, [][]byte{nil}, client.ForDecision)
		if certificateErr == nil || submitErr == nil {
			t.Errorf("got %v and %v", certificateErr, submitErr)
		}
		return nil, nil
	})
}
