//go:build unix

package cli

import (
	"bufio"
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

type runningDevnet struct {
	*exec.Cmd
	Validators []devnetValidator
}

func startDevnet(t *testing.T, dir string, flags ...string) runningDevnet {
	t.Helper()
	self, _ := os.Executable()
	args := append([]string{"devnet", "--json", "--api-port=0", "--dir", dir}, flags...)
	d := runningDevnet{Cmd: exec.Command(self, args...)}
	d.Stderr = t.Output()
	out, _ := d.StdoutPipe()
	if err := d.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Process.Signal(syscall.SIGTERM); d.Wait() })
	line, _ := bufio.NewReader(out).ReadBytes('\n')
	var ready struct{ Validators []devnetValidator }
	if err := json.Unmarshal(line, &ready); err != nil || len(ready.Validators) == 0 {
		t.Fatalf("%q: %v", line, err)
	}
	d.Validators = ready.Validators
	return d
}

// ask repeats a client command for as long as it is inconclusive.
func (d runningDevnet) ask(t *testing.T, v int, args ...string) (o outcome) {
	for end := time.Now().Add(2 * time.Minute); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		o = casanova(t, "", append(args, "--api", d.Validators[v].API)...)
		if o.code != exitInconclusive {
			break
		}
	}
	return o
}

func (d runningDevnet) terminate(t *testing.T) {
	t.Helper()
	d.Process.Signal(syscall.SIGTERM)
	if d.Wait() != nil {
		t.Fatal("SIGTERM gives", d.ProcessState)
	}
	for _, v := range d.Validators {
		if syscall.Kill(v.PID, 0) == nil {
			t.Fatalf("%s is left running", v.Name)
		}
	}
}

func TestADevnetOutlivesAValidatorAndResumes(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a net")
	d := startDevnet(t, dir)
	d.ask(t, 0, "put", "owner", "ann").expect(t, exitHolds, "ann")
	syscall.Kill(d.Validators[0].PID, syscall.SIGKILL)
	d.ask(t, 1, "put", "owner", "bob").expect(t, exitViolated, "ann")
	d.ask(t, 2, "put", "next", "cat").expect(t, exitHolds, "cat")
	d.ask(t, 3, "get", "absent").expect(t, exitViolated, "no value")
	d.ask(t, 3, "status").expect(t, exitHolds, "v3: ready", "v1: connected")
	casanova(t, "", "node", "--dir", d.Validators[1].Dir).expect(t, exitBadInput, "in use")
	running := casanova(t, "", "export", "--dir", d.Validators[2].Dir).expect(t, exitHolds).out
	casanova(t, running, "decide", "-").expect(t, exitHolds, "next: decided")
	casanova(t, "", "devnet", "--dir", dir).expect(t, exitBadInput, "in use")
	d.terminate(t)

	casanova(t, "", "devnet", "--dir", dir, "--app", "ledger").expect(t, exitBadInput, "was made with --app register")
	if squatter, err := net.Listen("tcp", strings.TrimPrefix(d.Validators[0].API, "http://")); err == nil {
		defer squatter.Close()
	}
	d = startDevnet(t, dir)
	d.ask(t, 0, "get", "next").expect(t, exitHolds, "cat")
	d.ask(t, 0, "watch", "--no-follow").expect(t, exitHolds, `"index":"owner"`, `"index":"next"`)
	d.terminate(t)
	joined := ""
	for _, v := range d.Validators {
		joined += casanova(t, "", "export", "--dir", v.Dir).expect(t, exitHolds).out
	}
	casanova(t, joined, "audit", "-").expect(t, exitHolds)
	casanova(t, joined, "decide", "-").expect(t, exitHolds, "owner", "next")
}

func TestADevnetOfEachProtocolAnswers(t *testing.T) {
	for _, protocol := range []string{"attest", "conflict-attest", "conflict-exclude"} {
		d := startDevnet(t, t.TempDir(), "--protocol", protocol, "--block-interval", "5ms")
		d.ask(t, 0, "put", "owner", "ann").expect(t, exitHolds, "ann")
		d.ask(t, 0, "status").expect(t, exitHolds, "register on "+protocol+",")
		d.terminate(t)
		dag := casanova(t, "", "export", "--dir", d.Validators[0].Dir).expect(t, exitHolds, protocol).out
		casanova(t, dag, "audit", "-").expect(t, exitHolds)
	}
}

func TestWalletsPayOnce(t *testing.T) {
	dir := t.TempDir()
	d := startDevnet(t, dir, "--app", "ledger", "--validators", "1")
	treasury, ann := filepath.Join(dir, treasuryFile), filepath.Join(dir, "ann.wallet")
	account := strings.TrimSpace(casanova(t, "", "wallet", "new", ann).expect(t, exitHolds).out)
	casanova(t, "", "wallet", "new", ann).expect(t, exitBadInput, "exists")
	casanova(t, "", "wallet", "account", ann).expect(t, exitHolds, account)
	for range 2 {
		d.ask(t, 0, "wallet", "pay", treasury, "--to", account, "--amount", "50", "--sequence", "0").
			expect(t, exitHolds, "payment 0: accepted")
	}
	d.ask(t, 0, "wallet", "pay", treasury, "--to", account, "--amount", "51", "--sequence", "0").
		expect(t, exitViolated, "lost")
	d.ask(t, 0, "wallet", "pay", ann, "--to", treasury, "--amount", "51").expect(t, exitBadInput, "has 50")
	d.ask(t, 0, "wallet", "pay", ann, "--to", treasury, "--amount", "13").expect(t, exitHolds, "accepted")
	d.ask(t, 0, "wallet", "balance", account).expect(t, exitHolds, "37\n")
	d.ask(t, 0, "wallet", "balance", treasury).expect(t, exitHolds, "999963\n")
	d.ask(t, 0, "get", "key").expect(t, exitBadInput, "runs ledger")
}

func TestBenchCountsEveryDecision(t *testing.T) {
	for _, flags := range []string{
		"--conflicts 0.1 --batch 20",
		"--app ledger --outstanding 50 --batch 10 --stopped --rate 2000",
		"--app records --outstanding 5 --rate 100 --certified",
	} {
		args := strings.Fields("bench --json --transactions 400 --duration 5m " + flags)
		o := casanova(t, "", args...).expect(t, exitHolds)
		r := jsonLines[map[string]float64](t, o.out)[0]
		if r["decided"] != 400 || r["p50_ms"] <= 0 || r["p99_ms"] < r["p50_ms"] || r["disk_bytes_per_tx"] < 128 {
			t.Error(o.out)
		}
	}
	casanova(t, "", "bench", "--conflicts", "5").expect(t, exitBadInput, "1% is 0.01")
}
