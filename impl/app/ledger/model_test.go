package ledger

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"iter"
	"maps"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/app"
	"casanova/impl/core"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

type mapNotes map[string][]byte

func (n mapNotes) Get(key string) []byte { return n[key] }

func (n mapNotes) Set(key string, value []byte) {
	n[key] = value
	if value == nil {
		delete(n, key)
	}
}

func (n mapNotes) Scan(prefix string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for _, key := range slices.Sorted(maps.Keys(n)) {
			if strings.HasPrefix(key, prefix) && !yield(key, n[key]) {
				return
			}
		}
	}
}

// The accounts differ in one byte, at either end, so that a key cut short confuses two.
var accounts = []Account{{}, {0: 1}, {31: 1}}

// unsigned has room for a signature, which only Verify looks at.
func unsigned(p Payment) []byte {
	return append(wire.Append([]byte{paymentVersion}, paymentLayout, &p), make([]byte, ed25519.SignatureSize)...)
}

// bank runs a ledger beside a model: the rules of docs/api.md, in numbers that cannot overflow.
type bank struct {
	ledger *Ledger
	notes  mapNotes
	// accepted has the winners that the ledger accepted, as the core would.
	accepted map[spec.Index]spec.TxID

	supply         uint64
	balance        map[Account]uint64
	next, nextFree map[Account]uint64
	unclaimed      map[Claim]Payment
	history        []Claim
	verdicts       map[string]int
}

func newBank(t *rapid.T, verdicts map[string]int) *bank {
	b := &bank{
		notes: mapNotes{}, accepted: map[spec.Index]spec.TxID{}, balance: map[Account]uint64{},
		next: map[Account]uint64{}, nextFree: map[Account]uint64{}, unclaimed: map[Claim]Payment{}, verdicts: verdicts,
	}
	b.supply = rapid.OneOf(rapid.Uint64Range(1000, MaxSupply), rapid.Just[uint64](MaxSupply)).Draw(t, "supply")
	b.balance[accounts[1]] = rapid.Uint64Range(0, b.supply).Draw(t, "second balance")
	b.balance[accounts[0]] = b.supply - b.balance[accounts[1]]
	settings, _ := json.Marshal(Settings{b.balance})
	application, err := New(app.NetworkID{}, settings)
	if err != nil {
		t.Fatal(err)
	}
	b.ledger = application.(*Ledger)
	return b
}

// judge also returns what the sender has once the claims are added.
func (b *bank) judge(p Payment) (verdict string, funds *big.Int) {
	funds = new(big.Int).SetUint64(b.balance[p.From])
	for at, claim := range p.Claims {
		credit, isOpen := b.unclaimed[claim]
		switch {
		case !slices.Contains(b.history, claim):
			return "invented claim", funds
		case !isOpen:
			return "spent or rejected claim", funds
		case credit.To != p.From:
			return "another's claim", funds
		case slices.Contains(p.Claims[:at], claim):
			return "repeated claim", funds
		}
		funds.Add(funds, new(big.Int).SetUint64(credit.Amount))
	}
	if funds.Cmp(new(big.Int).SetUint64(p.Amount)) < 0 {
		return "overdraft", funds
	}
	return "accepted", funds
}

// run does the core's part too: a dependency with an id must name an accepted winner.
func (b *bank) run(t *rapid.T, p Payment) (id spec.TxID, accepted bool) {
	data := unsigned(p)
	index, after, err := b.ledger.Index(data)
	if err != nil || index != p.From.Index(p.Sequence) {
		t.Fatalf("%+v has the index %q: %v", p, index, err)
	}
	if p.Sequence > 0 && !slices.Contains(after, spec.Dependency{Index: p.From.Index(p.Sequence - 1)}) {
		t.Fatalf("%+v does not follow its sender's previous payment", p)
	}
	sum := sha256.Sum256(data)
	id = spec.TxID(sum[:])
	isFalse := func(d spec.Dependency) bool { return d.ID != "" && b.accepted[d.Index] != d.ID }
	if slices.ContainsFunc(after, isFalse) || !b.ledger.Check(spec.Transaction{ID: id, Data: data}, nil, b.notes) {
		return id, false
	}
	b.accepted[index] = id
	return id, true
}

