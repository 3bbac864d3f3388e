package main

import (
	"context"
	"errors"
	"fmt"

	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/wallet"
	"casanova/spec"
)

func init() {
	register[walletCommand](groupUse, "wallet", "Keep a key of the ledger, and pay with it.")
}

type walletCommand struct {
	New     walletNewCommand     `cmd:"" help:"Make a wallet, and print its account."`
	Account walletAccountCommand `cmd:"" help:"Print a wallet's account."`
	Balance walletBalanceCommand `cmd:"" help:"Show what an account can spend."`
	Pay     walletPayCommand     `cmd:"" help:"Pay, and wait for the outcome."`
}

type walletNewCommand struct {
	File string `arg:"" help:"The file to make."`
}

func (*walletNewCommand) Help() string { return "Example:\n\n  casanova wallet new ann.wallet" }

func (cmd *walletNewCommand) Run(c *console) error {
	w, err := wallet.Create(cmd.File)
	if err == nil {
		fmt.Fprintln(c.out, w.Account())
	}
	return err
}

type walletAccountCommand struct {
	File string `arg:"" help:"The wallet."`
}

func (*walletAccountCommand) Help() string { return "Example:\n\n  casanova wallet account ann.wallet" }

func (cmd *walletAccountCommand) Run(c *console) error {
	w, err := wallet.Open(cmd.File)
	if err == nil {
		fmt.Fprintln(c.out, w.Account())
	}
	return err
}

// accountOf takes an account, or a wallet's file.
func accountOf(text string) (account ledger.Account, err error) {
	if account.UnmarshalText([]byte(text)) == nil {
		return account, nil
	}
	w, err := wallet.Open(text)
	if err != nil {
		return account, fmt.Errorf("%q is neither an account (64 hexadecimal digits) nor a wallet: %w", text, err)
	}
	return w.Account(), nil
}

type walletBalanceCommand struct {
	Account string `arg:"" help:"An account, or a wallet's file."`
	apiFlags
	JSON bool `help:"Print the validator's answer as one JSON object."`
}

func (*walletBalanceCommand) Help() string { return "Example:\n\n  casanova wallet balance ann.wallet" }

func (cmd *walletBalanceCommand) Run(c *console) error {
	owner, err := accountOf(cmd.Account)
	if err != nil {
		return err
	}
	return cmd.ask(c, func(ctx context.Context, api *client.Client) error {
		account, err := api.Account(ctx, owner.String())
		if err != nil {
			return err
		} else if cmd.JSON {
			return writeJSON(c.out, account)
		}
		total := account.Balance
		for _, credit := range account.Credits {
			total += credit.Amount
		}
		if fmt.Fprintln(c.out, total); account.More {
			fmt.Fprintf(c.err, "That counts only %d incoming payments, and there are more. Any payment, even of 0, claims these.\n", ledger.MaxClaims)
		}
		return nil
	})
}

type walletPayCommand struct {
	File     string  `arg:"" help:"The wallet that pays."`
	To       string  `required:"" placeholder:"ACCOUNT" help:"The recipient: an account, or a wallet's file."`
	Amount   uint64  `required:"" placeholder:"N" help:"How much."`
	Sequence *uint64 `placeholder:"N" help:"Pay only if this is the account's next sequence number. It makes a retry safe."`
	apiFlags
	JSON bool `help:"Print the result as one JSON object."`
}

func (*walletPayCommand) Help() string {
	return `It exits 0 if the payment is accepted, and 1 if it lost or was rejected.

Example:

  casanova wallet pay treasury.wallet --to ann.wallet --amount 50`
}

// retold is an error in other words.
type retold struct {
	text string
	error
}

func (r retold) Error() string { return r.text }
func (r retold) Unwrap() error { return r.error }

// cause leaves out the API's advice to repeat the request, which would pay twice here.
func cause(err error) string {
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Code == client.CodeOutcomeUnknown {
		return "the validator gave no answer in time"
	}
	return err.Error()
}

func (cmd *walletPayCommand) Run(c *console) error {
	w, err := wallet.Open(cmd.File)
	to, toErr := accountOf(cmd.To)
	if err = errors.Join(err, toErr); err != nil {
		return err
	}
	return cmd.ask(c, func(ctx context.Context, api *client.Client) error {
		payment, result, err := w.Pay(ctx, api, to, cmd.Amount, cmd.Sequence)
		if err != nil && payment != nil {
			return retold{fmt.Sprintf("%s; the payment may still be made. To retry without paying twice, add --sequence %d", cause(err), payment.Sequence), err}
		} else if err != nil {
			return retold{cause(err) + "; this attempt paid nothing", err}
		}
		verdict := string(result.Outcome)
		if result.State == client.Lost {
			verdict = "lost to another payment with the same sequence number"
		}
		if cmd.JSON {
			err = writeJSON(c.out, result)
		} else {
			fmt.Fprintf(c.out, "payment %d: %s\n", payment.Sequence, verdict)
		}
		if err == nil && verdict != string(spec.Accepted) {
			return exitViolated
		}
		return err
	})
}
