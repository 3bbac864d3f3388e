package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"casanova/impl/app/ledger"
	"casanova/impl/node"
	"casanova/impl/wallet"
	"casanova/spec"
)

const (
	treasuryFile    = "treasury.wallet"
	treasuryBalance = 1_000_000
)

// networkFlags are the choices in a genesis file, for init and devnet.
type networkFlags struct {
	Protocol *spec.Protocol    `placeholder:"NAME" help:"attest, conflict-attest, conflict-exclude or casanova (the default)."`
	App      *string           `enum:"register,ledger" placeholder:"NAME" help:"register (the default) or ledger."`
	Balance  map[string]uint64 `placeholder:"ACCOUNT=N" help:"An opening balance of the ledger; repeat it for more (default: a new treasury.wallet with 1000000)."`
	Interval *time.Duration    `name:"block-interval" placeholder:"25ms" help:"The time between blocks during a conflict (default: 25ms)."`
}

func (f networkFlags) given() bool {
	return f.Protocol != nil || f.App != nil || f.Balance != nil || f.Interval != nil
}

// network makes a treasury in dir if the ledger has no balances.
func (f networkFlags) network(dir string) (n node.Network, err error) {
	n.Protocol, n.Application = *cmp.Or(f.Protocol, new(spec.Casanova)), *cmp.Or(f.App, new(""))
	if f.Interval != nil {
		if n.BlockInterval = *f.Interval; n.BlockInterval <= 0 {
			return n, errors.New("--block-interval must be positive")
		}
	}
	if n.Application != ledger.Name {
		if f.Balance != nil {
			return n, errors.New("--balance needs --app ledger")
		}
		return n, nil
	}
	balances := f.Balance
	if balances == nil {
		treasury, err := openTreasury(dir)
		if err != nil {
			return n, err
		}
		balances = map[string]uint64{treasury.Account().String(): treasuryBalance}
	}
	n.Settings, err = json.Marshal(map[string]any{"balances": balances})
	return n, err
}

func openTreasury(dir string) (wallet.Wallet, error) {
	path := filepath.Join(dir, treasuryFile)
	if w, err := wallet.Open(path); !errors.Is(err, fs.ErrNotExist) {
		return w, err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return wallet.Wallet{}, err
	}
	return wallet.Create(path)
}

// mentionTreasury tells where the money is, if this command made it.
func (f networkFlags) mentionTreasury(c *console, dir string) {
	if f.App != nil && *f.App == ledger.Name && f.Balance == nil {
		fmt.Fprintf(c.err, "The ledger's money starts in %s\n", shellWord(filepath.Join(dir, treasuryFile)))
	}
}
