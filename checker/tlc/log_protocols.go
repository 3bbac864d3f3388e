package tlc

import (
	"fmt"
	"slices"

	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

func init() {
	for _, p := range []spec.Protocol{spec.Attest, spec.ConflictAttest, spec.ConflictExclude} {
		traceSpecs[p] = traceSpec{
			module: "ProtocolsTrace", constants: protocolConstants, blockFields: (*Log).messageFields,
		}
	}
	wordings["requests"] = wording{
		"asks for too many decisions, or for one that has no transaction or is under way: %s", (*Log).indexName,
	}
	wordings["messages"] = wording{"has the wrong messages; due: %s", (*Log).messageName}
	wordings["evidence"] = wording{"lacks the evidence for %s", (*Log).messageName}
	wordings["unrefined"] = wording{
		"is a step of Protocols.tla and none of Dls.tla, for index %s; that is a defect in the specification",
		(*Log).indexName,
	}
}

func protocolConstants(l *Log) value.Fields {
	return value.Fields{
		"Protocol":   value.Str(l.committee.Protocol.String()),
		"MaxBallots": value.Int(min(l.committee.MaxBallots, maxLogIndexes)),
	}
}

func (l *Log) messageFields(b *spec.Block) value.Fields {
	isRequest := func(m spec.Message) bool { return m.Kind == spec.Request }
	requests := slices.DeleteFunc(slices.Clone(b.Messages), func(m spec.Message) bool { return !isRequest(m) })
	return value.Fields{
		"requests": setOf(requests, func(m spec.Message) value.Value { return l.indexes.of(m.Index) }),
		"messages": setOf(slices.DeleteFunc(slices.Clone(b.Messages), isRequest), func(m spec.Message) value.Value {
			return value.Record(value.Fields{
				"index": l.indexes.of(m.Index), "kind": value.Str(m.Kind.String()), "phase": value.Int(m.Phase),
				"tx": l.txs.of(m.Tx), "evidence": setOf(m.Evidence, l.blocks.of),
			})
		}),
	}
}

func (l *Log) messageName(m value.Value) string {
	about := "with no transaction"
	if tx := l.txs[m.Get("tx").Int()]; tx != "" {
		about = fmt.Sprintf("for %q", tx)
	}
	return fmt.Sprintf("%s %s in phase %s of index %s",
		m.Get("kind"), about, m.Get("phase"), l.indexName(m.Get("index")))
}
