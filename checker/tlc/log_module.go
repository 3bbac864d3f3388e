package tlc

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"casanova/checker/tlc/internal/engine"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
)

// traceSpec is a module with the interface of Trace.tla: the constants of Dag
// and Committee, Logs and HeldLimit; and TraceSpec, Position and Report.
type traceSpec struct {
	module string
	// constants gives the module's other constants, and blockFields the fields that its blocks
	// have besides id, prev, parents, txs and valid.
	constants   func(*Log) value.Fields
	blockFields func(*Log, *spec.Block) value.Fields
}

var traceSpecs = map[spec.Protocol]traceSpec{spec.Casanova: {
	module: "Trace",
	constants: func(l *Log) value.Fields {
		return value.Fields{
			"Schedule":   value.Str(string(l.committee.Schedule)),
			"MaxBallots": value.Int(min(l.committee.MaxBallots, maxLogNumber)),
		}
	},
	blockFields: func(l *Log, b *spec.Block) value.Fields {
		return value.Fields{"ballots": setOf(b.Ballots, l.ballotValue), "early": value.Bool(b.Early)}
	},
}}

func setOf[T any](items []T, convert func(T) value.Value) value.Value {
	return value.Set(value.Map(items, convert)...)
}

func (l *Log) txValue(tx spec.Transaction) value.Value {
	return value.Record(value.Fields{
		"id": l.txs.of(tx.ID), "index": l.indexes.of(tx.Index),
		"after": setOf(tx.After, func(d spec.Dependency) value.Value {
			return value.Record(value.Fields{"index": l.indexes.of(d.Index), "tx": l.txs.of(d.ID)})
		}),
	})
}

func (l *Log) ballotValue(b spec.Ballot) value.Value {
	return value.Record(value.Fields{"index": l.indexes.of(b.Index), "round": value.Int(b.Round), "tx": l.txs.of(b.Tx)})
}

func (l *Log) prevValue(b *spec.Block) value.Value {
	if b.Prev == "" {
		return value.Set()
	}
	return value.Set(l.blocks.of(b.Prev))
}

func (l *Log) blockValue(b *spec.Block) value.Value {
	valid := b.Validate(l.committee) == nil
	if !valid {
		// It is rejected unread, and may hold numbers that TLC cannot parse.
		b = &spec.Block{ID: b.ID, Prev: b.Prev}
	}
	prev := l.prevValue(b)
	fields := traceSpecs[l.committee.Protocol].blockFields(l, b)
	fields["id"], fields["valid"], fields["txs"] = l.blocks.of(b.ID), value.Bool(valid), setOf(b.Txs, l.txValue)
	fields["prev"], fields["parents"] = prev, value.Set(setOf(b.Parents, l.blocks.of).Minus(prev)...)
	return value.Record(fields)
}

func (l *Log) entryValue(e entry) value.Value {
	fields := value.Fields{"kind": value.Str(e.kind), "by": value.Int(e.by)}
	switch {
	case e.block != nil:
		fields["block"] = l.blockValue(e.block)
	case e.tx != nil:
		fields["tx"] = l.txValue(*e.tx)
	case e.id != "":
		fields["id"] = l.blocks.of(e.id)
	}
	return value.Record(fields)
}

// settings are the constants that the logs of one job must share.
func (l *Log) settings() value.Fields {
	constants := traceSpecs[l.committee.Protocol].constants(l)
	constants["Weights"] = seqOf(l.committee.Validators, func(v spec.Validator) value.Value {
		return value.Int(int(v.Weight))
	})
	constants["F"], constants["Faulty"] = value.Int(int(l.committee.F)), setOf(l.faulty, value.Int)
	constants["HeldLimit"], constants["Transactions"] = value.Int(min(l.heldLimit, maxLogEntries)), value.Set()
	return constants
}

// logJob is the job that takes logs with the same settings through the handlers.
func (s *Source) logJob(logs []*Log) engine.Job {
	constants := logs[0].settings()
	var indexes []value.Value
	for i := range slices.Max(value.Map(logs, func(l *Log) int { return len(l.indexes) - 1 })) {
		indexes = append(indexes, fromOne(i))
	}
	constants["Indexes"] = value.Set(indexes...)
	constants["Logs"] = seqOf(logs, func(l *Log) value.Value { return seqOf(l.entries, l.entryValue) })
	return s.recordedJob(traceSpecs[logs[0].committee.Protocol].module, constants)
}

// recordedJob returns a job whose module extends a trace specification with these constants.
// They hold only numbers and our own words: no text of the user's file reaches TLC.
func (s *Source) recordedJob(extended string, constants value.Fields) engine.Job {
	var module, config strings.Builder
	fmt.Fprintf(&module, "---- MODULE Recorded ----\nEXTENDS %s\n", extended)
	config.WriteString("SPECIFICATION TraceSpec\nVIEW Position\nINVARIANT Report\nCHECK_DEADLOCK FALSE\nCONSTANTS\n")
	for _, name := range slices.Sorted(maps.Keys(constants)) {
		// TLC 2.15 reads a line in quadratic time.
		text := strings.ReplaceAll(constants[name].String(), ", ", ",\n")
		// TLC evaluates a constant's substitute at every use, but a definition that it refers to only once.
		fmt.Fprintf(&module, "The%s == %s\nRecorded%[1]s == The%[1]s\n", name, text)
		fmt.Fprintf(&config, "%s <- Recorded%[1]s\n", name)
	}
	module.WriteString("====\n")
	return engine.Job{
		Modules: s.modules, Generated: map[string]string{"Recorded": module.String()},
		Module: "Recorded", Config: config.String(),
	}
}
