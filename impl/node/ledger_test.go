package node

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/internal/home"
	"casanova/spec"
)

type bank struct {
	*committee
	network  app.NetworkID
	keys     map[ledger.Account]ed25519.PrivateKey
	accounts []ledger.Account
}

// newBank opens three accounts with 100 each.
func newBank(t *testing.T) *bank {
	b := &bank{keys: map[ledger.Account]ed25519.PrivateKey{}}
	settings := ledger.Settings{Balances: map[ledger.Account]uint64{}}
	for number := range byte(3) {
		key := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{number}, 32))
		account := ledger.Account(key.Public().(ed25519.PublicKey))
		b.keys[account], settings.Balances[account], b.accounts = key, 100, append(b.accounts, account)
	}
	raw, _ := json.Marshal(settings)
	b.committee = newCommittee(t, Network{Application: ledger.Name, Settings: raw}, 0, 1, 2, 3)
	h, _ := home.Read(b.dirs[0])
	b.network = h.Genesis.ID()
	return b
}

func (b *bank) sign(p ledger.Payment) []byte { return p.Sign(b.network, b.keys[p.From]) }

func claimOf(p ledger.Payment, result client.Result) ledger.Claim {
	id, _ := hex.DecodeString(result.ID)
	return ledger.Claim{From: p.From, Sequence: p.Sequence, ID: spec.TxID(id)}
}

func TestPaymentsThatNoValidatorTakes(t *testing.T) {
	b := newBank(t)
	ann, bob := b.accounts[0], b.accounts[1]
	honest := b.sign(ledger.Payment{From: bob, To: ann})
	for want, tx := range map[string][]byte{
		"transaction 1: a payment is not signed": ledger.Payment{
			From: ann, To: bob, Amount: 1,
		}.Sign(b.network, b.keys[bob]),
		"for this network": ledger.Payment{
			From: ann, To: bob, Amount: 1,
		}.Sign(app.NetworkID{}, b.keys[ann]),
		"has not made yet": b.sign(ledger.Payment{
			From: ann, Claims: []ledger.Claim{{From: ann, ID: spec.TxID(bob[:])}},
		}),
		"malformed":                  honest[:70],
		client.CodeUnknownDependency: b.sign(ledger.Payment{From: ann, To: bob, Sequence: 5}),
	} {
		_, err := b.api[0].Submit(t.Context(), [][]byte{honest, tx}, client.ForOutcome)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The oracle is a plain bank that sees the payments one after another.
func TestTheLedgerAgreesWithAPlainBank(t *testing.T) {
	b, random := newBank(t), rand.New(rand.NewPCG(1, 1))
	balance, next := map[ledger.Account]uint64{}, map[ledger.Account]uint64{}
	for _, account := range b.accounts {
		balance[account] = 100
	}
	unclaimed, seen := map[ledger.Claim]ledger.Payment{}, map[string]int{}
	var history []ledger.Claim
	for step := range 120 {
		p := ledger.Payment{
			From: b.accounts[random.IntN(3)], To: b.accounts[random.IntN(3)], Amount: uint64(1 + random.IntN(40)),
		}
		p.Sequence = next[p.From]
		next[p.From]++
		for _, claim := range history {
			credit, open := unclaimed[claim]
			isClaimable := open && credit.To == p.From
			if isClaimable && random.IntN(4) == 0 || random.IntN(8*len(history)) == 0 {
				p.Claims = append(p.Claims, claim)
			}
		}
		if step%10 == 9 && len(p.Claims) > 0 {
			p.Claims = append(p.Claims, p.Claims[0])
		}
		rival := p
		rival.Amount++
		p, result := b.spendTwice(step, p, rival)
		history = append(history, claimOf(p, result))

		funds, verdict := balance[p.From], "accepted"
		for at, claim := range p.Claims {
			credit, open := unclaimed[claim]
			if !open || credit.To != p.From {
				verdict = "bad claim"
				continue
			}
			funds += credit.Amount
			if slices.Contains(p.Claims[:at], claim) {
				verdict = "repeated claim"
			}
		}
		if verdict == "accepted" && funds < p.Amount {
			verdict = "overdraft"
		}
		seen[verdict]++
		if (result.Outcome == spec.Accepted) != (verdict == "accepted") {
			t.Fatalf("step %d is %s, but should be: %s", step, result.Outcome, verdict)
		}
		if verdict == "accepted" {
			for _, claim := range p.Claims {
				delete(unclaimed, claim)
			}
			balance[p.From], unclaimed[claimOf(p, result)] = funds-p.Amount, p
		}
	}
	if len(seen) != 4 {
		t.Fatalf("the run reached only %v", seen)
	}
	// One validator works out its notes again from its blocks.
	b.awaitIdle()
	b.stop(3)
	os.RemoveAll(filepath.Join(b.dirs[3], "data", "state"))
	b.start(3)
	for v := range 4 {
		var total uint64
		for _, account := range b.accounts {
			got, err := b.api[v].Account(t.Context(), account.String())
			total += got.Balance
			if err != nil || got.Balance != balance[account] {
				t.Fatalf("validator %d has %+v, want a balance of %d: %v", v, got, balance[account], err)
			}
			for _, credit := range got.Credits {
				total += credit.Amount
			}
		}
		if total != 300 {
			t.Fatalf("validator %d counts %d in all", v, total)
		}
	}
}

// spendTwice sends two payments with one index to two validators, and returns the winner.
func (b *bank) spendTwice(step int, payments ...ledger.Payment) (ledger.Payment, client.Result) {
	var results [2][]client.Result
	b.eventually("both validators answer", func() bool {
		var errs [2]error
		var both sync.WaitGroup
		for at, p := range payments {
			both.Go(func() {
				results[at], errs[at] = b.api[(step+at)%4].Submit(b.t.Context(), [][]byte{b.sign(p)}, client.ForOutcome)
			})
		}
		both.Wait()
		return errs == [2]error{}
	})
	won := slices.IndexFunc(results[:], func(r []client.Result) bool { return r[0].State == client.Won })
	if won < 0 || results[1-won][0].Winner != results[won][0].ID || results[0][0].Outcome != results[1][0].Outcome {
		b.t.Fatalf("a double spend gave %+v", results)
	}
	return payments[won], results[won][0]
}
