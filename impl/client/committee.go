package client

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"casanova/spec"
)

// Committee is the current epoch, as one node sees it. Ids and keys are hexadecimal.
type Committee struct {
	Network    string        `json:"network"`
	Protocol   spec.Protocol `json:"protocol"`
	Epoch      int           `json:"epoch"`
	ID         string        `json:"id"`
	WireFormat int           `json:"wire_format"`
	F          int64         `json:"f"`
	MaxBallots int           `json:"max_ballots"`
	Validators []Member      `json:"validators"`
	// InReach has the keys of the nodes that could take part in a next epoch at once: this one, the
	// validators that it is connected to, and its observers that have caught up.
	InReach []string `json:"in_reach"`
	// Convicted and Outdated name validators, neither of which is in reach. An outdated one runs
	// a release that cannot follow a change.
	Convicted []string `json:"convicted"`
	Outdated  []string `json:"outdated"`
}

// Member is a validator of a committee.
type Member struct {
	Name    string `json:"name"`
	Weight  int64  `json:"weight"`
	Key     string `json:"key"`
	Address string `json:"address"`
}

// Epoch says how an epoch began. Ids are hexadecimal.
type Epoch struct {
	Epoch int    `json:"epoch"`
	ID    string `json:"id"`
	// FirstBlock is a number for Blocks, at the same node.
	FirstBlock uint64 `json:"first_block"`
	// Change and Cut ended the epoch before, so epoch 0 has neither. Change is encoded as in spec/wire.md.
	Change []byte `json:"change,omitzero"`
	Cut    string `json:"cut,omitzero"`
}

// Committee describes the current committee.
func (c *Client) Committee(ctx context.Context) (Committee, error) {
	return getJSON[Committee](ctx, c, "/v1/committee", nil, "network", "epoch", "id", "validators")
}

// Epochs lists the epochs that the node has reached, from a number on.
func (c *Client) Epochs(ctx context.Context, from int) (epochs []Epoch, err error) {
	type page struct {
		Epochs []Epoch `json:"epochs"`
		More   bool    `json:"more"`
	}
	for {
		query := url.Values{"from": {strconv.Itoa(from + len(epochs))}}
		next, err := getJSON[page](ctx, c, "/v1/epochs", query, "epochs", "more")
		if err != nil {
			return nil, err
		}
		epochs = append(epochs, next.Epochs...)
		if !next.More || len(next.Epochs) == 0 {
			return epochs, nil
		}
	}
}

// ChangeCommittee submits the contents of a signed change's file. It returns once that has been
// decided, with the number of the epoch that it will begin.
func (c *Client) ChangeCommittee(ctx context.Context, change []byte) (epoch int, err error) {
	response, err := c.call(ctx, http.MethodPost, "/v1/committee", nil, change)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	var reply struct {
		NextEpoch int `json:"next_epoch"`
	}
	err = decodeBody(response, maxErrorBytes, &reply, "next_epoch")
	return reply.NextEpoch, err
}