func (b *bank) pay(t *rapid.T, p Payment) {
	p.Sequence = b.nextFree[p.From]
	b.nextFree[p.From]++
	verdict, funds := b.judge(p)
	b.verdicts[verdict]++
	id, accepted := b.run(t, p)
	if accepted != (verdict == "accepted") {
		t.Fatalf("accepted is %v, and the model says %q of %+v", accepted, verdict, p)
	}
	own := Claim{p.From, p.Sequence, id}
	b.history = append(b.history, own)
	if !accepted {
		return
	}
	for _, claim := range p.Claims {
		delete(b.unclaimed, claim)
	}
	b.balance[p.From], b.next[p.From] = funds.Uint64()-p.Amount, p.Sequence+1
	if p.Amount > 0 {
		b.unclaimed[own] = p
	}
}

func (b *bank) creditsOf(account Account) (claims []Claim) {
	for _, claim := range b.history {
		if credit, isOpen := b.unclaimed[claim]; isOpen && credit.To == account {
			claims = append(claims, claim)
		}
	}
	return claims
}

// drawClaims takes some sound claims, and may put a doubtful one anywhere among them.
func (b *bank) drawClaims(t *rapid.T, from Account) []Claim {
	claims := b.creditsOf(from)
	claims = claims[:min(len(claims), MaxClaims)]
	claims = claims[rapid.IntRange(0, len(claims)).Draw(t, "left unclaimed"):]
	if len(b.history) == 0 || rapid.Bool().Draw(t, "sound") {
		return claims
	}
	claims = claims[:min(len(claims), MaxClaims-1)]
	source := b.history
	if len(claims) > 0 && rapid.Bool().Draw(t, "from its own claims") {
		source = claims
	}
	at := rapid.IntRange(0, len(source)-1).Draw(t, "doubtful")
	doubtful := source[at]
	if rapid.Bool().Draw(t, "false id") {
		id := []byte(doubtful.ID)
		id[rapid.IntRange(0, len(id)-1).Draw(t, "byte")] ^= 1
		claims = slices.DeleteFunc(claims, func(other Claim) bool { return other == doubtful })
		doubtful.ID = spec.TxID(id)
	}
	return slices.Insert(claims, len(claims)-rapid.IntRange(0, len(claims)).Draw(t, "before the end"), doubtful)
}

func (b *bank) drawPayment(t *rapid.T) Payment {
	account := rapid.SampledFrom(accounts)
	p := Payment{From: account.Draw(t, "from"), To: account.Draw(t, "to")}
	p.Claims = b.drawClaims(t, p.From)
	_, funds := b.judge(p)
	all := funds.Uint64()
	p.Amount = rapid.OneOf(
		rapid.Uint64Range(0, all), rapid.Uint64Range(all, all+1), rapid.Uint64(),
		// These wrap round to a small amount in a signed or a shorter number.
		rapid.SampledFrom([]uint64{all + 1<<32, 1 << 63, 1<<63 + all, math.MaxUint64}),
	).Draw(t, "amount")
	return p
}

func (b *bank) audit(t *rapid.T) {
	var total uint64
	for _, account := range accounts {
		got, credits := b.ledger.Statement(b.notes, account), b.creditsOf(account)
		if got.Balance != b.balance[account] || got.Next != b.next[account] ||
			len(got.Credits) != min(len(credits), MaxClaims) || got.More != (len(credits) > MaxClaims) {
			t.Fatalf("got %+v, want a balance of %d, next %d and %d credits",
				got, b.balance[account], b.next[account], len(credits))
		}
		for _, credit := range got.Credits {
			if want := b.unclaimed[credit.Claim]; want.To != account || want.Amount != credit.Amount {
				t.Fatalf("the credit %+v is not for the payment %+v", credit, want)
			}
		}
		total += got.Balance
		for _, note := range b.notes.Scan(creditPrefix(account)) {
			total += mustDecode(note, creditLayout).Amount
		}
	}
	if total != b.supply {
		t.Fatalf("there is %d in all, of a supply of %d", total, b.supply)
	}
}

