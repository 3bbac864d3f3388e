package store

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"casanova/impl/internal/wire"
	"casanova/spec"
)

func TestTheLogKeepsTheIDsOfAChangeAndACut(t *testing.T) {
	l := &Log{txID: func(data []byte) spec.TxID { return "hash of " + spec.TxID(data) }}
	want := spec.Block{ID: "block", Txs: []spec.Transaction{
		{ID: "the change", Index: spec.ChangeIndex(3), Data: []byte("settings")},
		{ID: "a closed block", Index: spec.CutIndex(3)},
		{ID: "hash of key=value", Index: "key", Data: []byte("key=value")},
	}}
	record := wire.Append(nil, l.blockLayout, &want)
	got, err := wire.Decode(record, l.blockLayout)
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
		t.Fatal(err, diff)
	}
	for offset, tx := range want.Txs {
		picked, err := l.pickTransaction(record, skipToTransactions, offset)
		if diff := cmp.Diff(&tx, picked, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Error(offset, err, diff)
		}
	}
}
