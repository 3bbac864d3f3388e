package cli

import (
	"strings"
	"testing"

	"casanova/checker/bench"
)

func TestBenchRefusesBadFaultyFlags(t *testing.T) {
	for flags, cause := range map[string]string{
		"--faulty shout":                   "silent, flood, withhold, repeat, park, collude, pester",
		"--faulty flood --validators 3":    "fewer than 4",
		"--faulty flood --stopped":         "no validator can be stopped",
		"--faulty flood --transactions 10": "no number of transactions",
		"--faulty flood --calm=-1s":        "must be positive",
		"--calm 1s":                        "only a run with faulty members",
		"--delay=-1ms":                     "from 0 to 500ms",
		"--delay 1s":                       "from 0 to 500ms",
		"--block-interval 0s":              "must be positive",
		"--block-interval 2m":              "from 1ms to 1m",
	} {
		casanova(t, "", strings.Fields("bench "+flags)...).expect(t, exitBadInput, cause)
	}
}

func TestBenchWithSilentMembersPrintsEveryPart(t *testing.T) {
	const flags = "bench --faulty silent --app ledger --outstanding 5 --duration 200ms --calm 100ms"
	casanova(t, "", strings.Fields(flags)...).
		expect(t, exitHolds, "(10 decided", "silent, 1 of 4, sent 0 frames", "in its first third", "after a restart")
}

func TestBenchUnderAttackOverDelayedLinks(t *testing.T) {
	const flags = "bench --json --faulty pester --delay 20ms --block-interval 30ms --duration 1s --calm 100ms"
	o := casanova(t, "", strings.Fields(flags)...).expect(t, exitHolds)
	r := jsonLines[bench.Result](t, o.out)[0]
	if r.Decided != 50 || r.Faulty == nil || r.Faulty.FramesSent == 0 || r.Faulty.BytesSent <= r.Faulty.FramesSent {
		t.Fatal(o.out)
	}
	// No decision can take less than a round trip, however fast the machine is.
	f := r.Faulty
	if min(f.P50Before, f.FirstThirdP50, f.LastThirdP50, f.P50After, f.P50Restarted) < 40 {
		t.Error(o.out)
	}
}

func TestBenchMeasuresTheTenthsAndARestart(t *testing.T) {
	const flags = "bench --json --restart --validators 1 --transactions 1000 --batch 10 --outstanding 10 --duration 5m"
	r := jsonLines[bench.Result](t, casanova(t, "", strings.Fields(flags)...).expect(t, exitHolds).out)[0]
	if r.Decided != 1000 || min(r.FirstTenth, r.LastTenth, r.RestartSeconds, r.RestartedThroughput) <= 0 {
		t.Fatalf("%+v", r)
	}
	casanova(t, "", "bench", "--restart", "--app", "ledger").expect(t, exitBadInput, "only with the register")
}
