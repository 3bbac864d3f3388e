package node

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	"casanova/impl/certified"
	"casanova/impl/client"
	"casanova/impl/internal/home"
	"casanova/impl/recordstore"
	"casanova/impl/wallet"
	"casanova/spec"
)

func (c *committee) verifier(nodes ...int) *certified.Client {
	trust, err := certified.ReadTrust(filepath.Join(c.dirs[0], home.GenesisFile), "")
	c.must(err)
	verifier := &certified.Client{Trust: trust}
	for _, v := range nodes {
		verifier.Validators = append(verifier.Validators, c.api[v])
	}
	return verifier
}

// untilHung has a deadline only so that a hang is reported.
func untilHung(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func TestCertificatesComeWithOneValidatorDownAndAcrossAChange(t *testing.T) {
	c, ctx := newCommittee(t, Network{}, 0, 1, 2), untilHung(t)
	verifier := c.verifier(3, 0)
	_, absence, err := verifier.Get(ctx, "a/b")
	c.must(err)
	winner, won, first, err := verifier.Put(ctx, "a/b", []byte("ann"))
	if err != nil || absence.Winner != "" || !won || string(winner) != "ann" || len(first.Signatures) != 2 {
		t.Fatalf("%+v, then %+v, %v", absence, first, err)
	}
	eve := c.observer("eve", 0, 1, 2)
	c.change(Edit{Weights: map[string]int64{"v1": 2}, Remove: []string{"v3"}}, 0, 1, 2)
	c.awaitEpoch(1, eve)
	winner, won, second, err := c.verifier(eve).Put(ctx, "a/b", []byte("bob"))
	if err != nil || won || string(winner) != "ann" || second.Epoch != 1 {
		t.Fatalf("from an observer: %+v, %v", second, err)
	}
	c.must(errors.Join(verifier.Trust.Verify(absence), verifier.Trust.Verify(first), verifier.Trust.Verify(second)))
}

func TestAValidatorThatHidesMoneyDoesNotStopAPayment(t *testing.T) {
	ann, err := wallet.Create(filepath.Join(t.TempDir(), "ann"))
	settings := fmt.Appendf(nil, `{"balances": {"%s": 10}}`, ann.Account())
	c, ctx := newCommittee(t, Network{Application: ledger.Name, Settings: settings}, 0, 1, 2), untilHung(t)
	c.must(err)
	truthful, _ := url.Parse(c.api[0].URL)
	liar := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/v1/accounts/") {
			fmt.Fprint(w, `{"balance": 0, "next": 0}`)
			return
		}
		httputil.NewSingleHostReverseProxy(truthful).ServeHTTP(w, r)
	}))
	defer liar.Close()
	_, bob := newOwner()
	pay := func(amount uint64, validators ...*client.Client) (client.Result, error) {
		verifier := &certified.Client{Trust: c.verifier().Trust, Validators: validators}
		_, result, _, err := ann.PayCertified(ctx, verifier, ledger.Account(bob), amount, nil)
		return result, err
	}
	for range 2 {
		if result, err := pay(4, &client.Client{URL: liar.URL}, c.api[1]); result.Outcome != spec.Accepted {
			t.Fatal(result, err)
		}
	}
	_, err = pay(4, c.api[1], c.api[2])
	if err == nil || !strings.Contains(err.Error(), "the account has 2,") || ctx.Err() != nil {
		t.Fatal(err)
	}
}

func newOwner() (ed25519.PrivateKey, records.Owner) {
	public, key, _ := ed25519.GenerateKey(nil)
	return key, records.Owner(public)
}

// stores has a client that believes validator 0, and one that believes only certificates.
func (c *committee) stores() []*recordstore.Store {
	return []*recordstore.Store{recordstore.New(c.api[0]), recordstore.NewCertified(c.verifier(1, 2))}
}

func TestARecordIsWrittenReadDeletedAndListed(t *testing.T) {
	c, ctx := newCommittee(t, Network{Application: records.Name}, 0, 1, 2, 3), untilHung(t)
	for _, store := range c.stores() {
		key, owner := newOwner()
		var transcript strings.Builder
		record := records.Record{Owner: owner, Name: "a/../é 1"}
		write := func(w recordstore.Write) {
			version, won, err := store.Write(ctx, key, w)
			c.must(err)
			fmt.Fprintf(&transcript, "won %t: %d %q\n", won, version.Number, version.Value)
		}
		get := func() {
			version, err := store.Get(ctx, record)
			c.must(err)
			fmt.Fprintf(&transcript, "exists %t: %d %q\n", version.Exists(), version.Number, version.Value)
		}
		get()
		write(recordstore.Write{Name: record.Name, Value: []byte("one"), At: new(uint64(0))})
		write(recordstore.Write{Name: record.Name, Value: []byte("uno"), At: new(uint64(0))})
		write(recordstore.Write{Name: record.Name, Value: []byte("ten"), At: new(uint64(9))})
		write(recordstore.Write{Name: record.Name, Value: []byte("two")})
		get()
		write(recordstore.Write{Name: record.Name, Delete: true})
		get()
		write(recordstore.Write{Name: "z"})
		write(recordstore.Write{Name: "b"})
		for version, err := range store.History(ctx, record, 1, false, time.Minute) {
			c.must(err)
			fmt.Fprintf(&transcript, "history: %d %q, deleted %t\n", version.Number, version.Value, version.Deleted)
		}
		const want = `exists false: 0 ""
won true: 1 "one"
won false: 1 "one"
won false: 1 "one"
won true: 2 "two"
exists true: 2 "two"
won true: 3 ""
exists false: 3 ""
won true: 1 ""
won true: 1 ""
history: 2 "two", deleted false
history: 3 "", deleted true
`
		if transcript.String() != want {
			t.Fatal(transcript.String())
		}
		c.eventually("the list has what exists", func() bool {
			return slices.Equal(c.names(store, owner), []string{"b", "z"})
		})
	}
}

