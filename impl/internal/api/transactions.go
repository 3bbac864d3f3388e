package api

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"casanova/impl/client"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

const (
	maxBatchBytes = 2 << 20
	maxBatchTxs   = 4096
)

var waits = map[client.Wait]engine.Wait{
	"":                engine.ForDecision,
	client.ForNothing: engine.ForNothing, client.ForDecision: engine.ForDecision, client.ForOutcome: engine.ForOutcome,
}

// batch is the transactions of a request. Decoding stops once there are too many.
type batch [][]byte

func (b *batch) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if token, err := decoder.ReadToken(); err != nil || token.Kind() != '[' {
		return errors.New("it is not a list")
	}
	for decoder.PeekKind() != ']' {
		if len(*b) == maxBatchTxs {
			return fmt.Errorf("it is over the limit of %d transactions", maxBatchTxs)
		}
		*b = append(*b, nil)
		if json.UnmarshalDecode(decoder, &(*b)[len(*b)-1]) != nil {
			return fmt.Errorf("transaction %d is not a base64 string", len(*b)-1)
		}
	}
	_, err := decoder.ReadToken()
	return err
}

func (s *server) submit(w http.ResponseWriter, r *http.Request) error {
	wait, ok := waits[client.Wait(r.URL.Query().Get("wait"))]
	if !ok {
		return badRequest(errors.New("wait must be none, decision or outcome"))
	}
	return s.withBody(w, r, maxBatchBytes, func(body []byte) error {
		var request struct {
			Transactions batch `json:"transactions"`
		}
		if err := jsonfile.Unmarshal(body, &request); err != nil {
			return badRequest(err)
		}
		if len(request.Transactions) == 0 {
			return badRequest(errors.New(`the body has no "transactions"`))
		}
		txs, err := s.Codec.Transactions(request.Transactions)
		if err != nil {
			return badRequest(err)
		}
		if err := s.checkPayments(txs); err != nil {
			return badRequest(err)
		}
		results, err := s.Engine.Submit(r.Context(), txs, wait)
		if err != nil {
			return err
		}
		return writeResults(w, txs, results, wait)
	})
}

// decide submits one transaction, and returns its index's winner, with the data.
func (c Config) decide(ctx context.Context, tx spec.Transaction, wait engine.Wait) (engine.Result, error) {
	results, err := c.Engine.Submit(ctx, []spec.Transaction{tx}, wait)
	switch {
	case err != nil:
		return engine.Result{}, err
	case results[0].Refusal != nil:
		return engine.Result{}, results[0].Refusal
	case !wait.MetBy(&results[0]):
		return engine.Result{}, errTimedOut
	case results[0].Winner.ID == tx.ID:
		results[0].Winner = tx
	}
	return results[0], nil
}

// writeResults answers 200 only if every transaction got as far as was asked.
// An unknown outcome outranks a refusal, which promises that nothing happened.
func writeResults(w http.ResponseWriter, txs []spec.Transaction, results []engine.Result, wait engine.Wait) error {
	var trouble error
	for at := range results {
		if !wait.MetBy(&results[at]) {
			trouble = errTimedOut
		} else if trouble == nil {
			trouble = results[at].Refusal
		}
	}
	if trouble == nil {
		writeBytes(w, http.StatusOK, "application/json", encodeResults(txs, results))
		return nil
	}
	replies := make([]client.Result, len(results))
	for at := range results {
		replies[at] = toResult(txs[at].Index, txs[at].ID, results[at])
	}
	writeError(w, trouble, replies)
	return nil
}

// encodeResults gives what writeJSON would for results without a refusal, in a
// third of the time.
func encodeResults(txs []spec.Transaction, results []engine.Result) []byte {
	body := append(make([]byte, 0, 160*len(txs)), `{"results":[`...)
	for at := range txs {
		tx, r := &txs[at], &results[at]
		state := stateOf(tx.ID, r)
		body = hex.AppendEncode(append(body, `{"id":"`...), []byte(tx.ID))
		// The only error is invalid UTF-8, which no index has.
		body, _ = jsontext.AppendQuote(append(body, `","index":`...), tx.Index)
		body = append(append(body, `,"state":"`...), state...)
		if state == client.Lost {
			body = hex.AppendEncode(append(body, `","winner":"`...), []byte(r.Winner.ID))
		}
		if r.Outcome != "" {
			body = append(append(body, `","outcome":"`...), r.Outcome...)
		}
		body = append(body, `"},`...)
	}
	return append(body[:len(body)-1], "]}\n"...)
}

func (s *server) transaction(w http.ResponseWriter, r *http.Request) error {
	id, err := hex.DecodeString(r.PathValue("id"))
	if err != nil || len(id) != wire.HashSize {
		return badRequest(errors.New("a transaction's id is 64 hexadecimal digits"))
	}
	index := spec.Index(r.URL.Query().Get("index"))
	if err := signed.CheckIndex(index); err != nil {
		return badRequest(fmt.Errorf("give the transaction's index as ?index=: %w", err))
	}
	standing, err := s.Engine.Lookup(r.Context(), index, spec.TxID(id))
	if err != nil {
		return err
	}
	result := toResult(index, spec.TxID(id), standing.Result)
	if !standing.Seen {
		result.State = client.Unseen
	}
	return writeJSON(w, http.StatusOK, result)
}

func (s *server) read(r *http.Request, parameter string) (engine.Result, error) {
	index := spec.Index(r.PathValue(parameter))
	if err := signed.CheckIndex(index); err != nil {
		return engine.Result{}, badRequest(err)
	}
	result, err := s.Engine.Read(r.Context(), index)
	if err == nil && result.Winner.ID == "" {
		err = errNothing
	}
	return result, err
}

func (s *server) readIndex(w http.ResponseWriter, r *http.Request) error {
	result, err := s.read(r, "index")
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, toDecision(result))
}
