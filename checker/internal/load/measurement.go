package load

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Measurement is what clients saw. A transaction and its rival count as one.
type Measurement struct {
	Decided uint64 `json:"decided"`
	// Seconds runs to the last decision, so nothing in flight is counted for free.
	Seconds    float64 `json:"seconds"`
	Throughput float64 `json:"throughput"`
	// Latencies are in milliseconds, and 0 if there was no such transaction.
	P50            float64 `json:"p50_ms"`
	P99            float64 `json:"p99_ms"`
	UncontestedP50 float64 `json:"uncontested_p50_ms"`
	ContestedP50   float64 `json:"contested_p50_ms"`
	// These are the throughput in the first and the last tenth of a run that reached its limit.
	FirstTenth float64 `json:"first_tenth_throughput,omitzero"`
	LastTenth  float64 `json:"last_tenth_throughput,omitzero"`
	// These are the median latencies of the transactions that were due in the first and the last third of
	// a run. They show whether delay grows. They are 0 in a run without a rate.
	FirstThirdP50 float64 `json:"-"`
	LastThirdP50  float64 `json:"-"`
}

// sample is a latency, and how many transactions in a row had it.
type sample struct {
	latency time.Duration
	times   uint64
}

type samples []sample

func (s *samples) add(latency time.Duration) {
	if last := len(*s) - 1; last >= 0 && (*s)[last].latency == latency {
		(*s)[last].times++
	} else {
		*s = append(*s, sample{latency, 1})
	}
}

func (s samples) count() (count uint64) {
	for _, sample := range s {
		count += sample.times
	}
	return count
}

// quantile is by nearest rank, in milliseconds.
func (s samples) quantile(share float64) float64 {
	slices.SortFunc(s, func(a, b sample) int { return cmp.Compare(a.latency, b.latency) })
	rank := uint64(math.Ceil(share * float64(s.count())))
	for _, sample := range s {
		if rank <= sample.times {
			return float64(sample.latency.Microseconds()) / 1000
		}
		rank -= sample.times
	}
	return 0
}

type tally struct {
	uncontested, contested, firstThird, lastThird samples
	// firstTenth and nineTenths are the first moments at which that share of the limit was decided.
	latest, firstTenth, nineTenths moment
}

type moment struct {
	elapsed time.Duration
	decided uint64
}

func throughput(from, to moment) float64 {
	if to.elapsed == from.elapsed {
		return 0
	}
	return math.Round(float64(to.decided-from.decided) / (to.elapsed - from.elapsed).Seconds())
}

func (t *tally) addProgress(decided int, limit uint64, elapsed time.Duration) {
	t.latest = moment{elapsed, t.latest.decided + uint64(decided)}
	if t.firstTenth.decided == 0 && t.latest.decided >= limit/10 {
		t.firstTenth = t.latest
	}
	if t.nineTenths.decided == 0 && t.latest.decided >= limit-limit/10 {
		t.nineTenths = t.latest
	}
}

func (t *tally) addToThird(number, offered uint64, latency time.Duration) {
	third := (offered + 2) / 3
	if number < third {
		t.firstThird.add(latency)
	}
	if offered > 0 && number >= offered-third {
		t.lastThird.add(latency)
	}
}

func (t tally) measurement(elapsed time.Duration, limit uint64) Measurement {
	all := slices.Concat(t.uncontested, t.contested)
	m := Measurement{
		Decided:        all.count(),
		Seconds:        elapsed.Seconds(),
		Throughput:     math.Round(float64(all.count()) / elapsed.Seconds()),
		P50:            all.quantile(0.5),
		P99:            all.quantile(0.99),
		UncontestedP50: t.uncontested.quantile(0.5),
		ContestedP50:   t.contested.quantile(0.5),
		FirstThirdP50:  t.firstThird.quantile(0.5),
		LastThirdP50:   t.lastThird.quantile(0.5),
	}
	if m.Decided == limit {
		m.FirstTenth, m.LastTenth = throughput(moment{}, t.firstTenth), throughput(t.nineTenths, t.latest)
	}
	return m
}
