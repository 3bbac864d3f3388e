package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"casanova/impl/devnet"
)

const (
	cpuMetric    = "process_cpu_seconds_total"
	memoryMetric = "process_resident_memory_bytes"
	fastMetric   = `casanova_decisions_total{path="fast"}`
	votedMetric  = `casanova_decisions_total{path="voted"}`
)

// meter reads the validators' own metrics, once a second.
type meter struct {
	validators    []*devnet.Validator
	stop, stopped chan struct{}
	first, last   reading
	peakMemory    float64
	err           error
}

type reading struct{ cpu, decided, voted float64 }

func startMeter(ctx context.Context, validators []*devnet.Validator, progress func(string)) *meter {
	m := &meter{validators: validators, stop: make(chan struct{}), stopped: make(chan struct{})}
	m.read(ctx)
	m.first = m.last
	go func() {
		defer close(m.stopped)
		began, ticker := time.Now(), time.NewTicker(time.Second)
		defer ticker.Stop()
		for ticks := 1; ; ticks++ {
			select {
			case <-m.stop:
				m.read(ctx)
				return
			case <-ticker.C:
			}
			m.read(ctx)
			if ticks%5 == 0 {
				progress(fmt.Sprintf("%.0f s: %.0f decided, %.0f MiB at most",
					time.Since(began).Seconds(), m.last.decided, m.peakMemory/(1<<20)))
			}
		}
	}()
	return m
}

func (m *meter) read(ctx context.Context) {
	var total reading
	for _, v := range m.validators {
		metrics, err := scrape(ctx, v.API)
		m.err = err
		if err != nil {
			return
		}
		total.cpu += metrics[cpuMetric]
		total.decided = max(total.decided, metrics[fastMetric]+metrics[votedMetric])
		total.voted = max(total.voted, metrics[votedMetric])
		m.peakMemory = max(m.peakMemory, metrics[memoryMetric])
	}
	m.last = total
}

func scrape(ctx context.Context, api string) (map[string]float64, error) {
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, api+"/metrics", nil)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s/metrics: %s", api, response.Status)
	}
	metrics, lines := map[string]float64{}, bufio.NewScanner(response.Body)
	for lines.Scan() {
		name, value, _ := strings.Cut(lines.Text(), " ")
		metrics[name], _ = strconv.ParseFloat(value, 64)
	}
	return metrics, lines.Err()
}

// finish takes a last reading, and fills in the figures that come from metrics.
func (m *meter) finish(result *Result) error {
	close(m.stop)
	<-m.stopped
	result.Voted, result.Memory = uint64(m.last.voted), math.Round(m.peakMemory/(1<<20))
	result.CPUPerTx = math.Round((m.last.cpu-m.first.cpu)*1e7/float64(max(result.Decided, 1))) / 10
	return m.err
}

// stopAndMeasureDisk returns the bytes for each transaction in the largest validator's directory.
// It stops the validators, so that their files are at rest.
func stopAndMeasureDisk(validators []*devnet.Validator, decided uint64) (bytesPerTx float64, err error) {
	var disk int64
	for _, v := range validators {
		var size int64
		err = errors.Join(err, v.Stop(), filepath.Walk(v.Dir, func(_ string, info fs.FileInfo, err error) error {
			if err == nil && info.Mode().IsRegular() {
				size += info.Size()
			}
			return err
		}))
		disk = max(disk, size)
	}
	return math.Round(float64(disk) / float64(max(decided, 1))), err
}
