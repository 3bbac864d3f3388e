// Package ledger is an application of signed payments.
//
// A payment's index is its sender and sequence number, so a double spend is a
// conflict and nothing else is. Money reaches its recipient in two steps: the
// sender pays, and a later payment of the recipient claims it. A balance thus
// depends only on what a payment follows, and needs no total order.
package ledger

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"

	curve25519 "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"casanova/impl/app"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// Name selects this application in a genesis file.
const Name = "ledger"

// MaxSupply bounds the sum of all balances, so that every amount is exact in JSON.
const MaxSupply = 1<<53 - 1

// Settings is the ledger's part of a genesis file.
type Settings struct {
	Balances map[Account]uint64 `json:"balances"`
}

// Ledger is the application.
type Ledger struct {
	network app.NetworkID
	opening map[Account]uint64
}

// New is the application's app.Factory. The result is a *Ledger.
func New(network app.NetworkID, raw json.RawMessage) (app.Application, error) {
	var settings Settings
	if len(raw) > 0 {
		if err := jsonfile.Unmarshal(raw, &settings); err != nil {
			return nil, err
		}
	}
	var supply uint64
	for _, balance := range settings.Balances {
		if balance > MaxSupply-supply {
			return nil, fmt.Errorf("the balances add up to more than the limit of %d", uint64(MaxSupply))
		}
		supply += balance
	}
	if supply == 0 {
		return nil, errors.New("the ledger has no money: give an account an opening balance")
	}
	return &Ledger{network, settings.Balances}, nil
}

// Index implements app.Application. A payment follows its claims, and whatever won the sender's
// previous index. It does not name that winner, so a rejected payment does not freeze the account.
func (*Ledger) Index(data []byte) (spec.Index, []spec.Dependency, error) {
	p, err := Decode(data)
	if err != nil {
		return "", nil, err
	}
	var after []spec.Dependency
	for _, claim := range p.Claims {
		// Such a payment would wait for itself, and freeze the account.
		if claim.From == p.From && claim.Sequence >= p.Sequence {
			return "", nil, errors.New("the payment claims one that its own sender has not made yet")
		}
		after = append(after, spec.Dependency{Index: claim.From.Index(claim.Sequence), ID: claim.ID})
	}
	if p.Sequence > 0 {
		after = append(after, spec.Dependency{Index: p.From.Index(p.Sequence - 1)})
	}
	return p.From.Index(p.Sequence), after, nil
}

// Verify implements app.Application. Under the rules of ZIP 215, a batch passes exactly if
// each of its signatures would.
func (l *Ledger) Verify(txs []spec.Transaction) error {
	batch := curve25519.NewBatchVerifierWithCapacity(len(txs)).ForceNoPublicKeyExpansion()
	zip215 := &curve25519.Options{Verify: curve25519.VerifyOptionsZIP_215}
	var text []byte
	for _, tx := range txs {
		body, signature := tx.Data[:len(tx.Data)-ed25519.SignatureSize], tx.Data[len(tx.Data)-ed25519.SignatureSize:]
		text = signedText(text[:0], l.network, body)
		batch.AddWithOptions(body[1:1+len(Account{})], text, signature, zip215)
	}
	if len(txs) > 0 && !batch.VerifyBatchOnly(nil) {
		return errors.New("a payment is not signed by its sender for this network")
	}
	return nil
}

// Check implements app.Application. The notes that it reads were written for
// the sender's earlier payments and for the claimed ones, all of which tx follows.
func (l *Ledger) Check(tx spec.Transaction, _ func() []spec.Precedent, notes app.Notes) bool {
	p, _ := Decode(tx.Data)
	own := l.accountState(notes, p.From)
	available, claimed := claimable(notes, p)
	accepted := claimed && p.Amount <= own.balance+available
	if !accepted {
		return false
	}
	for _, claim := range p.Claims {
		notes.Set(creditKey(p.From, claim), nil)
	}
	own.balance, own.next = own.balance+available-p.Amount, p.Sequence+1
	notes.Set(accountKey(p.From), wire.Append(nil, accountLayout, &own))
	if p.Amount > 0 {
		credit := Credit{Claim{p.From, p.Sequence, tx.ID}, p.Amount}
		notes.Set(creditKey(p.To, credit.Claim), wire.Append(nil, creditLayout, &credit))
	}
	return true
}

// claimable adds up a payment's claims. It reports false if one is for someone
// else, was claimed before, or is repeated.
func claimable(notes app.Notes, p Payment) (total uint64, ok bool) {
	for at, claim := range p.Claims {
		note := notes.Get(creditKey(p.From, claim))
		for _, earlier := range p.Claims[:at] {
			if earlier == claim {
				return 0, false
			}
		}
		if note == nil {
			return 0, false
		}
		total += mustDecode(note, creditLayout).Amount
	}
	return total, true
}
