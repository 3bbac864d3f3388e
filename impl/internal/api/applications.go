package api

import (
	"fmt"
	"net/http"

	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/internal/curve"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// This file has the routes of the register and the ledger. Other applications bring their own; see host.go.

func (s *server) wrongApplication(needed string) error {
	return fail(http.StatusBadRequest, "wrong_application",
		fmt.Sprintf("this route is for the %s application, and this network runs %s",
			needed, s.Home.Genesis.Application))
}

func (s *server) putKey(w http.ResponseWriter, r *http.Request) error {
	if s.Home.Genesis.Application != register.Name {
		return s.wrongApplication(register.Name)
	}
	return s.withBody(w, r, register.MaxValueBytes, func(value []byte) error {
		data, err := register.Encode(r.PathValue("key"), value)
		if err != nil {
			return badRequest(err)
		}
		txs, err := s.Codec.Transactions([][]byte{data})
		if err != nil {
			return badRequest(err)
		}
		result, err := s.decide(r.Context(), txs[0], engine.ForDecision)
		if err != nil {
			return err
		}
		if result.Winner.ID == txs[0].ID {
			return writeValue(w, http.StatusOK, data)
		}
		return writeValue(w, http.StatusConflict, result.Winner.Data)
	})
}

func (s *server) getKey(w http.ResponseWriter, r *http.Request) error {
	if s.Home.Genesis.Application != register.Name {
		return s.wrongApplication(register.Name)
	}
	result, err := s.read(r, "key")
	if err != nil {
		return err
	}
	return writeValue(w, http.StatusOK, result.Winner.Data)
}

func writeValue(w http.ResponseWriter, status int, tx []byte) error {
	_, value, err := register.Decode(tx)
	if err == nil {
		writeBytes(w, status, "application/octet-stream", value)
	}
	return err
}

// checkPayments refuses payments from or to an account for which nobody can sign, or
// everybody can. Such payments stay valid in blocks, since earlier releases take them.
func (s *server) checkPayments(txs []spec.Transaction) error {
	if _, ok := s.App.(*ledger.Ledger); !ok {
		return nil
	}
	for at, tx := range txs {
		payment, err := ledger.Decode(tx.Data)
		if err != nil {
			return fmt.Errorf("transaction %d: %w", at, err)
		}
		if err := curve.Check(payment.From[:]); err != nil {
			return fmt.Errorf("transaction %d: the sender %s is unusable: %w", at, payment.From, err)
		}
		if err := curve.Check(payment.To[:]); err != nil {
			return fmt.Errorf("transaction %d: the recipient %s is unusable: %w", at, payment.To, err)
		}
	}
	return nil
}

func (s *server) account(w http.ResponseWriter, r *http.Request) error {
	book, ok := s.App.(*ledger.Ledger)
	if !ok {
		return s.wrongApplication(ledger.Name)
	}
	account, err := ledger.ParseAccount(r.PathValue("account"))
	if err != nil {
		return badRequest(err)
	}
	var statement ledger.Statement
	look := func(notes store.Notes) { statement = book.Statement(notes, account) }
	if err := s.Engine.ReadNotes(r.Context(), look); err != nil {
		return err
	}
	reply := client.Account{Balance: statement.Balance, Next: statement.Next, More: statement.More}
	for _, c := range statement.Credits {
		reply.Credits = append(reply.Credits, client.Credit{
			From: c.From.String(), Sequence: c.Sequence, ID: hexID(c.ID), Amount: c.Amount,
		})
	}
	return writeJSON(w, http.StatusOK, reply)
}