func (c *committee) names(store *recordstore.Store, owner records.Owner) (names []string) {
	for name, err := range store.List(c.t.Context(), owner) {
		c.must(err)
		names = append(names, name)
	}
	return names
}

func TestOfRacingUpdatesOneWinsAndAWatcherSeesEach(t *testing.T) {
	const races = 12
	c, ctx := newCommittee(t, Network{Application: records.Name}, 0, 1, 2, 3), untilHung(t)
	key, owner := newOwner()
	var watchers sync.WaitGroup
	defer watchers.Wait()
	for _, store := range c.stores() {
		watchers.Go(func() {
			next := uint64(1)
			record := records.Record{Owner: owner, Name: "r"}
			for version, err := range store.History(ctx, record, 0, true, time.Minute) {
				if err != nil || version.Number != next {
					t.Errorf("watched version %d for %d: %v", version.Number, next, err)
				}
				next++
				if next > races {
					return
				}
			}
		})
	}
	for at := range uint64(races) {
		var racers sync.WaitGroup
		var versions [2]records.Version
		var won [2]bool
		var errs [2]error
		for racer, store := range c.stores() {
			racers.Go(func() {
				request := recordstore.Write{Name: "r", Value: []byte("same"), At: &at}
				versions[racer], won[racer], errs[racer] = store.Write(ctx, key, request)
			})
		}
		racers.Wait()
		err := errors.Join(errs[:]...)
		if err != nil || won[0] == won[1] || versions[0].Hash != versions[1].Hash || versions[0].Number != at+1 {
			t.Errorf("at %d: won %v, with %v: %v", at, won, versions, err)
		}
	}
}

func TestAnOwnersNamesComeInPages(t *testing.T) {
	c, ctx := newCommittee(t, Network{Application: records.Name}, 0, 1, 2), untilHung(t)
	key, owner := newOwner()
	var updates [][]byte
	var want []string
	network := c.verifier().Trust.Network()
	for number := range 1100 {
		record := records.Record{Owner: owner, Name: fmt.Sprintf("%04d", number)}
		u := records.Update{Record: record, Version: 1, Deleted: number == 999}
		data, _ := u.Sign(network, key)
		updates = append(updates, data)
		if !u.Deleted {
			want = append(want, u.Name)
		}
	}
	_, err := c.api[0].Submit(ctx, updates, client.ForOutcome)
	c.must(err)
	if got := c.names(recordstore.New(c.api[0]), owner); !slices.Equal(got, want) {
		t.Fatalf("got %d names", len(got))
	}
}

func TestAProgramSubmitsReadsAndFollowsInProcess(t *testing.T) {
	c, ctx := newCommittee(t, Network{}, 0, 1, 2), untilHung(t)
	running, stop := context.WithCancel(ctx)
	defer stop()
	n, err := Start(running, Options{Dir: c.dirs[3]})
	c.must(err)
	c.stops[3] = func() { stop(); n.Wait() }
	c.awaitReady(3)
	host := n.Host()
	c.put(0, "first", "ann")
	winner, err := host.Submit(ctx, write("first", "bob"))
	if err != nil || string(winner.Data) != string(write("first", "ann")) {
		t.Fatal(winner, err)
	}
	if winner, err := host.Read(ctx, "second"); winner != nil || err != nil {
		t.Fatal(winner, err)
	}
	_, err = host.Submit(ctx, []byte{9})
	if refusal, refused := errors.AsType[*app.Error](err); !refused || refusal.Status != 400 {
		t.Fatal(err)
	}
	var followed []spec.Index
	for decision, err := range host.Decisions(ctx, "") {
		if err != nil {
			break
		}
		followed = append(followed, decision.Index)
		if decision.Index == "first" {
			c.put(1, "second", "cat")
		} else {
			stop()
		}
	}
	if !slices.Equal(followed, []spec.Index{"first", "second"}) || ctx.Err() != nil {
		t.Fatal(followed, ctx.Err())
	}
}
