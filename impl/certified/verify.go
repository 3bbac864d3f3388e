package certified

import (
	"cmp"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"

	"casanova/impl/app"
	"casanova/impl/client"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// ErrFalse wraps each reason why a well-formed certificate proves nothing.
var ErrFalse = errors.New("the certificate is false")

func falsely(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrFalse, fmt.Sprintf(format, args...))
}

// Trust is what a client believes without proof: a network, and one of its committees.
type Trust struct {
	root        *epoch.Epoch
	application string
	txID        func([]byte) spec.TxID
}

// ReadTrust reads a genesis file and, unless its path is empty, the file of a later epoch.
func ReadTrust(genesisPath, epochPath string) (*Trust, error) {
	genesis, err := home.ReadGenesis(genesisPath)
	if err != nil {
		return nil, err
	}
	t := &Trust{root: genesis.Epoch(), application: genesis.Application, txID: genesis.Codec(nil).TxID}
	if t.root.Protocol == spec.Attest {
		return nil, fmt.Errorf("%s: protocol %s decides nothing, so it has no certificates", genesisPath, spec.Attest)
	}
	if epochPath != "" {
		t.root, err = home.ReadTrusted(epochPath, t.root)
	}
	return t, err
}

// Network is the genesis file's id.
func (t *Trust) Network() app.NetworkID { return t.root.Network }

// Application is the name of the genesis file's application.
func (t *Trust) Application() string { return t.application }

// Parse reads a certificate's file. It checks only the form of its JSON.
func Parse(data []byte) (*client.Certificate, error) {
	c := new(client.Certificate)
	return c, jsonfile.Parse(data, client.CertificateFormat, c)
}

// Verify checks a certificate offline. Its error wraps ErrFalse, unless the certificate is
// malformed. The caller must still compare Index, and any Nonce, with what it asked for.
func (t *Trust) Verify(c *client.Certificate) error {
	_, err := t.verifyFrom(t.root, c)
	return err
}

// verifyFrom returns the epochs after base that the certificate leads through.
func (t *Trust) verifyFrom(base *epoch.Epoch, c *client.Certificate) (later []*epoch.Epoch, err error) {
	d, err := decode(c)
	if err != nil {
		return nil, fmt.Errorf("the certificate is malformed: %w", err)
	}
	switch first := c.Epoch - len(d.ends); {
	case d.network != epoch.ID(base.Network):
		return nil, falsely("it is of another network")
	case c.Epoch < base.Number:
		return nil, falsely("it is stale: its signers are of epoch %d, and epoch %d is trusted", c.Epoch, base.Number)
	case first > base.Number:
		return nil, falsely("nothing in it leads from the trusted epoch %d to epoch %d", base.Number, first)
	}
	signers := base
	for _, end := range d.ends[len(d.ends)-(c.Epoch-base.Number):] {
		next, err := signers.Next(epoch.Start{End: end})
		if err != nil {
			return nil, falsely("at the end of epoch %d, %v", signers.Number, err)
		}
		signers, later = next, append(later, next)
	}
	if d.epochID != signers.ID {
		return nil, falsely("epoch %d has another id", c.Epoch)
	}
	if err := signers.CheckStatement(d.statement, d.signatures); err != nil {
		return nil, falsely("%v", err)
	}
	if d.statement.Winner != "" && d.statement.Winner != t.txID(c.Data) {
		return nil, falsely("its data is not the winner's")
	}
	return later, nil
}

// decoded is a certificate without its hexadecimal.
type decoded struct {
	network, epochID epoch.ID
	statement        epoch.Statement
	signatures       []epoch.Signature
	ends             []epoch.End
}

func decode(c *client.Certificate) (d decoded, err error) {
	fromHex := func(field, text string, size int) []byte {
		raw, hexErr := hex.DecodeString(text)
		if hexErr != nil || len(raw) != size {
			raw, err = make([]byte, size), cmp.Or(err, fmt.Errorf("%q must be %d hexadecimal digits", field, 2*size))
		}
		return raw
	}
	if len(c.Signatures) > spec.MaxValidators {
		return d, fmt.Errorf("it has over %d signatures", spec.MaxValidators)
	}
	d.network = epoch.ID(fromHex("network", c.Network, wire.HashSize))
	d.epochID = epoch.ID(fromHex("epoch_id", c.EpochID, wire.HashSize))
	d.statement = epoch.Statement{Index: spec.Index(c.Index), Accepted: c.Outcome == spec.Accepted}
	if c.Winner == "" {
		d.statement.Nonce = epoch.Nonce(fromHex("nonce", c.Nonce, wire.HashSize))
	} else {
		d.statement.Winner = spec.TxID(fromHex("winner", c.Winner, wire.HashSize))
	}
	for _, s := range c.Signatures {
		fromHex("signature", s.Signature, ed25519.SignatureSize)
		d.signatures = append(d.signatures, epoch.Signature(s))
	}
	for _, end := range c.Ends {
		cut := spec.BlockID(fromHex("cut", end.Cut, wire.HashSize))
		d.ends = append(d.ends, epoch.End{Change: end.Change, Cut: cut})
		if err != nil {
			break
		}
	}
	return d, cmp.Or(checkShape(c), err, signed.CheckIndex(d.statement.Index))
}

func checkShape(c *client.Certificate) error {
	isFinal := c.Outcome == spec.Accepted || c.Outcome == spec.Rejected
	switch {
	case c.Format != client.CertificateFormat:
		return fmt.Errorf("its format is %.80q, and this build reads %q", c.Format, client.CertificateFormat)
	case c.Epoch < len(c.Ends):
		return fmt.Errorf("epoch %d cannot follow %d ends", c.Epoch, len(c.Ends))
	case c.Winner == "" && (c.Outcome != "" || len(c.Data) > 0):
		return errors.New(`it has no "winner", so it takes no "outcome" or "data"`)
	case c.Winner != "" && (!isFinal || c.Nonce != ""):
		return errors.New(`it has a "winner", so it takes the "outcome" accepted or rejected, and no "nonce"`)
	}
	return nil
}
