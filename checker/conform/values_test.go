package conform_test

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"golang.org/x/text/unicode/norm"

	"casanova/checker/conform"
	"casanova/checker/conform/adapter"
	"casanova/spec"
)

func cutTo(bytes int) func(string) string {
	return func(name string) string { return name[:min(len(name), bytes)] }
}

func inUTF16(name string) (hex string) {
	for _, unit := range utf16.Encode([]rune(name)) {
		hex += fmt.Sprintf("%04x", unit)
	}
	return hex
}

func asText(a, b int) int { return strings.Compare(strconv.Itoa(a), strconv.Itoa(b)) }

func wrapsIn32Bits(round int) int { return int(int32(round)) }

func storedIn16Bits(round int) int {
	if round < 0 || round > spec.MaxRound {
		return round
	}
	return round & math.MaxUint16
}

func refusesTheLast(round int) int {
	if round == spec.MaxRound {
		return -1
	}
	return round
}

func roundedToFloat32(weight int64) int64 { return int64(float32(weight)) }

func inFloat32(weight, ftm int64) bool { return float32(weight) >= float32(ftm) }

func sumIn32Bits(weight, ftm int64) bool { return int64(uint32(weight)) >= ftm }

// catches fails the test unless some cases of the command's default run catch a bug.
func catches(t *testing.T, handler func() adapter.Handler, cases string) {
	t.Helper()
	options := conform.Options{Seed: 1, Only: regexp.MustCompile(cases), FailFast: true, NoShrink: true}
	failures := run(t, conform.InProcess(handler), options).Failures()
	if len(failures) == 0 {
		t.Errorf("it passes %s", cases)
	} else if f := failures[0].Failure; f.Rule == "exit" || f.Rule == "error" {
		t.Errorf("it only crashes:\n%s", strings.Join(f.Explanation(), "\n"))
	}
}

// schedulesEvery matches every nth random schedule of a default run.
func schedulesEvery(n int) string {
	var numbers []string
	for number := n; number <= conform.DefaultSchedules; number += n {
		numbers = append(numbers, strconv.Itoa(number))
	}
	return "^random/(" + strings.Join(numbers, "|") + ")$"
}

func TestBugsThatShowOnlyOnUnusualValuesAreCaught(t *testing.T) {
	t.Parallel()
	anySchedule, longVotes, lateVotes := "^random/", schedulesEvery(12), schedulesEvery(36)
	for _, bug := range []struct {
		name    string
		handler func() adapter.Handler
		// Each of these must catch it alone. Schedules is empty if they seldom do.
		scenario, schedules string
	}{
		{"ids cut to 31 bytes", misreading{id: cutTo(31)}.handler, "long-ids", anySchedule},
		{"indexes cut to 24 bytes", misreading{index: cutTo(24)}.handler, "long-ids", anySchedule},
		{"ids in UTF-16 order", misreading{id: inUTF16}.handler, "ids-compare-as-bytes", anySchedule},
		{"indexes in UTF-16 order", misreading{index: inUTF16}.handler, "turns-by-bytes", ""},
		{"indexes in lower case", misreading{index: strings.ToLower}.handler, "lookalike-indexes", anySchedule},
		{"ids normalized", misreading{id: norm.NFC.String}.handler, "lookalike-ids", ""},
		{"indexes normalized", misreading{index: norm.NFC.String}.handler, "lookalike-indexes", anySchedule},
		{"ids trimmed", misreading{id: strings.TrimSpace}.handler, "lookalike-ids", anySchedule},
		{"weights rounded", misreading{weight: roundedToFloat32}.handler, "reads-by-huge", anySchedule},
		{"quorumRound in float32", misvoting{isQuorum: inFloat32}.handler, "round-by-huge", anySchedule},
		{"quorumRound in 32 bits", misvoting{isQuorum: sumIn32Bits}.handler, "round-by-huge", anySchedule},
		{"rounds wrap in 32 bits", misreading{round: wrapsIn32Bits}.handler, "do-not-wrap", longVotes},
		{"rounds stored in 16 bits", misreading{round: storedIn16Bits}.handler, "far-rounds", longVotes},
		{"the last round refused", misreading{round: refusesTheLast}.handler, "far-rounds", longVotes},
		{"quorumRound by text", misvoting{reachedOrder: asText}.handler, "far-rounds", longVotes},
		{"choice by text", misvoting{quorumOrder: asText}.handler, "values/rounds-past-ten", lateVotes},
		{"choice by text, in paper", misvoting{quorumOrder: asText}.handler, "paper-rounds-past-ten", ""},
		{"lock by text", misvoting{lockOrder: asText}.handler, "values/rounds-past-ten", lateVotes},
		{"locks only when serving", misvoting{locksWhenServing: true}.handler, "break/lock-without", longVotes},
	} {
		t.Run(bug.name, func(t *testing.T) {
			catches(t, bug.handler, bug.scenario)
			if bug.schedules != "" {
				catches(t, bug.handler, bug.schedules)
			}
		})
	}
}

// Otherwise the test above could be catching a defect of the saboteurs.
func TestTheSaboteursConformWithoutTheirBugs(t *testing.T) {
	t.Parallel()
	options := only(`^values/|without-serving|^random/([1-9]|12|24|36)$`)
	options.Seed = 1
	for _, handler := range []func() adapter.Handler{
		misreading{id: strings.Clone, index: strings.Clone}.handler, misvoting{}.handler,
	} {
		mustPass(t, run(t, conform.InProcess(handler), options))
	}
}

func TestAFailureTellsLookalikeIDsApart(t *testing.T) {
	options := only("^values/lookalike-ids$")
	failures := run(t, conform.InProcess(misreading{id: norm.NFC.String}.handler), options).Failures()
	if len(failures) != 1 {
		t.Fatalf("%d failures", len(failures))
	}
	told := strings.Join(failures[0].Failure.Explanation(), "\n")
	if !strings.Contains(told, `\u`) {
		t.Errorf("no id is spelt out:\n%s", told)
	}
	if strings.ContainsFunc(told, func(r rune) bool { return r > '~' }) {
		t.Errorf("an id is shown as it looks:\n%s", told)
	}
}
