package cli

import (
	"context"
	"fmt"
	"io"

	registerapp "casanova/impl/app/register"
	"casanova/impl/client"
)

func init() {
	register[putCommand](groupUse, "put", "Write a key of the register, unless it has a value.")
	register[getCommand](groupUse, "get", "Read a key of the register, linearizably.")
}

type putCommand struct {
	Key   string `arg:"" help:"The key."`
	Value string `arg:"" help:"The value, or - to read it from standard input."`
	proofFlags
}

func (*putCommand) Help() string {
	return `It prints the value that won. It exits 0 if that is this one, 1 if it is another,
and 3 if there was no answer; it is then safe to repeat.

Examples:

  casanova put owner ann
  casanova put -- "$key" "$value"   # either may start with a dash
  casanova put owner ann --genesis genesis.json --api "$a,$b,$c" --certificate owner.json`
}

// readValue returns the argument itself or, for "-", standard input. It reads one byte
// more than the limit, so that a value that is too long is refused and not cut short.
func readValue(c *console, argument string, limit int64) ([]byte, error) {
	if argument != "-" {
		return []byte(argument), nil
	}
	return io.ReadAll(io.LimitReader(c.in, limit+1))
}

func (cmd *putCommand) Run(c *console) error {
	value, err := readValue(c, cmd.Value, registerapp.MaxValueBytes)
	if err != nil {
		return err
	}
	return cmd.askAndSaveProof(c, func(ctx context.Context, s answerSource) (proof *client.Certificate, err error) {
		var winner []byte
		var won bool
		if s.certified != nil {
			winner, won, proof, err = s.certified.Put(ctx, cmd.Key, value)
		} else {
			winner, won, err = s.api.Put(ctx, cmd.Key, value)
		}
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(c.out, "%s\n", winner)
		if !won {
			fmt.Fprintln(c.err, "another value won")
			return proof, exitViolated
		}
		return proof, nil
	})
}

type getCommand struct {
	Key string `arg:"" help:"The key."`
	proofFlags
}

func (*getCommand) Help() string {
	return `It prints the value and a newline. It exits 1 if the key has none.

Examples:

  casanova get owner
  casanova get owner --genesis genesis.json --api "$a,$b,$c" --certificate owner.json`
}

func (cmd *getCommand) Run(c *console) error {
	return cmd.askAndSaveProof(c, func(ctx context.Context, s answerSource) (proof *client.Certificate, err error) {
		var value []byte
		var found bool
		if s.certified != nil {
			value, proof, err = s.certified.Get(ctx, cmd.Key)
			found = err == nil && proof.Winner != ""
		} else {
			value, found, err = s.api.Get(ctx, cmd.Key)
		}
		if err != nil {
			return nil, err
		}
		if !found {
			fmt.Fprintln(c.err, "the key has no value")
			return proof, exitViolated
		}
		_, err = fmt.Fprintf(c.out, "%s\n", value)
		return proof, err
	})
}
