package load

import (
	"context"
	"errors"
	"math"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestLatencyCountsFromWhenARequestWasDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// A server that takes 20 ms a request falls behind 100 a second.
		server := make(chan struct{}, 1)
		plan := Plan{Endpoints: 1, Rate: 100, Batch: 1, Duration: time.Second, Limit: math.MaxUint64}
		plan.Transaction = Writes(32)
		m, err := Run(t.Context(), plan, func(context.Context, int, [][]byte) error {
			server <- struct{}{}
			time.Sleep(20 * time.Millisecond)
			<-server
			return nil
		})
		p50, p99 := math.Round(m.P50), math.Round(m.P99)
		if err != nil || m.Decided != 100 || m.Throughput != 50 || p50 != 510 || p99 != 1000 {
			t.Fatalf("%+v, %v", m, err)
		}
	})
}

func TestRivalsGoElsewhereAndCountOnce(t *testing.T) {
	var mutex sync.Mutex
	endpoints := map[string]map[int]bool{}
	plan := Plan{Endpoints: 4, Conflicts: 0.1, Outstanding: 50, Batch: 7, Duration: time.Hour, Limit: 1000}
	plan.Transaction = Writes(128)
	m, err := Run(t.Context(), plan, func(_ context.Context, endpoint int, txs [][]byte) error {
		mutex.Lock()
		defer mutex.Unlock()
		for _, tx := range txs {
			key := string(tx[:KeyEnd])
			if endpoints[key] == nil {
				endpoints[key] = map[int]bool{}
			}
			endpoints[key][endpoint] = len(tx) == 128
		}
		return nil
	})
	contested := 0
	for _, seen := range endpoints {
		contested += len(seen) - 1
	}
	if err != nil || m.Decided != 1000 || len(endpoints) != 1000 || contested != 100 {
		t.Fatalf("%d keys, %d contested: %+v, %v", len(endpoints), contested, m, err)
	}
}

func TestAnUndecidedTransactionFailsTheRun(t *testing.T) {
	lost := errors.New("lost")
	plan := Plan{Endpoints: 1, Outstanding: 2, Batch: 1, Duration: time.Hour, Limit: math.MaxUint64}
	plan.Transaction = Writes(32)
	_, err := Run(t.Context(), plan, func(context.Context, int, [][]byte) error { return lost })
	if !errors.Is(err, lost) {
		t.Fatal(err)
	}
}

func TestThirdsShowGrowingDelayInALaterRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Transactions 100 to 108 each take their number in milliseconds.
		plan := Plan{Endpoints: 1, Rate: 9, Batch: 1, Duration: time.Second, Limit: math.MaxUint64, First: 100}
		plan.Transaction = func(number uint64, _ bool) []byte { return []byte{byte(number)} }
		m, err := Run(t.Context(), plan, func(_ context.Context, _ int, txs [][]byte) error {
			time.Sleep(time.Duration(txs[0][0]) * time.Millisecond)
			return nil
		})
		if err != nil || m.FirstThirdP50 != 101 || m.LastThirdP50 != 107 {
			t.Fatalf("%+v, %v", m, err)
		}
	})
}

func TestTheTenthsShowAServerThatSlowsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		requests := 0
		plan := Plan{Endpoints: 1, Outstanding: 10, Batch: 10, Duration: time.Hour, Limit: 1000}
		plan.Transaction = Writes(32)
		m, err := Run(t.Context(), plan, func(context.Context, int, [][]byte) error {
			time.Sleep(time.Duration(1+requests/10) * 10 * time.Millisecond)
			requests++
			return nil
		})
		if err != nil || m.FirstTenth != 1000 || m.LastTenth != 100 {
			t.Fatalf("%+v, %v", m, err)
		}
	})
}
