package ledger

import (
	"encoding/binary"
	"fmt"

	"casanova/impl/app"
	"casanova/impl/core"
	"casanova/impl/internal/wire"
)

// Credit is an accepted payment that its recipient has not claimed.
type Credit struct {
	Claim
	Amount uint64
}

// Statement is an account as one validator knows it, which may lag.
type Statement struct {
	// Balance is what remains after the last accepted payment.
	Balance uint64
	// Next is the sequence number after that payment. Rejected ones may hold it
	// and those that follow.
	Next uint64
	// Credits has up to MaxClaims unclaimed payments, and More is set if there are others.
	Credits []Credit
	More    bool
}

// Statement reads an account from a validator's notes.
func (l *Ledger) Statement(notes app.Notes, account Account) Statement {
	own := l.accountState(notes, account)
	statement := Statement{Balance: own.balance, Next: own.next}
	for _, note := range notes.Scan(creditPrefix(account)) {
		if len(statement.Credits) == MaxClaims {
			statement.More = true
			break
		}
		statement.Credits = append(statement.Credits, mustDecode(note, creditLayout))
	}
	return statement
}

// The ledger keeps two kinds of note:
//
//	's' account                     the accountState of one that has paid
//	'c' recipient sender sequence   a Credit

// accountState is an account after its last accepted payment.
type accountState struct{ balance, next uint64 }

func (l *Ledger) accountState(notes app.Notes, account Account) accountState {
	if note := notes.Get(accountKey(account)); note != nil {
		return mustDecode(note, accountLayout)
	}
	return accountState{balance: l.opening[account]}
}

func accountKey(account Account) string   { return "s" + string(account[:]) }
func creditPrefix(account Account) string { return "c" + string(account[:]) }

func creditKey(to Account, claim Claim) string {
	key := append(append(append(make([]byte, 0, 80), 'c'), to[:]...), claim.From[:]...)
	return string(binary.BigEndian.AppendUint64(key, claim.Sequence))
}

func accountLayout(c *wire.Codec, s *accountState) {
	wire.Uint(c, &s.balance)
	wire.Uint(c, &s.next)
}

func creditLayout(c *wire.Codec, credit *Credit) {
	claimLayout(c, &credit.Claim)
	wire.Uint(c, &credit.Amount)
}

func mustDecode[T any](note []byte, layout wire.Layout[T]) T {
	value, err := wire.Decode(note, layout)
	if err != nil {
		// Panic as the notes themselves do, so that the validator stops with a remedy.
		panic(&core.StoreError{Err: fmt.Errorf("a note of the ledger is damaged: %w", err)})
	}
	return value
}
