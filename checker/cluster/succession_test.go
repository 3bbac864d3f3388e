//go:build unix

package cluster

import (
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"casanova/checker/internal/history"
	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/devnet"
	"casanova/impl/node"
	"casanova/spec"
)

var longestPause = flag.Duration("pause", time.Minute, "fail if a request takes longer")

const accounts, openingBalance = 6, 1_000_000

// bank is a ledger on real processes, whose every payment is a double spend.
type bank struct {
	*testing.T
	*devnet.Devnet
	binary  string
	network app.NetworkID
	began   time.Time
	// inUse is read-locked while a client works, so that no validator is stopped under it.
	inUse   sync.RWMutex
	members []*devnet.Validator
	mutex   sync.Mutex
	history []history.Operation
}

func keyOf(account int) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%032d", account%accounts))
}

func accountOf(number int) ledger.Account { return ledger.Account(keyOf(number)[32:]) }

func (b *bank) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bank) casanova(args ...string) {
	b.Helper()
	if output, err := exec.Command(b.binary, args...).CombinedOutput(); err != nil {
		b.Fatalf("casanova %s: %v\n%s", strings.Join(args, " "), err, output)
	}
}

func (b *bank) await(v *devnet.Validator, what string, holds func(client.Status) bool) {
	b.Helper()
	if !eventually(b.Context(), patience, func(ctx context.Context) bool {
		status, err := (&client.Client{URL: v.API}).Status(ctx)
		return err == nil && holds(status)
	}) {
		b.Fatalf("%s is never %s", v.Name, what)
	}
}

func (b *bank) record(index spec.Index, request func(context.Context) (proposed, winner string, err error)) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	op := history.Operation{Index: string(index), Call: int64(time.Since(b.began))}
	var err error
	op.Proposed, op.Result, err = request(ctx)
	op.Return = int64(time.Since(b.began))
	if err != nil {
		b.Errorf("a client of %s gets %v", index, err)
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.history = append(b.history, op)
}

func (b *bank) read(api *client.Client, index spec.Index) {
	b.record(index, func(ctx context.Context) (_, winner string, err error) {
		decision, err := api.Read(ctx, string(index))
		if decision != nil {
			winner = decision.ID
		}
		return "", winner, err
	})
}

func (b *bank) pay(api *client.Client, from int, p ledger.Payment) {
	b.record(p.From.Index(p.Sequence), func(ctx context.Context) (proposed, winner string, err error) {
		results, err := api.Submit(ctx, [][]byte{p.Sign(b.network, keyOf(from))}, client.ForOutcome)
		if err != nil {
			return "", "", err
		}
		if results[0].Outcome != spec.Accepted {
			err = fmt.Errorf("the outcome %s", results[0].Outcome)
		}
		if results[0].State == client.Lost {
			return results[0].ID, results[0].Winner, err
		}
		return results[0].ID, results[0].ID, err
	})
}

func (b *bank) doubleSpend(from int, sequence uint64) {
	b.inUse.RLock()
	defer b.inUse.RUnlock()
	var racers sync.WaitGroup
	for racer, member := range rand.Perm(len(b.members))[:3] {
		api := &client.Client{URL: b.members[member].API}
		racers.Go(func() {
			if racer == 0 {
				b.read(api, accountOf(from).Index(sequence))
				return
			}
			if sequence > 0 {
				// A validator takes a payment only once it has the one before.
				b.read(api, accountOf(from).Index(sequence-1))
			}
			payer, payee := accountOf(from), accountOf(from+racer)
			b.pay(api, from, ledger.Payment{From: payer, Sequence: sequence, To: payee, Amount: uint64(racer)})
		})
	}
	racers.Wait()
}

// change follows the manual. The leaving are named by flags, or replaced by a newcomer of their name.
func (b *bank) change(joining []string, leaving []*devnet.Validator, flags ...string) {
	first, file := b.members[0], filepath.Join(b.TempDir(), "change.json")
	var joined []*devnet.Validator
	for _, name := range joining {
		v, err := b.Newcomer(name)
		b.must(err)
		b.casanova("committee", "show", "--api", first.API, "--save", filepath.Join(v.Dir, "epoch.json"))
		for _, member := range b.members {
			b.must(member.Allow(v))
		}
		b.must(v.Start(b.binary))
		b.must(v.AwaitReady(b.Context()))
		joined, flags = append(joined, v), append(flags, "--add", v.Card())
	}
	b.casanova(append([]string{"committee", "propose", file, "--api", first.API}, flags...)...)
	for _, member := range b.members {
		b.casanova("committee", "sign", file, "--dir", member.Dir, "--yes")
	}
	b.casanova("committee", "submit", file, "--api", first.API, "--timeout", "1m")
	for _, v := range joined {
		b.await(v, "a validator", func(s client.Status) bool { return s.Role == client.Validator && s.Ready })
	}
	b.inUse.Lock()
	b.members = slices.DeleteFunc(b.members, func(v *devnet.Validator) bool { return slices.Contains(leaving, v) })
	b.members = append(b.members, joined...)
	b.inUse.Unlock()
	for _, v := range leaving {
		b.await(v, "safe to stop", func(s client.Status) bool { return s.SafeToStop })
		b.must(v.Stop())
	}
}