func TestTheLedgerAgreesWithAModelAndConservesMoney(t *testing.T) {
	verdicts := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		b, account := newBank(t, verdicts), rapid.SampledFrom(accounts)
		t.Repeat(map[string]func(*rapid.T){
			"":          b.audit,
			"pay":       func(t *rapid.T) { b.pay(t, b.drawPayment(t)) },
			"pay again": func(t *rapid.T) { b.pay(t, b.drawPayment(t)) },
			"pay one account many times": func(t *rapid.T) {
				p := Payment{From: account.Draw(t, "from"), To: account.Draw(t, "to"), Amount: 1}
				wanted := rapid.SampledFrom([]int{2, MaxClaims, MaxClaims + 1}).Draw(t, "credits")
				for range wanted - len(b.creditsOf(p.To)) {
					b.pay(t, p)
				}
			},
			// As many rejected payments would, to a number that is an earlier one if cut short.
			"use up numbers": func(t *rapid.T) {
				b.nextFree[account.Draw(t, "from")] += 1<<(8*rapid.IntRange(1, 6).Draw(t, "bytes")) - 1
			},
		})
	})
	if len(verdicts) != 6 {
		t.Fatalf("the runs reached only %v", verdicts)
	}
}

func TestAPaymentClaimsUpTo63AndOnlyEarlierOnesOfItsSender(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := Payment{From: accounts[0], Sequence: rapid.Uint64Range(1, math.MaxUint64-1).Draw(t, "sequence")}
		other := Claim{accounts[2], p.Sequence, spec.TxID(bytes.Repeat([]byte{1}, 32))}
		for _, count := range []int{rapid.IntRange(1, 62).Draw(t, "claims"), 63, 64} {
			at := count - 1 - rapid.IntRange(0, count-1).Draw(t, "before the end")
			for _, claimed := range []uint64{p.Sequence - 1, p.Sequence, p.Sequence + 1} {
				p.Claims = slices.Repeat([]Claim{other}, count)
				p.Claims[at] = Claim{p.From, claimed, other.ID}
				_, after, err := new(Ledger).Index(unsigned(p))
				if (err == nil) != (count <= 63 && claimed < p.Sequence) || err == nil && len(after) != count+1 {
					t.Fatalf("claim %d of %d, of number %d: %d dependencies, %v",
						at, count, claimed, len(after), err)
				}
			}
		}
	})
}

// The engine turns this panic, and no other, into an error with a remedy.
func TestADamagedNoteIsAFailureOfTheStore(t *testing.T) {
	for _, key := range []string{accountKey(accounts[0]), creditKey(accounts[0], Claim{})} {
		func() {
			defer func() {
				failure := recover()
				if _, isOfTheStore := failure.(*core.StoreError); !isOfTheStore {
					t.Errorf("the note %.1s gives %#v", key, failure)
				}
			}()
			new(Ledger).Statement(mapNotes{key: {1}}, accounts[0])
		}()
	}
}

func TestOpeningBalancesAreBoundedHoweverTheyAreSplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first := rapid.Uint64Range(0, MaxSupply).Draw(t, "first")
		second := rapid.Uint64Range(0, MaxSupply-first).Draw(t, "second")
		rest := MaxSupply - first - second
		// With the last two, the sum wraps round.
		for _, third := range []uint64{rest, rest + 1, math.MaxUint64, math.MaxUint64 - first/2} {
			balances := map[Account]uint64{accounts[0]: first, accounts[1]: second, accounts[2]: third}
			settings, _ := json.Marshal(Settings{balances})
			if _, err := New(app.NetworkID{}, settings); (err == nil) != (third == rest) {
				t.Fatalf("%d, %d and %d give %v", first, second, third, err)
			}
		}
	})
}
