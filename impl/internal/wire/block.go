package wire

import "casanova/spec"

// Transaction is a transaction with its id and index.
func Transaction(c *Codec, tx *spec.Transaction) {
	String(c, &tx.ID)
	String(c, &tx.Index)
	List(c, &tx.After, Dependency)
	Bytes(c, &tx.Data)
}

// Dependency is an index, and an id that may be empty.
func Dependency(c *Codec, d *spec.Dependency) {
	String(c, &d.Index)
	String(c, &d.ID)
}

// Ballot is a ballot, empty or not.
func Ballot(c *Codec, ballot *spec.Ballot) {
	String(c, &ballot.Index)
	Uint(c, &ballot.Round)
	String(c, &ballot.Tx)
}

// Message is a message of the side consensus.
func Message(c *Codec, m *spec.Message) {
	String(c, &m.Index)
	Uint(c, &m.Kind)
	Uint(c, &m.Phase)
	String(c, &m.Tx)
	List(c, &m.Evidence, String)
}

// Block is a block with its id and signature.
func Block(c *Codec, b *spec.Block) { BlockOf(c, b, Transaction) }

// BlockOf is Block with another layout of its transactions.
func BlockOf(c *Codec, b *spec.Block, transaction Layout[spec.Transaction]) {
	String(c, &b.ID)
	creatorLayout(c, b)
	String(c, &b.Prev)
	List(c, &b.Parents, String)
	List(c, &b.Txs, transaction)
	List(c, &b.Ballots, Ballot)
	List(c, &b.Messages, Message)
	Bytes(c, &b.Signature)
}

// creatorLayout adds spec.MaxValidators to the creator of an early block. Other blocks
// are thus stored as they were before there were early ones.
func creatorLayout(c *Codec, b *spec.Block) {
	number := b.Creator
	if b.Early {
		number += spec.MaxValidators
	}
	Uint(c, &number)
	if !c.Decoding() {
		return
	}
	b.Creator, b.Early = number, number >= spec.MaxValidators
	if b.Early {
		b.Creator -= spec.MaxValidators
	}
}

// Proof is its two blocks.
func Proof(c *Codec, proof *spec.Proof) {
	Pointer(Block)(c, &proof.First)
	Pointer(Block)(c, &proof.Second)
}
