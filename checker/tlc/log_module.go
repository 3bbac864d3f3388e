package tlc

import (
	"fmt"
	"slices"
	"strings"

	"casanova/checker/tlc/internal/engine"
	"casanova/checker/tlc/internal/value"
	"casanova/spec"
	"casanova/tla"
)

// traceSpec is a module with the interface of Trace.tla: the constants of Dag
// and Committee, Logs and HeldLimit; and TraceSpec, Position and Report.
type traceSpec struct {
	module string
	// constants are its others, and blockFields what its blocks have besides
	// id, prev, parents, txs and valid.
	constants   func(*Log) value.Fields
	blockFields func(*Log, *spec.Block) value.Fields
}

var traceSpecs = map[spec.Protocol]traceSpec{spec.Casanova: {
	module: "Trace",
	constants: func(l *Log) value.Fields {
		return value.Fields{
			"Schedule":   value.Str(string(l.committee.Schedule)),
			"MaxBallots": value.Int(min(l.committee.MaxBallots, maxLogIndexes)),
		}
	},
	blockFields: func(l *Log, b *spec.Block) value.Fields {
		return value.Fields{"ballots": setOf(b.Ballots, l.ballotValue)}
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

func (l *Log) blockValue(b *spec.Block) value.Value {
	valid := b.Validate(l.committee) == nil
	if !valid {
		// It is rejected unread, and may hold numbers that TLC cannot parse.
		b = &spec.Block{ID: b.ID, Prev: b.Prev}
	}
	prev := value.Set()
	if b.Prev != "" {
		prev = value.Set(l.blocks.of(b.Prev))
	}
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
	constants["Weights"] = value.Seq(value.Map(l.committee.Validators, func(v spec.Validator) value.Value { return value.Int(int(v.Weight)) })...)
	constants["F"], constants["Faulty"] = value.Int(int(l.committee.F)), setOf(l.faulty, value.Int)
	constants["HeldLimit"], constants["Transactions"] = value.Int(min(l.heldLimit, maxLogEntries)), value.Set()
	return constants
}

// logJob writes a module of numbers and our own words: no text of the file
// reaches TLC. The logs have the same settings.
func logJob(logs []*Log) engine.Job {
	var module, config strings.Builder
	fmt.Fprintf(&module, "---- MODULE Recorded ----\nEXTENDS %s\n", traceSpecs[logs[0].committee.Protocol].module)
	config.WriteString("SPECIFICATION TraceSpec\nVIEW Position\nINVARIANT Report\nCHECK_DEADLOCK FALSE\nCONSTANTS\n")
	define := func(name string, text any) {
		fmt.Fprintf(&module, "Recorded%s == %s\n", name, text)
		fmt.Fprintf(&config, "%s <- Recorded%[1]s\n", name)
	}
	settings := value.Record(logs[0].settings())
	for _, name := range settings.Keys() {
		define(name.Str(), settings.At(name))
	}
	define("Indexes", fmt.Sprint("1 .. ", slices.Max(value.Map(logs, func(l *Log) int { return len(l.indexes) - 1 }))))
	define("Logs", "<<"+strings.Join(value.Map(logs, func(l *Log) string {
		return "<<\n" + strings.Join(value.Map(l.entries, func(e entry) string { return l.entryValue(e).String() }), ",\n") + ">>"
	}), ",\n")+">>")
	module.WriteString("====\n")
	return engine.Job{
		Modules: tla.Files, Generated: map[string]string{"Recorded": module.String()}, Module: "Recorded", Config: config.String(),
	}
}
