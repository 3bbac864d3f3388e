package wallet

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"casanova/impl/app/ledger"
	"casanova/impl/certified"
	"casanova/impl/client"
	"casanova/spec"
)

// validators is what paying needs from the network. A *client.Client implements it.
type validators interface {
	Account(ctx context.Context, account string) (client.Account, error)
	Read(ctx context.Context, index string) (*client.Decision, error)
	Submit(ctx context.Context, txs [][]byte, wait client.Wait) ([]client.Result, error)
	Status(ctx context.Context) (client.Status, error)
}

// PayCertified is Pay for a payer who trusts no single validator. The receipt is the certificate of
// the payment that has the sequence number.
//
// No certificate covers a balance. So a validator that overstates one can get the payment
// rejected; if so, put another validator first in the list. No validator can make the wallet
// pay twice, freeze the account, or report a false result.
func (w Wallet) PayCertified(
	ctx context.Context, c *certified.Client, to ledger.Account, amount uint64, sequence *uint64,
) (payment *ledger.Payment, result client.Result, receipt *client.Certificate, err error) {
	if name := c.Trust.Application(); name != ledger.Name {
		return nil, result, nil, fmt.Errorf("only the ledger has payments, and this network runs %s", name)
	}
	source := &certifiedLedger{Client: c, owner: w.Account(), amount: amount, sequence: sequence}
	if payment, result, err = w.pay(ctx, source, to, amount, sequence); err != nil {
		return payment, result, nil, err
	}
	return payment, result, source.last, nil
}

// certifiedLedger implements validators for one payment, and believes only certificates.
type certifiedLedger struct {
	*certified.Client
	owner    ledger.Account
	amount   uint64
	sequence *uint64
	// last is the latest certificate of one of the owner's indexes.
	last *client.Certificate
}

func (l *certifiedLedger) Status(context.Context) (client.Status, error) {
	return client.Status{Network: fmt.Sprintf("%x", l.Trust.Network())}, nil
}

func (l *certifiedLedger) Read(ctx context.Context, index string) (_ *client.Decision, err error) {
	if l.last, err = l.Client.Read(ctx, index); err != nil || l.last.Winner == "" {
		return nil, err
	}
	return &client.Decision{Index: index, ID: l.last.Winner, Data: l.last.Data, Outcome: l.last.Outcome}, nil
}

func (l *certifiedLedger) Submit(ctx context.Context, txs [][]byte, _ client.Wait) ([]client.Result, error) {
	p, err := ledger.Decode(txs[0])
	if err == nil {
		l.last, err = l.Client.Submit(ctx, string(p.From.Index(p.Sequence)), txs[0])
	}
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(l.last.Data, txs[0]) {
		return []client.Result{{State: client.Lost}}, nil
	}
	return []client.Result{{ID: l.last.Winner, Index: l.last.Index, State: client.Won, Outcome: l.last.Outcome}}, nil
}

// Account checks, by certificates, each transaction that a payment would follow. A payment
// that followed an invented one would wait for ever.
func (l *certifiedLedger) Account(ctx context.Context, name string) (client.Account, error) {
	return certified.Ask(ctx, l.Client, func(ctx context.Context, s certified.Source) (client.Account, error) {
		account, err := s.API.Account(ctx, name)
		if err == nil && len(account.Credits) > ledger.MaxClaims {
			err = errors.New("it listed more credits than a payment can claim")
		}
		if err == nil {
			err = l.checkNext(ctx, s, account.Next)
		}
		for _, credit := range account.Credits {
			if err == nil {
				err = l.checkCredit(ctx, s, credit)
			}
		}
		isRetry := l.sequence != nil && *l.sequence < account.Next
		if err != nil || isRetry {
			return account, err
		}
		err = canPay(account, l.amount)
		if err != nil {
			// Ask believes a refusal only if every validator gives one.
			return account, &client.Error{Code: "too_little", Message: err.Error()}
		}
		return account, nil
	})
}

// checkNext fails unless next is the first sequence number without a winner.
func (l *certifiedLedger) checkNext(ctx context.Context, s certified.Source, next uint64) error {
	if next > 0 {
		if _, _, err := paymentAt(ctx, s, l.owner, next-1); err != nil {
			return err
		}
	}
	proof, err := s.Read(ctx, string(l.owner.Index(next)))
	if err == nil && proof.Winner != "" {
		return errors.New("its account lags behind")
	}
	return err
}

func paymentAt(
	ctx context.Context, s certified.Source, from ledger.Account, sequence uint64,
) (ledger.Payment, *client.Certificate, error) {
	proof, err := s.Read(ctx, string(from.Index(sequence)))
	if err != nil {
		return ledger.Payment{}, nil, err
	}
	if proof.Winner == "" {
		return ledger.Payment{}, nil, errors.New("it reported a payment that has not been made")
	}
	p, err := ledger.Decode(proof.Data)
	return p, proof, err
}

func (l *certifiedLedger) checkCredit(ctx context.Context, s certified.Source, credit client.Credit) error {
	var from ledger.Account
	if err := from.UnmarshalText([]byte(credit.From)); err != nil {
		return err
	}
	p, proof, err := paymentAt(ctx, s, from, credit.Sequence)
	if err != nil {
		return err
	}
	isAccepted := proof.Winner == credit.ID && proof.Outcome == spec.Accepted
	if !isAccepted || p.To != l.owner || p.Amount != credit.Amount {
		return errors.New("it listed a false credit")
	}
	return nil
}
