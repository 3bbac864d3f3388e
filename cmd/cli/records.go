package cli

import (
	"context"
	"errors"
	"fmt"

	"casanova/impl/app/records"
	"casanova/impl/client"
	"casanova/impl/recordstore"
	"casanova/impl/wallet"
)

func init() {
	register[recordsCommand](groupUse, "records", "Write and read signed records, with compare-and-swap.")
}

type recordsCommand struct {
	Put     recordsPutCommand     `cmd:"" help:"Write a record's next version."`
	Delete  recordsDeleteCommand  `cmd:"" help:"Write a version without a value."`
	Get     recordsGetCommand     `cmd:"" help:"Read a record's latest version, linearizably."`
	List    recordsListCommand    `cmd:"" help:"List the names of an owner's records."`
	History recordsHistoryCommand `cmd:"" help:"Show a record's versions."`
	Watch   recordsWatchCommand   `cmd:"" help:"Show a record's versions, and wait for new ones."`
}

func (s answerSource) records() *recordstore.Store {
	if s.certified != nil {
		return recordstore.NewCertified(s.certified)
	}
	return recordstore.New(s.api)
}

func describeValue(v records.Version) string {
	if v.Deleted {
		return "a deletion"
	}
	return fmt.Sprintf("%q", v.Value)
}

// fetchProof gets the certificate of a version, if --certificate asks for one. Version 0 means that
// the record does not exist, which is proved by a certificate that version 1 has no winner.
func (f proofFlags) fetchProof(
	ctx context.Context, s answerSource, r records.Record, v records.Version,
) (*client.Certificate, error) {
	if f.Certificate == "" {
		return nil, nil
	}
	proof, err := s.certified.Read(ctx, string(r.Index(max(v.Number, 1))))
	if err != nil {
		return nil, fmt.Errorf("the answer stands, but it has no certificate: %w", err)
	}
	return proof, nil
}

type recordWriteFlags struct {
	At *uint64 `placeholder:"VERSION" help:"Write only if the record is at this version; 0 is for a new record."`
	proofFlags
	JSON bool `help:"Print the result as one JSON object."`
}

type recordsPutCommand struct {
	Wallet string `arg:"" help:"The owner's wallet."`
	Name   string `arg:"" help:"The record's name."`
	Value  string `arg:"" help:"The value, or - to read it from standard input."`
	recordWriteFlags
}

func (*recordsPutCommand) Help() string {
	return `It prints the record's version. It exits 0 if that is this write, and 1 if --at was
given and the record is at another version, whose value it then shows.

Examples:

  casanova records put ann.wallet motto hello
  casanova records put ann.wallet motto goodbye --at 1`
}

func (cmd *recordsPutCommand) Run(c *console) error {
	value, err := readValue(c, cmd.Value, records.MaxValueBytes)
	if err != nil {
		return err
	}
	return cmd.write(c, cmd.Wallet, recordstore.Write{Name: cmd.Name, Value: value, At: cmd.At})
}

type recordsDeleteCommand struct {
	Wallet string `arg:"" help:"The owner's wallet."`
	Name   string `arg:"" help:"The record's name."`
	recordWriteFlags
}

func (*recordsDeleteCommand) Help() string {
	return `The earlier versions stay in the record's history. It prints and exits as put does.

Example:

  casanova records delete ann.wallet motto`
}

func (cmd *recordsDeleteCommand) Run(c *console) error {
	return cmd.write(c, cmd.Wallet, recordstore.Write{Name: cmd.Name, Delete: true, At: cmd.At})
}

func (f recordWriteFlags) write(c *console, path string, w recordstore.Write) error {
	owner, err := wallet.Open(path)
	if err != nil {
		return err
	}
	return f.askAndSaveProof(c, func(ctx context.Context, s answerSource) (*client.Certificate, error) {
		version, won, err := s.records().Write(ctx, owner.Signer(), w)
		if unknown, wasSent := errors.AsType[*recordstore.UnknownOutcome](err); wasSent {
			advice := fmt.Sprint("To retry without writing twice, add --at ", unknown.At)
			return nil, rewordedError{withoutRetryAdvice(err) + "; the write may still take effect. " + advice, err}
		} else if err != nil {
			return nil, err
		}
		if err := f.print(c, version, won); err != nil {
			return nil, err
		}
		record := records.Record{Owner: records.Owner(owner.Account()), Name: w.Name}
		proof, err := f.fetchProof(ctx, s, record, version)
		if err == nil && !won {
			err = exitViolated
		}
		return proof, err
	})
}

func (f recordWriteFlags) print(c *console, version records.Version, won bool) error {
	if f.JSON {
		return writeJSON(c.out, struct {
			Won bool `json:"won"`
			records.Version
		}{won, version})
	}
	if !won && version.Number == 0 {
		fmt.Fprintln(c.err, "Not written: the record has no version yet.")
	} else if !won {
		fmt.Fprintf(c.err, "Not written: the record is at version %d, which is %s.\n",
			version.Number, describeValue(version))
	}
	_, err := fmt.Fprintln(c.out, version.Number)
	return err
}
