// Package wallet keeps a key of the ledger application, and pays with it.
package wallet

import (
	"cmp"
	"context"
	"crypto"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/internal/curve"
	"casanova/impl/internal/keyfile"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

const format = "casanova-wallet/1"

// Wallet is one account's key. It keeps no other state.
type Wallet struct{ key ed25519.PrivateKey }

// Create makes a wallet in a new file with mode 0600.
func Create(path string) (Wallet, error) {
	key, err := keyfile.Create(path, format)
	return Wallet{key}, err
}

// Open reads a wallet.
func Open(path string) (Wallet, error) {
	key, err := keyfile.Read(path, format)
	return Wallet{key}, err
}

// Account is the wallet's public key.
func (w Wallet) Account() ledger.Account { return ledger.Account(w.key.Public().(ed25519.PublicKey)) }

// Signer is the wallet's key, which can also own records.
func (w Wallet) Signer() crypto.Signer { return w.key }

// Pay claims what it can, pays, and waits for the outcome. It returns a payment
// with an error if that payment may still take effect. To retry, pass its
// sequence number: the call then pays at most once, and otherwise reports the
// payment that has the number.
func (w Wallet) Pay(
	ctx context.Context, c *client.Client, to ledger.Account, amount uint64, sequence *uint64,
) (*ledger.Payment, client.Result, error) {
	return w.pay(ctx, c, to, amount, sequence)
}

func (w Wallet) pay(
	ctx context.Context, c validators, to ledger.Account, amount uint64, sequence *uint64,
) (*ledger.Payment, client.Result, error) {
	// A validator of an earlier release would take the payment, and the money would be lost.
	if err := curve.CheckTyped(to[:]); err != nil {
		return nil, client.Result{}, fmt.Errorf("the recipient %s is unusable: %w", to, err)
	}
	p := ledger.Payment{From: w.Account(), To: to, Amount: amount}
	account, err := w.findNextSequence(ctx, c, &p.Sequence)
	var data []byte
	switch {
	case err != nil:
	case sequence != nil && *sequence > p.Sequence:
		err = fmt.Errorf("the account's next sequence number is %d, not %d", p.Sequence, *sequence)
	case sequence != nil && *sequence < p.Sequence:
		p.Sequence = *sequence
		result, err := resultAtIndex(ctx, c, p)
		return &p, result, err
	default:
		data, err = w.sign(ctx, c, &p, account)
	}
	if err != nil {
		return nil, client.Result{}, err
	}
	results, err := c.Submit(ctx, [][]byte{data}, client.ForOutcome)
	if err != nil {
		return &p, client.Result{}, err
	}
	if results[0].State == client.Lost {
		// An earlier attempt with other claims may be what won.
		results[0], err = resultAtIndex(ctx, c, p)
	}
	return &p, results[0], err
}

// resultAtIndex reads the winner of p's index. It reports p as won if that winner pays the
// same amount to the same account.
func resultAtIndex(ctx context.Context, c validators, p ledger.Payment) (client.Result, error) {
	winner, err := c.Read(ctx, string(p.From.Index(p.Sequence)))
	if err != nil || winner == nil {
		return client.Result{}, cmp.Or(err, errors.New("the validator has lost a decision"))
	}
	if made, _ := ledger.Decode(winner.Data); made.To == p.To && made.Amount == p.Amount {
		return client.Result{ID: winner.ID, Index: winner.Index, State: client.Won, Outcome: winner.Outcome}, nil
	}
	return client.Result{Index: winner.Index, State: client.Lost, Winner: winner.ID, Outcome: winner.Outcome}, nil
}

// findNextSequence sets sequence to the first free number, and returns the account as of
// then. The validator's account may lag, but its reads of indexes do not.
func (w Wallet) findNextSequence(ctx context.Context, c validators, sequence *uint64) (client.Account, error) {
	for {
		account, err := c.Account(ctx, w.Account().String())
		if err != nil {
			return account, err
		}
		*sequence = max(*sequence, account.Next)
		taken, err := c.Read(ctx, string(w.Account().Index(*sequence)))
		if err != nil || taken == nil {
			return account, err
		}
		if taken.Outcome == spec.Pending {
			return account, fmt.Errorf("payment %d of this account still waits for one that it follows", *sequence)
		}
		*sequence++
	}
}

func canPay(account client.Account, amount uint64) error {
	funds := account.Balance
	for _, credit := range account.Credits {
		funds += credit.Amount
	}
	if funds < amount && account.More {
		return fmt.Errorf("one payment can claim only %d credits, which makes %d; "+
			"pay 0 to yourself to claim them first", ledger.MaxClaims, funds)
	} else if funds < amount {
		return fmt.Errorf("the account has %d, which is less than %d", funds, amount)
	}
	return nil
}

func (w Wallet) sign(ctx context.Context, c validators, p *ledger.Payment, account client.Account) ([]byte, error) {
	if err := canPay(account, p.Amount); err != nil {
		return nil, err
	}
	for _, credit := range account.Credits {
		id, err := hex.DecodeString(credit.ID)
		claim := ledger.Claim{Sequence: credit.Sequence, ID: spec.TxID(id)}
		if errors.Join(err, claim.From.UnmarshalText([]byte(credit.From))) != nil || len(id) != wire.HashSize {
			return nil, errors.New("the validator listed a malformed credit")
		}
		p.Claims = append(p.Claims, claim)
	}
	status, err := c.Status(ctx)
	if err != nil {
		return nil, err
	}
	network, err := hex.DecodeString(status.Network)
	if err != nil || len(network) != wire.HashSize {
		return nil, errors.New("the validator gave a malformed network id")
	}
	return p.Sign(app.NetworkID(network), w.key), nil
}