// claimAll has each account claim what it has been paid, and returns the sum of the balances.
func (b *bank) claimAll(api *client.Client, payments []uint64) (sum uint64) {
	for from, count := range payments {
		b.read(api, accountOf(from).Index(count-1))
	}
	for from := 0; from < accounts && !b.Failed(); {
		account, err := api.Account(b.Context(), accountOf(from).String())
		b.must(err)
		if len(account.Credits) == 0 {
			sum, from = sum+account.Balance, from+1
			continue
		}
		p := ledger.Payment{From: accountOf(from), Sequence: account.Next, To: accountOf(from)}
		for _, credit := range account.Credits {
			sender, _ := ledger.ParseAccount(credit.From)
			id, _ := hex.DecodeString(credit.ID)
			p.Claims = append(p.Claims, ledger.Claim{From: sender, Sequence: credit.Sequence, ID: spec.TxID(id)})
		}
		b.pay(api, from, p)
	}
	return sum
}

func newBank(t *testing.T) *bank {
	b := &bank{T: t, binary: filepath.Join(t.TempDir(), "casanova"), began: time.Now()}
	build := exec.Command("go", "build", "-o", b.binary, "casanova/cmd/casanova")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	settings := ledger.Settings{Balances: map[ledger.Account]uint64{}}
	for number := range accounts {
		settings.Balances[accountOf(number)] = openingBalance
	}
	raw, err := json.Marshal(settings)
	b.must(err)
	b.Devnet, err = devnet.Create(t.TempDir(), node.Network{Application: ledger.Name, Settings: raw}, 4, 0)
	b.must(err)
	t.Cleanup(func() { b.Close() })
	b.members = slices.Clone(b.Validators[:3])
	for _, v := range b.members {
		b.must(v.Start(b.binary))
	}
	for _, v := range b.members {
		b.await(v, "ready", func(s client.Status) bool { hex.Decode(b.network[:], []byte(s.Network)); return s.Ready })
	}
	return b
}

func TestALedgerOutlivesEveryOneOfItsFirstValidators(t *testing.T) {
	b := newBank(t)
	first := slices.Clone(b.Validators)
	ctx, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop()
	payments := make([]uint64, accounts)
	for from := range accounts {
		clients.Go(func() {
			for ; payments[from] == 0 || ctx.Err() == nil && !t.Failed(); payments[from]++ {
				b.doubleSpend(from, payments[from])
			}
		})
	}
	faulty, err := devnet.StartCoalition(t.Context(), "collude", first[3:], time.Second)
	b.must(err)
	b.await(first[0], "sure of the fork", func(s client.Status) bool { return s.Peers[2].Shunned })
	faulty.Stop()

	b.change([]string{"ann", "bob", "cat"}, nil)
	b.change([]string{"dan"}, nil, "--remove", "v3")
	// A newcomer of the same name rotates the key.
	b.change([]string{"v2"}, first[2:3])
	b.change([]string{"eve", "fay"}, first[:2], "--remove", "v0,v1")
	stop()
	clients.Wait()

	last, err := (&client.Client{URL: b.members[0].API}).Committee(t.Context())
	b.must(err)
	if last.Epoch != 4 || len(last.Validators) != 7 || last.F != 2 || len(last.Convicted) > 0 {
		t.Errorf("the last committee is %+v", last)
	}
	if sum := b.claimAll(&client.Client{URL: b.members[6].API}, payments); sum != accounts*openingBalance {
		t.Errorf("the balances add up to %d", sum)
	}
	if verdict := history.Check(b.history, patience); verdict.Result != porcupine.Ok {
		t.Errorf("the history is %s: %v", verdict.Result, verdict.Witness)
	}
	var longest time.Duration
	for _, op := range b.history {
		longest = max(longest, time.Duration(op.Return-op.Call))
	}
	t.Logf("%d requests, of which the longest took %v", len(b.history), longest)
	if longest > *longestPause {
		t.Errorf("that is over %v", *longestPause)
	}
}
