package api

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"casanova/impl/client"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/signed"
	"casanova/spec"
)

// maxEndsBytes bounds the changes of committee in a certificate. It has room for thousands,
// if the committee is small.
const maxEndsBytes = 4 << 20

func (s *server) certificate(w http.ResponseWriter, r *http.Request) error {
	index, query := spec.Index(r.PathValue("index")), r.URL.Query()
	if err := signed.CheckIndex(index); err != nil {
		return badRequest(err)
	}
	if s.Home.Genesis.Protocol == spec.Attest {
		return badRequest(fmt.Errorf("protocol %s decides nothing, so it has no certificates", spec.Attest))
	}
	var nonce epoch.ID
	if nonce.UnmarshalText([]byte(query.Get("nonce"))) != nil {
		return badRequest(errors.New("nonce must be 64 random hexadecimal digits"))
	}
	from, err := strconv.Atoi(cmp.Or(query.Get("from"), "0"))
	if err != nil || from < 0 {
		return badRequest(errors.New("from must be the number of the latest epoch that the client trusts"))
	}
	if reached := s.Engine.Epochs().Last().Number; from > reached {
		return fmt.Errorf("%w: it is still in epoch %d", engine.ErrUnavailable, reached)
	}
	c, err := s.Engine.Certify(r.Context(), index, epoch.Nonce(nonce))
	if err != nil {
		return err
	}
	reply := client.Certificate{
		Format: client.CertificateFormat, Network: s.network,
		Epoch: c.Epoch.Number, EpochID: c.Epoch.ID.String(), Index: string(index),
	}
	switch {
	case c.Winner == "":
		reply.Nonce = nonce.String()
	case c.Accepted:
		reply.Winner, reply.Data, reply.Outcome = hexID(c.Winner), c.Data, spec.Accepted
	default:
		reply.Winner, reply.Data, reply.Outcome = hexID(c.Winner), c.Data, spec.Rejected
	}
	for _, signature := range c.Signatures {
		reply.Signatures = append(reply.Signatures, client.Signature(signature))
	}
	bytes := 0
	// The engine may still have been in the epoch before, when it was asked.
	for _, next := range s.Engine.Epochs()[min(from, c.Epoch.Number)+1 : c.Epoch.Number+1] {
		reply.Ends = append(reply.Ends, client.End{Change: next.Change, Cut: hexID(spec.TxID(next.Cut))})
		bytes += len(next.Change)
	}
	if bytes > maxEndsBytes {
		return badRequest(fmt.Errorf("the changes since epoch %d are over the limit of %d MiB; trust a later epoch",
			from, maxEndsBytes>>20))
	}
	return s.writeIfRoom(w, r, reply)
}
