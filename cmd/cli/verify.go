package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	registerapp "casanova/impl/app/register"
	"casanova/impl/certified"
	"casanova/impl/client"
)

func init() {
	register[verifyCommand](groupUse, "verify", "Check a saved certificate, without a network.")
}

// maxCertificateBytes is above the largest that a validator gives.
const maxCertificateBytes = 16 << 20

type verifyCommand struct {
	File    string  `arg:"" help:"The certificate, or - for standard input."`
	Genesis string  `required:"" placeholder:"FILE" help:"The network's genesis file."`
	Epoch   string  `placeholder:"FILE" help:"Trust this later committee instead of the first, and refuse earlier signers."`
	Index   *string `placeholder:"INDEX" help:"Require it to be of this index, which for the register is the key."`
	Nonce   *string `placeholder:"HEX" help:"Require this nonce, if it says that there is no winner."`
}

func (*verifyCommand) Help() string {
	return `It exits 0 and says what the certificate proves, 1 if it is false, and 2 if it is malformed.

Example:

  casanova verify owner.json --genesis genesis.json`
}

func readCertificate(r io.Reader) (*client.Certificate, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxCertificateBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxCertificateBytes {
		return nil, fmt.Errorf("a certificate has at most %d MiB", maxCertificateBytes>>20)
	}
	return certified.Parse(data)
}

func (cmd *verifyCommand) Run(c *console) error {
	trust, err := certified.ReadTrust(cmd.Genesis, cmd.Epoch)
	if err != nil {
		return err
	}
	proof, err := readInput(c, cmd.File, readCertificate)
	if err != nil {
		return err
	}
	err = trust.Verify(proof)
	switch {
	case err != nil:
	case cmd.Index != nil && *cmd.Index != proof.Index:
		err = fmt.Errorf("%w: it is of the index %q", certified.ErrFalse, proof.Index)
	case cmd.Nonce != nil && proof.Winner == "" && !strings.EqualFold(*cmd.Nonce, proof.Nonce):
		err = fmt.Errorf("%w: it is stale: it has another nonce", certified.ErrFalse)
	}
	if errors.Is(err, certified.ErrFalse) {
		printLines(c.err, []string{"casanova: " + err.Error()})
		return exitViolated
	} else if err != nil {
		return fmt.Errorf("%s: %w", cmd.File, err)
	}
	var signers []string
	for _, s := range proof.Signatures {
		signers = append(signers, shown(s.Validator))
	}
	return printLines(c.out, []string{
		describeProof(trust.Application(), proof),
		fmt.Sprintf("Signed in epoch %d by %s, of whom at least one is correct.",
			proof.Epoch, strings.Join(signers, ", ")),
	})
}

func describeProof(application string, proof *client.Certificate) string {
	if proof.Winner == "" {
		return fmt.Sprintf("%q had no winner at some time after the nonce %s was chosen. It may have one now.",
			proof.Index, proof.Nonce)
	}
	switch application {
	case registerapp.Name:
		if key, value, err := registerapp.Decode(proof.Data); err == nil {
			return fmt.Sprintf("The key %q has the value %q.", key, value)
		}
	case ledger.Name:
		if p, err := ledger.Decode(proof.Data); err == nil {
			return fmt.Sprintf("Payment %d of %s, %d to %s, is %s.",
				p.Sequence, p.From.Checksummed(), p.Amount, p.To.Checksummed(), proof.Outcome)
		}
	case records.Name:
		if u, err := records.Decode(proof.Data); err == nil {
			value := describeValue(records.Version{Deleted: u.Deleted, Value: u.Value})
			return fmt.Sprintf("Version %d of the record %q of %s, %s, is %s. There may be later ones.",
				u.Version, u.Name, u.Owner, value, proof.Outcome)
		}
	}
	return fmt.Sprintf("%q has the winner %q, which is %s.", proof.Index, proof.Data, proof.Outcome)
}
