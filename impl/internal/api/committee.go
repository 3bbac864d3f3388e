package api

import (
	"cmp"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"casanova/impl/client"
	"casanova/impl/core"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/jsonfile"
	"casanova/spec"
)

// maxChangeBytes has room for the file of the largest committee, with all its signatures.
const maxChangeBytes = 1 << 20

func (s *server) committee(w http.ResponseWriter, r *http.Request) error {
	c, err := s.Engine.Committee(r.Context())
	if err != nil {
		return err
	}
	reply := client.Committee{
		Network: s.network, Protocol: c.Protocol, Epoch: c.Number, ID: c.ID.String(),
		WireFormat: c.WireFormat, F: c.F, MaxBallots: c.MaxBallots, Outdated: c.Outdated,
	}
	for v, m := range c.Validators {
		m.Key = strings.ToLower(m.Key)
		reply.Validators = append(reply.Validators, client.Member(m))
		if c.Convicted[v] {
			reply.Convicted = append(reply.Convicted, m.Name)
		}
	}
	for _, key := range c.InReach {
		reply.InReach = append(reply.InReach, hex.EncodeToString(key))
	}
	return writeJSON(w, http.StatusOK, reply)
}

func (s *server) epochs(w http.ResponseWriter, r *http.Request) error {
	from, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("from"), "0"))
	if err != nil || from < 0 {
		return badRequest(errors.New("from must be an epoch's number, counted from 0"))
	}
	current, err := s.Engine.Committee(r.Context())
	if err != nil {
		return err
	}
	if s.pages.Acquire(r.Context(), 1) != nil {
		return core.ErrBusy
	}
	defer s.pages.Release(1)
	var page struct {
		Epochs []client.Epoch `json:"epochs"`
		More   bool           `json:"more"`
	}
	chain, bytes := s.Engine.Epochs()[:current.Number+1], 0
	for ; from < len(chain) && bytes < pageBytes; from++ {
		e := chain[from]
		page.Epochs = append(page.Epochs, client.Epoch{
			Epoch: e.Number, ID: e.ID.String(), FirstBlock: e.FirstBlock,
			Change: e.Change, Cut: hexID(spec.TxID(e.Cut)),
		})
		bytes += len(e.Change)
	}
	page.More = from < len(chain)
	return writeJSON(w, http.StatusOK, page)
}

func (s *server) changeCommittee(w http.ResponseWriter, r *http.Request) error {
	return s.withBody(w, r, maxChangeBytes, func(body []byte) error {
		current, err := s.Engine.Committee(r.Context())
		if err != nil {
			return err
		}
		var change epoch.Change
		if err := jsonfile.Parse(body, epoch.ChangeFormat, &change); err != nil {
			return badRequest(err)
		}
		tx, err := current.Transaction(&change)
		if err != nil {
			return badRequest(err)
		}
		if err := checkUpgraded(current); err != nil {
			return err
		}
		result, err := s.decide(r.Context(), tx, engine.ForDecision)
		if err != nil {
			return err
		}
		// The same settings with other signatures are another transaction, and the same change.
		if won, err := epoch.DecodeChange(result.Winner.Data); err != nil || !won.Next.Equal(change.Next) {
			return fail(http.StatusConflict, client.CodeOtherChange,
				fmt.Sprintf("another change has won epoch %d", change.Epoch))
		}
		return writeJSON(w, http.StatusOK, map[string]int{"next_epoch": change.Epoch + 1})
	})
}

// checkUpgraded refuses a change while too many validators run the first release. They would
// refuse the block that carries it, and so every block that follows, which would halt the network.
func checkUpgraded(c engine.Committee) error {
	isInReach := func(m epoch.Member) bool {
		return slices.ContainsFunc(c.InReach, func(key ed25519.PublicKey) bool { return key.Equal(m.PublicKey()) })
	}
	// Without an outdated peer, Submit finds a lack of validators by itself.
	if len(c.Outdated) == 0 || c.Weigh(isInReach) >= c.Quorum() {
		return nil
	}
	return badRequest(fmt.Errorf("too few validators run a release that can change the committee; first upgrade %s",
		strings.Join(c.Outdated, ", ")))
}
