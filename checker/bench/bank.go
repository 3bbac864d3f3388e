package bench

import (
	"context"
	"crypto/ed25519"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"runtime"
	"sync"

	"casanova/checker/internal/load"
	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/client"
)

const (
	// paymentsPerCoreSecond is more than a core of four validators can verify.
	paymentsPerCoreSecond = 12_000
	maxPayments           = 4_000_000
)

// bank has so many accounts that a payment seldom waits for its predecessor.
type bank struct{ keys []ed25519.PrivateKey }

func newBank(outstanding int) *bank {
	b := &bank{make([]ed25519.PrivateKey, 2*outstanding)}
	inParallel(uint64(len(b.keys)), func(number uint64) {
		b.keys[number] = ed25519.NewKeyFromSeed(binary.BigEndian.AppendUint64(make([]byte, 24), number))
	})
	return b
}

func (b *bank) account(number uint64) ledger.Account {
	return ledger.Account(b.keys[number%uint64(len(b.keys))].Public().(ed25519.PublicKey))
}

func (b *bank) settings() json.RawMessage {
	settings := ledger.Settings{Balances: map[ledger.Account]uint64{}}
	for number := range uint64(len(b.keys)) {
		settings.Balances[b.account(number)] = 2 * maxPayments
	}
	raw, _ := json.Marshal(settings)
	return raw
}

// signAhead keeps the clients' signing off the validators' cores. The run ends
// early if the payments run out.
func (b *bank) signAhead(ctx context.Context, api string, plan *load.Plan) error {
	status, err := (&client.Client{URL: api}).Status(ctx)
	var network app.NetworkID
	if err == nil {
		_, err = hex.Decode(network[:], []byte(status.Network))
	}
	if err != nil {
		return err
	}
	rate := plan.Rate
	if rate == 0 {
		rate = float64(paymentsPerCoreSecond * runtime.NumCPU())
	}
	plan.Limit = min(plan.Limit, uint64(min(rate*plan.Duration.Seconds()+1, maxPayments)))
	payments, rivals, accounts := make([][]byte, plan.Limit), make([][]byte, plan.Limit), uint64(len(b.keys))
	inParallel(plan.Limit, func(number uint64) {
		p := ledger.Payment{From: b.account(number), Sequence: number / accounts, To: b.account(number + 1), Amount: 1}
		payments[number] = p.Sign(network, b.keys[number%accounts])
		if p.Amount++; plan.Contested(number) {
			rivals[number] = p.Sign(network, b.keys[number%accounts])
		}
	})
	plan.Transaction = func(number uint64, rival bool) []byte {
		if rival {
			return rivals[number]
		}
		return payments[number]
	}
	return nil
}

func inParallel(count uint64, work func(number uint64)) {
	var running sync.WaitGroup
	workers := uint64(runtime.GOMAXPROCS(0))
	for first := range workers {
		running.Go(func() {
			for number := first; number < count; number += workers {
				work(number)
			}
		})
	}
	running.Wait()
}
