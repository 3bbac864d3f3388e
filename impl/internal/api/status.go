package api

import (
	"net/http"
	"strings"

	"casanova/impl/client"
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
		Ready:  status.Unavailable == nil,
		Blocks: status.Blocks, Events: status.Events, Queued: status.Queued, Undecided: status.Undecided,
		Version: version.String(), Epoch: status.Epoch.Number, Role: client.Observer,
		Changing: status.Changing, SafeToStop: status.SafeToStop,
	}
	if status.Self >= 0 {
		reply.Name, reply.Role = status.Epoch.Validators[status.Self].Name, client.Validator
	} else if status.Removed {
		reply.Role = client.Removed
	}
	reply.Restoring = status.Restoring
	if !reply.Ready {
		reply.Trouble = status.Unavailable.Error()
	}
	for v, p := range status.Peers {
		if v != status.Self {
			peer := client.Peer{
				Name:      status.Epoch.Validators[v].Name,
				Connected: p.Connected, Following: p.Following, Shunned: p.Shunned, Trouble: p.Trouble,
			}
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
