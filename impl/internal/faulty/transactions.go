package faulty

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"strconv"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/register"
	"casanova/spec"
)

const (
	// As many transactions as fit in a block, by the limit in spec/wire.md.
	writesPerBlock   = 14_700
	paymentsPerBlock = 3_900
	// keys is how many fit in five digits of base 36. Longer keys would not fit in a block.
	keys = 36 * 36 * 36 * 36 * 36
)

// txMaker makes transactions of indexes that no client uses: empty writes to
// keys that start with "~", or payments of nothing between its own accounts.
type txMaker struct {
	ledger  bool
	network app.NetworkID
	seed    uint64
	// made counts the keys or accounts that have been used.
	made uint64
}

func newTxMaker(config Config) (*txMaker, error) {
	name := config.Application
	if name != "" && name != register.Name && name != ledger.Name {
		return nil, fmt.Errorf("the faulty members know %s and %s, and not %q", register.Name, ledger.Name, name)
	}
	return &txMaker{ledger: name == ledger.Name, network: config.Network, seed: config.Seed}, nil
}

// fresh returns transactions of unused indexes, as many as one block takes at most.
// Payments are from one account, so each waits for the one before it.
func (m *txMaker) fresh(count int) []spec.Transaction {
	if m.ledger {
		return m.payments(0, min(count, paymentsPerBlock))
	}
	txs := make([]spec.Transaction, min(count, writesPerBlock))
	for at := range txs {
		key := "~" + strconv.FormatUint(m.made%keys, 36)
		m.made++
		txs[at].Index = spec.Index(key)
		txs[at].Data, _ = register.Encode(key, nil)
	}
	return txs
}

// payments returns successive payments of a new account, from a sequence number on.
func (m *txMaker) payments(first uint64, count int) []spec.Transaction {
	m.made++
	seed := sha256.Sum256(fmt.Appendf(nil, "faulty account %d %d", m.seed, m.made))
	key := ed25519.NewKeyFromSeed(seed[:])
	account := ledger.Account(key.Public().(ed25519.PublicKey))
	txs := make([]spec.Transaction, count)
	for at := range txs {
		payment := ledger.Payment{From: account, To: account, Sequence: first + uint64(at)}
		txs[at] = spec.Transaction{Index: account.Index(payment.Sequence), Data: payment.Sign(m.network, key)}
	}
	return txs
}
