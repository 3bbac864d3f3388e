package cli

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"casanova/spec"
	"casanova/traces"
)

type decideLine struct {
	Index        spec.Index  `json:"index"`
	Decided      *spec.TxID  `json:"decided"`
	Round        *int        `json:"round"`
	Alternatives []spec.TxID `json:"alternatives"`
	Conflicting  []spec.TxID `json:"conflicting,omitempty"`
	Recorded     []spec.TxID `json:"recorded,omitempty"`
}

func caseFile(t *testing.T, name string) string {
	t.Helper()
	data, err := traces.Cases.ReadFile("cases/" + name)
	if strings.HasPrefix(name, "early") {
		data, err = traces.EarlyCases.ReadFile("early/" + name)
	}
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func inUTF16(text string, bigEndian bool) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		pair := []byte{byte(unit), byte(unit >> 8)}
		if bigEndian {
			slices.Reverse(pair)
		}
		encoded = append(encoded, pair...)
	}
	return string(encoded)
}

var savedAs = map[string]func(string) string{
	"plain":             func(s string) string { return s },
	"byte-order mark":   func(s string) string { return "\uFEFF" + s },
	"UTF-16LE":          func(s string) string { return inUTF16("\uFEFF"+s, false) },
	"UTF-16BE":          func(s string) string { return inUTF16("\uFEFF"+s, true) },
	"unmarked UTF-16LE": func(s string) string { return inUTF16(s, false) },
	"unmarked UTF-16BE": func(s string) string { return inUTF16(s, true) },
	"CRLF":              func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") },
	"CR":                func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
	"blank lines":       func(s string) string { return "\n" + strings.ReplaceAll(s, "\n", "\n \t\n") },
	"no last newline":   strings.TrimSpace,
	"concatenated":      func(s string) string { return "\uFEFF" + s + "\uFEFF" + s },
	"reversed": func(s string) string {
		lines := slices.Collect(strings.Lines(s))
		slices.Reverse(lines[1:])
		return strings.Join(lines, "")
	},
}

func TestDecideAndAuditMatchEveryCaseHoweverItIsSaved(t *testing.T) {
	var cases map[string]struct {
		Decide []map[string]any
		Faults map[string]string
	}
	early, _ := traces.EarlyCases.ReadFile("early/expected.json")
	err := errors.Join(json.Unmarshal([]byte(caseFile(t, "expected.json")), &cases), json.Unmarshal(early, &cases))
	if err != nil || len(cases) != 40 {
		t.Fatalf("%d cases, %v", len(cases), err)
	}
	for name, want := range cases {
		for form, save := range savedAs {
			t.Run(name+"/"+form, func(t *testing.T) {
				file := save(caseFile(t, name+".jsonl"))
				decided := casanova(t, file, "decide", "--json", "-").expect(t, exitHolds)
				if diff := cmp.Diff(want.Decide, jsonLines[map[string]any](t, decided.out)); diff != "" {
					t.Error(diff)
				}
				audited := casanova(t, file, "audit", "--json", "-").expect(t, exitCode(min(len(want.Faults), 1)))
				faults := map[string]string{}
				for _, line := range slices.Backward(jsonLines[auditLine](t, audited.out)) {
					faults[line.Validator] = string(line.Fault)
					if line.Fault != "equivocation" {
						faults[line.Validator] += " in " + string(line.Block)
					}
				}
				if diff := cmp.Diff(want.Faults, faults); diff != "" {
					t.Error(diff)
				}
			})
		}
	}
}

func TestNamesCannotControlTheTerminal(t *testing.T) {
	file := `{"format": "casanova-dag/1", "validators": [{"name": "A"}]}
{"block": "A1", "creator": "A", "txs": [{"id": "\u001b[2J", "index": "a\nb: decided"}]}`
	casanova(t, file, "decide", "-").expect(t, exitHolds, `"a\nb: decided": decided "\x1b[2J" in round -1`)
}
