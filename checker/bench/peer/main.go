// Command peer measures Casanova beside CometBFT, by turns, on one workload.
// Its last line is JSON with the ratios, ours over theirs.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"casanova/checker/internal/load"
)

const (
	validators  = 4
	txBytes     = 128
	latencyRate = 100
)

var (
	casanova    = flag.String("casanova", "casanova", "the casanova binary")
	duration    = flag.String("duration", "20s", "the length of each run; a bare number is seconds")
	rounds      = flag.Int("rounds", 1, "how often to repeat each run; the ratios are of medians")
	batch       = flag.Int("batch", 1000, "the transactions in a request")
	outstanding = flag.Int("outstanding", 24_000, "the transactions in flight, when measuring throughput")
	rates       = flag.String("rates", "", "further offered rates to measure, separated by commas")
	plot        = flag.String("plot", "", "write latency against throughput to this SVG file")
	serve       = flag.String("serve", "", "internal: run the CometBFT validator that this JSON describes")
)

// run is one line of the output.
type run struct {
	System string `json:"system"`
	// Rate is 0 for as much as the system takes.
	Rate float64 `json:"rate"`
	load.Measurement
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	work := compare
	if *serve != "" {
		work = func(context.Context) error { return serveValidator(*serve) }
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := work(ctx); err != nil {
		log.Fatal(err)
	}
}

func parseFlags() (length time.Duration, offered []float64, err error) {
	if _, err := strconv.ParseFloat(*duration, 64); err == nil {
		*duration += "s"
	}
	length, err = time.ParseDuration(*duration)
	if err != nil || length <= 0 || min(*rounds, *batch, *outstanding) < 1 {
		return 0, nil, fmt.Errorf("the duration (such as 20s), the rounds, the batch and the outstanding " +
			"must be positive")
	}
	offered = []float64{0, latencyRate}
	for text := range strings.FieldsFuncSeq(*rates, func(r rune) bool { return r == ',' }) {
		rate, err := strconv.ParseFloat(text, 64)
		if err != nil || !(rate > 0) {
			return 0, nil, fmt.Errorf("%q is not a rate", text)
		}
		offered = append(offered, rate)
	}
	return length, offered, nil
}

func compare(ctx context.Context) error {
	length, offered, err := parseFlags()
	if err != nil {
		return err
	}
	// As casanova bench does, since the clients share the validators' cores.
	debug.SetGCPercent(800)
	out := json.NewEncoder(os.Stdout)
	var runs []run
	systems := []struct {
		name    string
		measure func(context.Context, load.Plan) (load.Measurement, error)
	}{{"casanova", measureCasanova}, {"cometbft", measureCometBFT}}
	for range *rounds {
		for _, rate := range offered {
			for _, system := range systems {
				// Skip rates near or above the system's throughput: latency there depends only on the run's length.
				if rate > latencyRate && rate > 0.9*median(runs, system.name, 0).Throughput {
					continue
				}
				m, err := system.measure(ctx, load.Plan{
					Endpoints: validators, Transaction: load.Writes(txBytes), Rate: rate,
					Outstanding: *outstanding, Batch: *batch, Duration: length, Limit: math.MaxUint64,
				})
				if err != nil {
					return fmt.Errorf("%s at rate %v: %w", system.name, rate, err)
				}
				runs = append(runs, run{system.name, rate, m})
				out.Encode(runs[len(runs)-1])
			}
		}
	}
	if *plot != "" {
		if err := os.WriteFile(*plot, draw(runs), 0o644); err != nil {
			return err
		}
	}
	ratio := func(ours, theirs float64) float64 { return math.Round(1000*ours/theirs) / 1000 }
	return out.Encode(map[string]float64{
		"throughput_ratio": ratio(median(runs, "casanova", 0).Throughput, median(runs, "cometbft", 0).Throughput),
		"latency_ratio":    ratio(median(runs, "casanova", latencyRate).P50, median(runs, "cometbft", latencyRate).P50),
	})
}

// median has the middle throughput and the middle p50 of a system at a rate.
func median(runs []run, system string, rate float64) load.Measurement {
	var throughputs, latencies []float64
	for _, r := range runs {
		if r.System == system && r.Rate == rate {
			throughputs, latencies = append(throughputs, r.Throughput), append(latencies, r.P50)
		}
	}
	middle := func(values []float64) float64 {
		slices.Sort(values)
		return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
	}
	return load.Measurement{Throughput: middle(throughputs), P50: middle(latencies)}
}

func measureCasanova(ctx context.Context, plan load.Plan) (m load.Measurement, err error) {
	cmd := exec.CommandContext(ctx, *casanova, "bench", "--json",
		fmt.Sprint("--validators=", validators), fmt.Sprint("--tx-size=", txBytes),
		fmt.Sprint("--rate=", plan.Rate), fmt.Sprint("--duration=", plan.Duration),
		fmt.Sprint("--outstanding=", plan.Outstanding), fmt.Sprint("--batch=", plan.Batch))
	cmd.Stderr, cmd.Cancel = os.Stderr, func() error { return cmd.Process.Signal(os.Interrupt) }
	line, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(line, &m)
	}
	return m, err
}
