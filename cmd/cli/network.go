package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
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
	Protocol   *spec.Protocol `placeholder:"NAME" help:"attest, conflict-attest, conflict-exclude or casanova (the default)."`
	App        *string        `enum:"${applications}" placeholder:"NAME" help:"One of ${applications}. The first is the default."`
	Settings   string         `placeholder:"FILE" help:"JSON for an application of your own, which goes into the genesis file."`
	Balance    []string       `sep:";" placeholder:"ACCOUNT=N" help:"An opening balance of the ledger, for an account or a wallet's file; repeat it for more (default: a new treasury.wallet with 1000000)."`
	Interval   *time.Duration `name:"block-interval" placeholder:"25ms" help:"The tick of a conflict's time-outs (default: 25ms)."`
	WireFormat *int           `enum:"1,2" placeholder:"N" help:"2 (the default), or 1 to admit validators of the first release. Under 1, a conflict slows every write."`
}

func (f networkFlags) hasNetworkFlags() bool {
	return f.Protocol != nil || f.App != nil || f.Settings != "" ||
		f.Balance != nil || f.Interval != nil || f.WireFormat != nil
}

// makeNetwork returns the network that the flags describe. For a ledger without --balance,
// it gives the money to the treasury wallet in dir, which it creates if there is none.
func (f networkFlags) makeNetwork(c *console, dir string) (n node.Network, err error) {
	n.Protocol, n.Application = valueOr(f.Protocol, spec.Casanova), valueOr(f.App, c.applicationNames()[0])
	n.Settings, err = c.ownSettings(n.Application, f.Settings)
	if err != nil {
		return n, err
	}
	n.WireFormat = valueOr(f.WireFormat, 0)
	if f.Interval != nil {
		n.BlockInterval = *f.Interval
		if n.BlockInterval <= 0 {
			return n, errors.New("--block-interval must be positive")
		}
	}
	if n.Application != ledger.Name {
		if f.Balance != nil {
			return n, errors.New("--balance needs --app ledger")
		}
		return n, nil
	}
	balances, err := parseBalances(f.Balance)
	if err != nil {
		return n, fmt.Errorf("--balance: %w", err)
	}
	if f.Balance == nil {
		treasury, err := openTreasury(dir)
		if err != nil {
			return n, err
		}
		balances[treasury.Account()] = treasuryBalance
	}
	n.Settings, err = json.Marshal(ledger.Settings{Balances: balances})
	return n, err
}

// withNetwork passes the network to create. If that fails, it removes a treasury wallet that it has
// just made, which would otherwise look like the owner of some money.
func (f networkFlags) withNetwork(c *console, dir string, create func(node.Network) error) error {
	var absent []string
	for _, path := range []string{filepath.Join(dir, treasuryFile), dir} {
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			absent = append(absent, path)
		}
	}
	network, err := f.makeNetwork(c, dir)
	if err != nil {
		return err
	}
	err = create(network)
	if err != nil && !hasGenesis(dir) {
		for _, path := range absent {
			// Remove fails on a directory that has other files, which is as it should be.
			os.Remove(path)
		}
	}
	return err
}

// hasGenesis reports whether dir, or its first validator's directory, has a genesis file.
// Such a file may give money to the treasury wallet.
func hasGenesis(dir string) bool {
	_, own := os.Lstat(filepath.Join(dir, "genesis.json"))
	_, first := os.Lstat(filepath.Join(dir, "v0", "genesis.json"))
	return own == nil || first == nil
}

func parseBalances(entries []string) (map[ledger.Account]uint64, error) {
	balances := map[ledger.Account]uint64{}
	for _, entry := range entries {
		// The name of a wallet's file may have an equals sign too.
		at := strings.LastIndex(entry, "=")
		if at < 0 {
			return nil, fmt.Errorf("expected ACCOUNT=N, not %q", entry)
		}
		account, err := resolveAccount(entry[:at])
		if err != nil {
			return nil, err
		}
		if _, repeated := balances[account]; repeated {
			return nil, fmt.Errorf("the account %s is given more than once", account.Checksummed())
		}
		balances[account], err = parseUnsigned(entry[at+1:], 64)
		if err != nil {
			return nil, err
		}
	}
	return balances, nil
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
