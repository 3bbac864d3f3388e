package spec

import (
	"errors"
	"fmt"
)

// MaxRound is the highest round that a ballot may name.
const MaxRound = 1<<31 - 1

// Index is a conflict index: at most one of its transactions is decided.
type Index string

// TxID identifies a transaction. Ids compare as bytes, and none is empty.
type TxID string

// BlockID identifies a block. None is empty.
type BlockID string

// Dependency names an index that a transaction follows.
type Dependency struct {
	Index Index
	// ID is the transaction that must win Index, or empty if any will do.
	ID TxID
}

// Transaction is one candidate for an index.
type Transaction struct {
	ID    TxID
	Index Index
	After []Dependency
	// Data belongs to the application. Consensus never reads it.
	Data []byte
}

// Ballot is a vote in a round from 0 on.
type Ballot struct {
	Index Index
	Round int
	// Tx is empty in a ballot that only announces the round.
	Tx TxID
}

// Block is a vertex of the DAG. Nobody changes a block once it has an ID.
type Block struct {
	ID      BlockID
	Creator int
	// Prev is the creator's previous block, or empty in its first.
	Prev BlockID
	// Parents are the parents besides Prev.
	Parents []BlockID
	// Early is set in a block that the round clocks do not count. Only Casanova has such blocks.
	Early bool
	Txs   []Transaction
	// Ballots belong to Casanova, and Messages to the protocols with a side consensus.
	Ballots  []Ballot
	Messages []Message
	// Signature is stored and passed on by the core, and checked by its host.
	Signature []byte
}

// AllParents returns Prev, if there is one, followed by Parents.
func (b *Block) AllParents() []BlockID {
	if b.Prev == "" {
		return b.Parents
	}
	return append([]BlockID{b.Prev}, b.Parents...)
}

// Validate returns the first reason why the transaction is malformed, or nil.
func (tx Transaction) Validate() error {
	if tx.ID == "" {
		return errors.New("a transaction has no id")
	}
	if tx.Index == "" {
		return fmt.Errorf("transaction %q has no index", tx.ID)
	}
	for _, dependency := range tx.After {
		if dependency.Index == "" {
			return fmt.Errorf("a dependency of transaction %q has no index", tx.ID)
		}
	}
	return nil
}

// Validate returns the first reason why the block is malformed, or nil. It
// leaves out the one rule that needs another block: Prev has the same creator.
func (b *Block) Validate(c Committee) error {
	if b.ID == "" {
		return errors.New("the block has no name")
	}
	if b.Creator < 0 || b.Creator >= len(c.Validators) {
		return fmt.Errorf("unknown creator number %d", b.Creator)
	}
	for _, parent := range b.Parents {
		if parent == "" {
			return errors.New("a parent has no name")
		}
	}
	carried := make(map[Index]bool, len(b.Txs))
	for _, tx := range b.Txs {
		if err := tx.Validate(); err != nil {
			return err
		}
		if err := c.CheckReserved(tx.Index); err != nil {
			return err
		}
		if carried[tx.Index] {
			return fmt.Errorf("two transactions of index %q in one block", tx.Index)
		}
		carried[tx.Index] = true
	}
	if len(b.Ballots) > 0 && c.Protocol != Casanova {
		return fmt.Errorf("ballots are not part of protocol %s", c.Protocol)
	}
	if b.Early && c.Protocol != Casanova {
		return fmt.Errorf("early blocks are not part of protocol %s", c.Protocol)
	}
	if err := validateBallots(b.Ballots); err != nil {
		return err
	}
	return validateMessages(c, b.Messages)
}

func validateBallots(ballots []Ballot) error {
	cast := make(map[Index]bool, len(ballots))
	for _, ballot := range ballots {
		switch {
		case ballot.Index == "":
			return errors.New("a ballot has no index")
		case ballot.Round < 0:
			return fmt.Errorf("the ballot for index %q has a negative round (%d)", ballot.Index, ballot.Round)
		case ballot.Round > MaxRound:
			return fmt.Errorf("the ballot for index %q has round %d, over the limit of %d",
				ballot.Index, ballot.Round, MaxRound)
		case cast[ballot.Index]:
			return fmt.Errorf("two ballots of index %q in one block", ballot.Index)
		}
		cast[ballot.Index] = true
	}
	return nil
}
