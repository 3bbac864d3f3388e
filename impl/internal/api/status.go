package api

import (
	"net/http"
	"strings"

	"casanova/impl/client"
	"casanova/impl/core"
	"casanova/impl/version"
)

func (s *server) health(w http.ResponseWriter, r *http.Request) error {
	status, err := s.Engine.Status(r.Context())
	if err != nil {
		return err
	}
	if status.Unavailable != nil {
		return status.Unavailable
	}
	return writeJSON(w, http.StatusOK, map[string]bool{"ready": true})
}

func (s *server) status(w http.ResponseWriter, r *http.Request) error {
	status, err := s.Engine.Status(r.Context())
	if err != nil {
		return err
	}
	genesis := s.Home.Genesis
	reply := client.Status{
		Name: s.Home.Name(), Network: s.network, Protocol: genesis.Protocol, Application: genesis.Application,
		Ready: status.Unavailable == nil, Blocks: status.Blocks, Events: status.Events, Queued: status.Queued, Undecided: status.Undecided,
		Version: version.String(),
	}
	if reply.Restoring = status.Restoring; !reply.Ready {
		reply.Trouble = status.Unavailable.Error()
	}
	for v, p := range status.Peers {
		if v != s.Home.Self {
			peer := client.Peer{Name: genesis.Validators[v].Name, Connected: p.Connected, Following: p.Following, Shunned: p.Shunned, Trouble: p.Trouble}
			var reasons []string
			for _, reason := range p.Throttled {
				reasons = append(reasons, string(reason))
			}
			peer.Throttled = strings.Join(reasons, ",")
			reply.Peers = append(reply.Peers, peer)
		}
	}
	return writeJSON(w, http.StatusOK, reply)
}

func (s *server) evidence(w http.ResponseWriter, r *http.Request) error {
	if s.pages.Acquire(r.Context(), largePage) != nil {
		return core.ErrBusy
	}
	defer s.pages.Release(largePage)
	proofs, err := s.Engine.Proofs(r.Context())
	if err != nil {
		return err
	}
	var evidence []client.Evidence
	for _, proof := range proofs {
		name := s.Home.Genesis.Validators[proof.Culprit].Name
		evidence = append(evidence, client.Evidence{Validator: name, Fault: proof.Fault, Blocks: proof.Blocks})
	}
	writeEvidence(w, r, evidence)
	return nil
}
