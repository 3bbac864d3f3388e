package core

import "casanova/spec"

// itemBytes is charged for each record and list item on top of its contents,
// so that many tiny ones count against a bound too.
const itemBytes = 128

const spanBytes = 16

func txBytes(tx *spec.Transaction) int {
	size := itemBytes + len(tx.ID) + len(tx.Index) + len(tx.Data)
	for _, d := range tx.After {
		size += itemBytes + len(d.Index) + len(d.ID)
	}
	return size
}

func blockBytes(b *spec.Block) int {
	size := itemBytes + len(b.ID) + len(b.Prev) + len(b.Signature)
	for _, parent := range b.Parents {
		size += itemBytes + len(parent)
	}
	for offset := range b.Txs {
		size += txBytes(&b.Txs[offset])
	}
	for _, ballot := range b.Ballots {
		size += itemBytes + len(ballot.Index) + len(ballot.Tx)
	}
	for _, m := range b.Messages {
		size += itemBytes + len(m.Index) + len(m.Tx)
		for _, cited := range m.Evidence {
			size += itemBytes + len(cited)
		}
	}
	return size
}
