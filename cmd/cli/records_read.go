package cli

import (
	"context"
	"fmt"

	"casanova/impl/app/records"
	"casanova/impl/client"
)

type recordArguments struct {
	Owner string `arg:"" help:"The owner: an account, or a wallet's file."`
	Name  string `arg:"" help:"The record's name."`
	JSON  bool   `help:"Print each version as a JSON object."`
}

func (a recordArguments) record() (records.Record, error) {
	owner, err := resolveAccount(a.Owner)
	return records.Record{Owner: records.Owner(owner), Name: a.Name}, err
}

type recordsGetCommand struct {
	recordArguments
	proofFlags
}

func (*recordsGetCommand) Help() string {
	return `It prints the value and a newline, and the version on standard error. It exits 1 if
the record has no value.

Example:

  casanova records get ann.wallet motto`
}

func (cmd *recordsGetCommand) Run(c *console) error {
	record, err := cmd.record()
	if err != nil {
		return err
	}
	return cmd.askAndSaveProof(c, func(ctx context.Context, s answerSource) (*client.Certificate, error) {
		version, err := s.records().Get(ctx, record)
		switch {
		case err != nil:
		case cmd.JSON:
			err = writeJSON(c.out, version)
		case version.Exists():
			fmt.Fprintln(c.err, "version", version.Number)
			_, err = fmt.Fprintf(c.out, "%s\n", version.Value)
		default:
			fmt.Fprintf(c.err, "the record has no value at version %d\n", version.Number)
		}
		if err != nil {
			return nil, err
		}
		proof, err := cmd.fetchProof(ctx, s, record, version)
		if err == nil && !version.Exists() {
			err = exitViolated
		}
		return proof, err
	})
}

type recordsListCommand struct {
	Owner string `arg:"" help:"The owner: an account, or a wallet's file."`
	apiFlags
}

func (*recordsListCommand) Help() string {
	return `It prints a name on each line, in order. The validator may lag, and no certificate covers a list.

Example:

  casanova records list ann.wallet`
}

func (cmd *recordsListCommand) Run(c *console) error {
	owner, err := resolveAccount(cmd.Owner)
	if err != nil {
		return err
	}
	return cmd.ask(c, func(ctx context.Context, api *client.Client) error {
		for name, err := range (answerSource{api: api}).records().List(ctx, records.Owner(owner)) {
			if err == nil {
				err = printLines(c.out, []string{name})
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

type recordsHistoryCommand struct {
	recordArguments
	After uint64 `placeholder:"VERSION" help:"Start after this version."`
	trustFlags
}

type recordsWatchCommand struct{ recordsHistoryCommand }

func (*recordsHistoryCommand) Help() string {
	return "Example:\n\n  casanova records history ann.wallet motto"
}

func (*recordsWatchCommand) Help() string {
	return `It exits 3 if it gets no answer for --timeout; --after then resumes it at any validator.

Example:

  casanova records watch ann.wallet motto --json`
}

func (cmd *recordsHistoryCommand) Run(c *console) error { return cmd.printVersions(c, false) }
func (cmd *recordsWatchCommand) Run(c *console) error   { return cmd.printVersions(c, true) }

func (cmd *recordsHistoryCommand) printVersions(c *console, follow bool) error {
	record, err := cmd.record()
	if err != nil {
		return err
	}
	s, err := cmd.answerSource()
	if err != nil {
		return err
	}
	if follow {
		c.stopOnSignal()
	}
	for version, err := range s.records().History(c.ctx, record, cmd.After, follow, cmd.Timeout) {
		switch {
		case err != nil && follow && c.ctx.Err() != nil:
			return nil
		case err != nil:
			return reportClientError(c, err)
		case cmd.JSON:
			err = writeJSON(c.out, version)
		default:
			_, err = fmt.Fprintf(c.out, "%d  %s\n", version.Number, describeValue(version))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
