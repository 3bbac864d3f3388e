package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"casanova/impl/app/ledger"
	"casanova/impl/client"
	"casanova/impl/wallet"
	"casanova/spec"
)

func init() {
	register[walletCommand](groupUse, "wallet", "Keep a key, which can pay and own records.")
}

type walletCommand struct {
	New     walletNewCommand     `cmd:"" help:"Make a wallet, and print its account."`
	Account walletAccountCommand `cmd:"" help:"Print a wallet's account."`
	Balance walletBalanceCommand `cmd:"" help:"Show what an account can spend."`
	Pay     walletPayCommand     `cmd:"" help:"Pay, and wait for the outcome."`
}

// accountFormFlag chooses how an account is printed.
type accountFormFlag struct {
	Checksum bool `help:"Print only the form with a checksum."`
}

// print keeps plain hexadecimal on standard output, which scripts capture.
func (f accountFormFlag) print(c *console, account ledger.Account) {
	if f.Checksum {
		fmt.Fprintln(c.out, account.Checksummed())
		return
	}
	fmt.Fprintln(c.out, account)
	fmt.Fprintf(c.err, "Give people this form, which catches typing mistakes:\n%s\n", account.Checksummed())
}

type walletNewCommand struct {
	File string `arg:"" help:"The file to make."`
	accountFormFlag
}

func (*walletNewCommand) Help() string { return "Example:\n\n  casanova wallet new ann.wallet" }

func (cmd *walletNewCommand) Run(c *console) error {
	w, err := wallet.Create(cmd.File)
	if err == nil {
		cmd.print(c, w.Account())
	}
	return err
}

type walletAccountCommand struct {
	File string `arg:"" help:"The wallet."`
	accountFormFlag
}

func (*walletAccountCommand) Help() string { return "Example:\n\n  casanova wallet account ann.wallet" }

func (cmd *walletAccountCommand) Run(c *console) error {
	w, err := wallet.Open(cmd.File)
	if err == nil {
		cmd.print(c, w.Account())
	}
	return err
}

// resolveAccount takes an account, with or without its checksum, or the path of a wallet's file.
func resolveAccount(text string) (ledger.Account, error) {
	account, parseErr := ledger.ParseAccount(text)
	if parseErr == nil {
		return account, nil
	}
	w, err := wallet.Open(text)
	if errors.Is(err, fs.ErrNotExist) {
		return account, fmt.Errorf("%w (and no wallet file has that name)", parseErr)
	}
	if err != nil {
		return account, fmt.Errorf("%q is neither an account nor a wallet: %w", text, err)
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
	owner, err := resolveAccount(cmd.Account)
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
		fmt.Fprintln(c.out, total)
		if account.More {
			fmt.Fprintf(c.err, "That counts only %d incoming payments, and there are more. "+
				"Any payment, even of 0, claims these.\n", ledger.MaxClaims)
		}
		return nil
	})
}

type walletPayCommand struct {
	File     string  `arg:"" help:"The wallet that pays."`
	To       string  `required:"" placeholder:"ACCOUNT" help:"The recipient: an account, or a wallet's file."`
	Amount   uint64  `required:"" placeholder:"N" help:"How much."`
	Sequence *uint64 `placeholder:"N" help:"Pay only if this is the account's next sequence number. It makes a retry safe."`
	proofFlags
	JSON bool `help:"Print the result as one JSON object."`
}

func (*walletPayCommand) Help() string {
	return `It exits 0 if the payment is accepted, and 1 if it lost or was rejected.

Examples:

  casanova wallet pay treasury.wallet --to ann.wallet --amount 50
  casanova wallet pay ann.wallet --to "$bob" --amount 5 --genesis genesis.json --certificate receipt.json`
}

// receipt is what wallet pay --json prints: the result, and the payment that it is about.
type receipt struct {
	client.Result
	Sequence uint64         `json:"sequence"`
	To       ledger.Account `json:"to"`
	Amount   uint64         `json:"amount"`
}

// rewordedError gives an error another text, and keeps it for errors.Is and errors.As.
type rewordedError struct {
	text string
	error
}

func (r rewordedError) Error() string { return r.text }
func (r rewordedError) Unwrap() error { return r.error }

// withoutRetryAdvice returns an error's text without the API's advice to repeat the request.
// Repeating the command would pay, or write, twice.
func withoutRetryAdvice(err error) string {
	if refusal, ok := errors.AsType[*client.Error](err); ok && refusal.Code == client.CodeOutcomeUnknown {
		return "the validator gave no answer in time"
	}
	return err.Error()
}

func (cmd *walletPayCommand) Run(c *console) error {
	w, err := wallet.Open(cmd.File)
	to, toErr := resolveAccount(cmd.To)
	if err = errors.Join(err, toErr); err != nil {
		return err
	}
	return cmd.askAndSaveProof(c, func(ctx context.Context, s answerSource) (proof *client.Certificate, err error) {
		var payment *ledger.Payment
		var result client.Result
		if s.certified != nil {
			payment, result, proof, err = w.PayCertified(ctx, s.certified, to, cmd.Amount, cmd.Sequence)
		} else {
			payment, result, err = w.Pay(ctx, s.api, to, cmd.Amount, cmd.Sequence)
		}
		switch {
		case err == nil:
			return proof, cmd.print(c, payment, result)
		case payment == nil:
			return nil, rewordedError{withoutRetryAdvice(err) + "; this attempt paid nothing", err}
		}
		advice := fmt.Sprint("To retry without paying twice, add --sequence ", payment.Sequence)
		return nil, rewordedError{withoutRetryAdvice(err) + "; the payment may still be made. " + advice, err}
	})
}

func (cmd *walletPayCommand) print(c *console, payment *ledger.Payment, result client.Result) (err error) {
	verdict := string(result.Outcome)
	if result.State == client.Lost {
		verdict = "lost to another payment with the same sequence number"
	}
	if cmd.JSON {
		err = writeJSON(c.out, receipt{result, payment.Sequence, payment.To, payment.Amount})
	} else {
		fmt.Fprintf(c.out, "payment %d: %s\n", payment.Sequence, verdict)
		// Scripts match the line above, so the amount goes to standard error.
		action := "Did not pay"
		if verdict == string(spec.Accepted) {
			action = "Paid"
		}
		fmt.Fprintf(c.err, "%s %d to %s\n", action, payment.Amount, payment.To.Checksummed())
	}
	if err == nil && verdict != string(spec.Accepted) {
		return exitViolated
	}
	return err
}
