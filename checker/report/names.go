package report

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"casanova/spec"
	"casanova/traces"
)

// shown quotes a name that has characters which are invisible, reorder the
// text around them, or are not allowed in XML. It names a reserved index in words.
func shown[T ~string](name T) string {
	if i, isIndex := any(name).(spec.Index); isIndex {
		if reserved := traces.ReservedName(i); reserved != "" {
			return "‹" + reserved + "›"
		}
		// No other index may pass for a reserved one.
		if strings.HasPrefix(string(i), "‹") {
			return strconv.Quote(string(i))
		}
	}
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
	if !utf8.ValidString(string(name)) || strings.ContainsFunc(string(name), unprintable) {
		return strconv.Quote(string(name))
	}
	return string(name)
}

// short keeps both ends of a name, since names tend to differ at one of them.
func short[T ~string](name T, length int) string {
	runes := []rune(shown(name))
	if len(runes) <= length {
		return string(runes)
	}
	return string(runes[:length/2]) + "…" + string(runes[len(runes)-(length-1)/2:])
}

func list[T ~string](names []T) string {
	const most = 6
	var parts []string
	for _, name := range names[:min(len(names), most)] {
		parts = append(parts, shown(name))
	}
	if len(names) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(parts, ", ")
}

func each[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for at, item := range items {
		converted[at] = convert(item)
	}
	return converted
}

// printable is for a line that may quote names as they are.
func printable(line string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) && r != '\t' && r != '\n' {
			return unicode.ReplacementChar
		}
		return r
	}, line)
}

// wording is what depends on the protocol: how a heading starts, and the key to
// the labels.
var wording = map[spec.Protocol]struct{ heading, notation string }{
	spec.Casanova:        {"Votes on ", "r0 is a vote in round 0, and r-1 an attestation."},
	spec.ConflictExclude: {"Consensus on ", "p0 is phase 0, r-1 an attestation, and + a further message."},
	spec.ConflictAttest:  {"Consensus on ", "p0 is phase 0, and + a further message."},
	spec.Attest:          {"Transactions of ", "This protocol has no votes."},
}

// rules names the protocol or, for Casanova itself, the schedule.
func rules(c spec.Committee) string {
	if c.Protocol == spec.Casanova {
		return "schedule " + string(c.Schedule)
	}
	return "protocol " + c.Protocol.String()
}
