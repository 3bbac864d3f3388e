package node

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"time"

	"casanova/impl/app"
	"casanova/impl/client"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/signed"
	"casanova/spec"
)

// runningLog reads the log of a running validator through its API.
type runningLog struct {
	ctx   context.Context
	api   *client.Client
	app   app.Application
	chain epoch.Chain
	// knowsEpochs is false if the validator runs the first release, which has no routes for epochs.
	knowsEpochs bool
	codecOf     func(block uint64) *signed.Codec
	// page has the blocks from number pageStart on.
	page      [][]byte
	pageStart uint64
}

func openRunningLog(ctx context.Context, h *home.Home, applications map[string]app.Factory) (snapshot, error) {
	application, err := newApplication(h.Genesis, applications)
	if err != nil {
		return snapshot{}, fmt.Errorf("%w; stop the validator first", err)
	}
	api, err := ownClient(h)
	if err != nil {
		return snapshot{}, err
	}
	// The first page fixes the height, so that a busy validator's log has an end.
	first, err := retryIfBusy(ctx, func() (client.BlockPage, error) { return api.Blocks(ctx, 0) })
	if err != nil {
		return snapshot{}, err
	}
	l := &runningLog{ctx: ctx, api: api, app: application, page: first.Blocks}
	if err := l.readEpochs(h.Genesis.Epoch(), first.Height); err != nil {
		return snapshot{}, err
	}
	l.codecOf = l.chain.Codecs(application)
	return snapshot{blockLog: l, height: first.Height, chain: l.chain}, nil
}

// readEpochs sets chain to the epochs that had begun when the log had height blocks.
func (l *runningLog) readEpochs(first *epoch.Epoch, height uint64) error {
	epochs, err := retryIfBusy(l.ctx, func() ([]client.Epoch, error) { return l.api.Epochs(l.ctx, 1) })
	l.knowsEpochs = !isNoRoute(err)
	if err != nil && l.knowsEpochs {
		return err
	}
	var starts []epoch.Start
	for _, e := range epochs {
		// NewChain refuses a malformed cut.
		cut, _ := hex.DecodeString(e.Cut)
		if e.FirstBlock <= height {
			end := epoch.End{Change: e.Change, Cut: spec.BlockID(cut)}
			starts = append(starts, epoch.Start{End: end, FirstBlock: e.FirstBlock})
		}
	}
	l.chain, err = epoch.NewChain(first, starts)
	return err
}

func isNoRoute(err error) bool {
	refusal, refused := errors.AsType[*client.Error](err)
	return refused && refusal.Code == "no_route"
}

// busyTries bounds how often a busy validator is asked for one page.
const busyTries = 30

// retryIfBusy asks again while the validator says that it is busy, so that a moment of
// overload does not end a long read.
func retryIfBusy[T any](ctx context.Context, ask func() (T, error)) (T, error) {
	for try := 1; ; try++ {
		answer, err := ask()
		refusal, refused := errors.AsType[*client.Error](err)
		if !refused || refusal.RetryAfter == 0 || try == busyTries {
			return answer, err
		}
		select {
		case <-ctx.Done():
			return answer, err
		case <-time.After(refusal.RetryAfter):
		}
	}
}

// ownClient takes the token and the certificate from the validator's directory.
func ownClient(h *home.Home) (*client.Client, error) {
	token, err := h.Token()
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{DisableKeepAlives: true}
	if h.Config.TLSCert != "" {
		own, err := h.Certificate()
		if err != nil {
			return nil, err
		}
		// Pinned, since the certificate need not name the address that it listens on.
		isOwn := func(state tls.ConnectionState) error {
			if !bytes.Equal(state.PeerCertificates[0].Raw, own.Certificate[0]) {
				return errors.New("the API shows another certificate than the directory has")
			}
			return nil
		}
		transport.TLSClientConfig = &tls.Config{InsecureSkipVerify: true, VerifyConnection: isOwn}
	}
	web := &http.Client{Transport: transport, Timeout: time.Minute}
	return &client.Client{URL: h.URL(), Token: token, HTTP: web}, nil
}

// Block fetches a page at a time, so it is fast if the numbers come in order.
func (l *runningLog) Block(number uint64) (*spec.Block, error) {
	if number-l.pageStart >= uint64(len(l.page)) {
		next, err := retryIfBusy(l.ctx, func() (client.BlockPage, error) { return l.api.Blocks(l.ctx, number) })
		if err != nil {
			return nil, err
		} else if len(next.Blocks) == 0 {
			return nil, fmt.Errorf("the validator no longer has block %d", number)
		}
		l.page, l.pageStart = next.Blocks, number
	}
	return l.codecOf(number).Decode(l.page[number-l.pageStart])
}

func (l *runningLog) Proofs(epoch int) (proofs []spec.Proof, err error) {
	evidence, err := retryIfBusy(l.ctx, func() ([]client.Evidence, error) {
		if !l.knowsEpochs {
			return l.api.Evidence(l.ctx)
		}
		return l.api.EvidenceOf(l.ctx, epoch)
	})
	codec := l.chain[epoch].Codec(l.app)
	for _, against := range evidence {
		first, firstErr := codec.Decode(against.Blocks[0])
		second, secondErr := codec.Decode(against.Blocks[1])
		proofs, err = append(proofs, spec.Proof{First: first, Second: second}), errors.Join(err, firstErr, secondErr)
	}
	return proofs, err
}
