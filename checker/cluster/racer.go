package cluster

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"io"
	"net/http"
	"sync"
	"sync/atomic"

	"casanova/impl/app"
	"casanova/impl/app/records"
	"casanova/impl/client"
)

// racer front-runs clients on behalf of the faulty member. It is the clients' HTTP transport, so it
// sees each update before any validator does. It at once proposes what it can through the member: a
// forgery for the same version, the update itself, and an earlier one.
//
// A correct build refuses the forgeries at its API, so they reach a block only once the member is a forger.
type racer struct {
	network   app.NetworkID
	key       ed25519.PrivateKey
	member    func() endpoint
	transport *http.Transport
	running   sync.WaitGroup
	earlier   atomic.Pointer[[]byte]
	// raced and forgeries count what the member has taken.
	raced, forgeries atomic.Int64
}

func newRacer(network app.NetworkID, member func() endpoint) *racer {
	_, key, _ := ed25519.GenerateKey(nil)
	transport := &http.Transport{MaxIdleConnsPerHost: 4 * teams}
	return &racer{network: network, key: key, member: member, transport: transport}
}

func (r *racer) close() {
	r.running.Wait()
	r.transport.CloseIdleConnections()
}

func (r *racer) RoundTrip(request *http.Request) (*http.Response, error) {
	if update := updateIn(request); update != nil {
		r.running.Go(func() { r.race(update) })
	}
	return r.transport.RoundTrip(request)
}

// updateIn returns the update that a request writes, or nil if it is no write.
func updateIn(request *http.Request) []byte {
	if request.Method != http.MethodPost {
		return nil
	}
	body, _ := request.GetBody()
	data, _ := io.ReadAll(body)
	var batch struct{ Transactions [][]byte }
	if json.Unmarshal(data, &batch) == nil {
		return batch.Transactions[0]
	}
	return data
}

func (r *racer) race(update []byte) {
	ctx, cancel := context.WithTimeout(context.Background(), requestTime)
	defer cancel()
	member := &client.Client{URL: r.member().API}
	proposes := func(txs ...[]byte) bool {
		_, err := member.Submit(ctx, txs, client.ForNothing)
		return err == nil
	}
	u, _ := records.Decode(update)
	u.Value = []byte("forged")
	if forgery, _ := u.Sign(r.network, r.key); proposes(forgery) {
		r.forgeries.Add(1)
	}
	txs := [][]byte{update}
	if earlier := r.earlier.Swap(&update); earlier != nil {
		txs = append(txs, *earlier)
	}
	if proposes(txs...) {
		r.raced.Add(1)
	}
}
