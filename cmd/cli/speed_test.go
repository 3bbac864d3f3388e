package cli

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var workloadDir = flag.String("workloads", "", "keep the benchmarks' DAG files in this directory, and reuse them")

// A benchmark on a file with a fault would stop early, and one without
// conflicts would skip the ballots.
func TestTheWorkloadIsFaultlessAndHasConflicts(t *testing.T) {
	w := newWorkload(t)
	for _, name := range []naming{plainName, hashedName} {
		var file strings.Builder
		w.write(&file, 2*runBlocks, name)
		casanova(t, file.String(), "audit", "-").expect(t, exitHolds, "No fault in 20000 blocks")
		lines := jsonLines[decideLine](t, casanova(t, file.String(), "decide", "--json", "-").expect(t, exitHolds).out)
		conflicts := 0
		for _, line := range lines {
			conflicts += len(line.Alternatives) - 1
			if line.Decided == nil {
				t.Fatalf("%s is undecided", line.Index)
			}
		}
		if len(lines) < 38_000 || conflicts < len(lines)/300 {
			t.Errorf("%d indexes, and %d conflicts", len(lines), conflicts)
		}
	}
}

func workloadFile(b *testing.B, dir, names string, blocks int) string {
	path := filepath.Join(dir, fmt.Sprintf("%s-%d.jsonl", names, blocks))
	if _, err := os.Stat(path); err == nil {
		return path
	}
	w := newWorkload(b)
	file, err := os.Create(path + ".part")
	w.must(err)
	w.write(file, blocks, map[string]naming{"plain": plainName, "hashed": hashedName}[names])
	w.must(errors.Join(file.Sync(), file.Close(), os.Rename(file.Name(), path)))
	return path
}

// BenchmarkJudge times whole processes, from start to exit.
func BenchmarkJudge(b *testing.B) {
	dir, binary := *workloadDir, filepath.Join(b.TempDir(), "casanova")
	if dir == "" {
		dir = b.TempDir()
	}
	if output, err := exec.Command("go", "build", "-o", binary, "../casanova").CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, output)
	}
	for _, names := range []string{"plain", "hashed"} {
		for _, command := range []string{"audit", "decide"} {
			for _, blocks := range []int{10_000, 100_000, 1_000_000} {
				b.Run(fmt.Sprintf("%s/%s/%d", names, command, blocks), func(b *testing.B) {
					path := workloadFile(b, dir, names, blocks)
					var cpu time.Duration
					for b.Loop() {
						process := exec.Command(binary, command, "--json", path)
						if err := process.Run(); err != nil {
							b.Fatal(err)
						}
						cpu += process.ProcessState.UserTime() + process.ProcessState.SystemTime()
					}
					b.ReportMetric(float64(b.N*blocks)/b.Elapsed().Seconds(), "blocks/s")
					b.ReportMetric(float64(cpu.Microseconds())/float64(b.N*blocks), "cpu-µs/block")
				})
			}
		}
	}
}
