package bench

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"runtime"
	"sync"

	"casanova/checker/internal/load"
	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	"casanova/impl/client"
	"casanova/impl/devnet"
)

const (
	// signedPerCoreSecond is how many transactions to sign for each core and second, if no rate is given.
	// It is more than a committee of four can verify.
	signedPerCoreSecond = 12_000
	maxSigned           = 4_000_000
)

// keys sign transactions in turn. There are so many that a transaction seldom waits for its key's previous one.
type keys []ed25519.PrivateKey

func newKeys(outstanding int) keys {
	k := make(keys, 2*outstanding)
	inParallel(uint64(len(k)), func(number uint64) {
		k[number] = ed25519.NewKeyFromSeed(binary.BigEndian.AppendUint64(make([]byte, 24), number))
	})
	return k
}

func (k keys) account(number uint64) ledger.Account {
	return ledger.Account(k[number%uint64(len(k))].Public().(ed25519.PublicKey))
}

func (k keys) balances() json.RawMessage {
	settings := ledger.Settings{Balances: map[ledger.Account]uint64{}}
	for number := range uint64(len(k)) {
		settings.Balances[k.account(number)] = 2 * maxSigned
	}
	raw, _ := json.Marshal(settings)
	return raw
}

// signAhead signs the plan's transactions before the run, so that signing takes no CPU time from the
// validators. The run ends early if the transactions run out.
func (k keys) signAhead(ctx context.Context, committee *devnet.Devnet, plan *load.Plan) error {
	status, err := (&client.Client{URL: committee.Validators[0].API}).Status(ctx)
	var network app.NetworkID
	if err == nil {
		_, err = hex.Decode(network[:], []byte(status.Network))
	}
	if err != nil {
		return err
	}
	rate := plan.Rate
	if rate == 0 {
		rate = float64(signedPerCoreSecond * runtime.NumCPU())
	}
	plan.Limit = min(plan.Limit, uint64(min(rate*plan.Duration.Seconds()+1, maxSigned)))
	if committee.Network.Application == records.Name {
		k.signUpdates(network, plan)
	} else {
		k.signPayments(network, plan)
	}
	return nil
}

func (k keys) signPayments(network app.NetworkID, plan *load.Plan) {
	payments, rivals, accounts := make([][]byte, plan.Limit), make([][]byte, plan.Limit), uint64(len(k))
	inParallel(plan.Limit, func(number uint64) {
		p := ledger.Payment{From: k.account(number), Sequence: number / accounts, To: k.account(number + 1), Amount: 1}
		payments[number] = p.Sign(network, k[number%accounts])
		if plan.Contested(number) {
			p.Amount++
			rivals[number] = p.Sign(network, k[number%accounts])
		}
	})
	plan.Transaction = func(number uint64, rival bool) []byte {
		if rival {
			return rivals[number]
		}
		return payments[number]
	}
}

// signUpdates gives each key one record, with values of 32 bytes.
func (k keys) signUpdates(network app.NetworkID, plan *load.Plan) {
	updates, owners := make([][]byte, plan.Limit), uint64(len(k))
	inParallel(owners, func(owner uint64) {
		u := records.Update{Record: records.Record{Owner: records.Owner(k.account(owner)), Name: "r"}}
		for number := owner; number < plan.Limit; number += owners {
			value := sha256.Sum256(binary.BigEndian.AppendUint64(nil, number))
			u.Version, u.Value = u.Version+1, value[:]
			// An update that could not be signed would be refused, and fail the run.
			updates[number], _ = u.Sign(network, k[owner])
			u.Previous = sha256.Sum256(updates[number])
		}
	})
	plan.Transaction = func(number uint64, _ bool) []byte { return updates[number] }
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
