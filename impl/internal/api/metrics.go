package api

import (
	"context"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"casanova/impl/internal/engine"
	"casanova/impl/version"
)

type metrics struct {
	server    *server
	page      http.Handler
	durations *prometheus.HistogramVec
}

func newMetrics(s *server) *metrics {
	m := &metrics{server: s, durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "casanova_http_request_duration_seconds", Help: "Time to answer a request.",
		Buckets: prometheus.ExponentialBuckets(0.0005, 2, 16),
	}, []string{"route", "code"})}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m, m.durations)
	process := collectors.NewProcessCollector(collectors.ProcessCollectorOpts{})
	registry.MustRegister(collectors.NewGoCollector(), process)
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "casanova_build_info", Help: "Always 1. The label names the build.",
		ConstLabels: prometheus.Labels{"version": version.String()},
	})
	build.Set(1)
	registry.MustRegister(build)
	m.page = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return m
}

func (m *metrics) instrument(route string, serve handler) http.Handler {
	return promhttp.InstrumentHandlerDuration(m.durations.MustCurryWith(prometheus.Labels{"route": route}), serve)
}

func (m *metrics) serve(w http.ResponseWriter, r *http.Request) error {
	m.page.ServeHTTP(w, r)
	return nil
}

// Describe sends nothing, which lets Collect send any metric.
func (*metrics) Describe(chan<- *prometheus.Desc) {}

// Collect takes all its figures from one snapshot.
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), defaultTimeout)
	defer cancel()
	s, err := m.server.Engine.Status(ctx)
	emit := func(kind prometheus.ValueType, name, help string, value uint64, labels prometheus.Labels) {
		description := prometheus.NewDesc("casanova_"+name, help, nil, labels)
		out <- prometheus.MustNewConstMetric(description, kind, float64(value))
	}
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	emit(gauge, "ready", "1 if the validator takes requests.", bit(err == nil && s.Unavailable == nil), nil)
	if err != nil {
		return
	}
	emit(gauge, "restoring", "1 while the validator waits for its peers to show what it signed before.",
		bit(s.Restoring), nil)
	emit(gauge, "epoch", "The number of the committee, from 0.", uint64(s.Epoch.Number), nil)
	emit(gauge, "member", "1 for a validator, and 0 for an observer.", bit(s.Self >= 0), nil)
	emit(gauge, "safe_to_stop", "1 once a removed validator holds nothing that the network needs.",
		bit(s.SafeToStop), nil)
	const decisions = "Indexes decided, with a vote or without."
	emit(counter, "decisions_total", decisions, s.FastDecisions, prometheus.Labels{"path": "fast"})
	emit(counter, "decisions_total", decisions, s.VotedDecisions, prometheus.Labels{"path": "voted"})
	emit(counter, "own_blocks_total", "Blocks signed.", s.OwnBlocks, nil)
	emit(counter, "syncs_total", "Commits that waited for the disk.", s.Syncs, nil)
	emit(counter, "backfilled_blocks_total", "Blocks that had to be fetched.", s.BackfilledBlocks, nil)
	emit(counter, "repeated_blocks_total", "Blocks received again.", s.RepeatedBlocks, nil)
	emit(counter, "evicted_blocks_total", "Held blocks dropped over a peer's bound.", s.EvictedBlocks, nil)
	emit(counter, "relayed_blocks_total", "Other validators' blocks passed on to a follower.", s.RelayedBlocks, nil)
	emit(gauge, "replayed_blocks", "Blocks replayed at the start.", s.Replayed, nil)
	emit(gauge, "blocks", "Blocks in the DAG.", s.Blocks, nil)
	emit(gauge, "queued_transactions", "Transactions that wait for the next own block.", uint64(s.Queued), nil)
	emit(gauge, "undecided_indexes", "Indexes with a transaction and no decision.", uint64(s.Undecided), nil)
	emit(gauge, "waiting_clients", "Transactions and reads that a client waits for.", uint64(s.Waiting), nil)
	for v, p := range s.Peers {
		if peer := (prometheus.Labels{"peer": s.Epoch.Validators[v].Name}); v != s.Self {
			emit(gauge, "peer_connected", "1 if the validator follows this peer.", bit(p.Connected), peer)
			emit(gauge, "peer_following", "1 if this peer follows the validator.", bit(p.Following), peer)
			emit(gauge, "peer_shunned", "1 if there is evidence against this peer.", bit(p.Shunned), peer)
			emit(gauge, "peer_held_blocks", "Blocks from this peer that are held back.", uint64(p.Held), peer)
			for _, reason := range engine.Throttles {
				labels := prometheus.Labels{"peer": peer["peer"], "reason": string(reason)}
				emit(gauge, "peer_throttled", "1 if this peer is being throttled.",
					bit(slices.Contains(p.Throttled, reason)), labels)
				emit(counter, "peer_throttled_seconds_total", "Seconds in which this peer was throttled.",
					p.ThrottledSeconds[reason], labels)
			}
		}
	}
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}
