package certified

import (
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/spec"
)

func keyOf(v int) ed25519.PrivateKey { return ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%032d", v)) }

// members has the weights 1, 1, 1, 1 and 3, so f is 2.
func members(first int) (list []epoch.Member) {
	for v := first; v < first+5; v++ {
		key := hex.EncodeToString(keyOf(v).Public().(ed25519.PublicKey))
		address := fmt.Sprint("127.0.0.1:", 7800+v)
		list = append(list, epoch.Member{Name: fmt.Sprint("v", v), Weight: 1, Key: key, Address: address})
	}
	list[4].Weight = 3
	return list
}

// network has two epochs: one of v0 to v4, and one of v5 to v9.
type network struct {
	genesis *home.Genesis
	trust   *Trust
	epochs  []*epoch.Epoch
}

func newNetwork(t testing.TB, name string) *network {
	n := &network{genesis: &home.Genesis{
		Format: home.GenesisFormat, Network: name, Wire: 2, Protocol: spec.Casanova, F: new(int64(2)), MaxBallots: 4096,
		BlockInterval: "25ms", Application: register.Name, Validators: members(0),
	}}
	n.trust = trustIn(t, n.genesis)
	first := n.trust.root
	change := &epoch.Change{Format: epoch.ChangeFormat, EpochID: first.ID, Next: first.Settings}
	change.Next.Validators = members(5)
	for v := range 5 {
		change.Sign(fmt.Sprint("v", v), keyOf(v))
	}
	tx, err := first.Transaction(change)
	must(t, err)
	cut := spec.BlockID(fmt.Sprintf("%32s", "a cut"))
	second, err := first.Next(epoch.Start{End: epoch.End{Change: tx.Data, Cut: cut}})
	must(t, err)
	n.epochs = []*epoch.Epoch{first, second}
	return n
}

func trustIn(t testing.TB, genesis *home.Genesis) *Trust {
	path := filepath.Join(t.TempDir(), "genesis.json")
	text, _ := json.Marshal(genesis)
	must(t, os.WriteFile(path, text, 0o644))
	trust, err := ReadTrust(path, "")
	must(t, err)
	return trust
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// certificate says that a key has a value or, if that is empty, none since the nonce.
func (n *network) certificate(number int, key, value string, nonce epoch.Nonce, signers ...int) *client.Certificate {
	e := n.epochs[number]
	c := &client.Certificate{
		Format: client.CertificateFormat, Network: hex.EncodeToString(e.Network[:]),
		Epoch: number, EpochID: e.ID.String(), Index: key,
	}
	if value == "" {
		c.Nonce = hex.EncodeToString(nonce[:])
	} else {
		c.Data, _ = register.Encode(key, []byte(value))
		c.Winner, c.Outcome = hex.EncodeToString([]byte(n.trust.txID(c.Data))), spec.Accepted
	}
	for _, later := range n.epochs[1 : number+1] {
		c.Ends = append(c.Ends, client.End{Change: later.Change, Cut: hex.EncodeToString([]byte(later.Cut))})
	}
	for _, v := range signers {
		signature := ed25519.Sign(keyOf(v), n.signedText(c))
		entry := client.Signature{Validator: fmt.Sprint("v", v), Signature: hex.EncodeToString(signature)}
		c.Signatures = append(c.Signatures, entry)
	}
	return c
}

// signedText follows spec/certificate.md, and not the code. It is for short indexes and early epochs.
func (n *network) signedText(c *client.Certificate) []byte {
	raw := func(text string) []byte { bytes, _ := hex.DecodeString(text); return bytes }
	text := append([]byte("casanova statement 1\x00"), raw(c.Network)...)
	text = append(append(text, byte(c.Epoch)), raw(c.EpochID)...)
	text = append(append(text, byte(len(c.Index))), c.Index...)
	if c.Winner == "" {
		return append(append(text, 0), raw(c.Nonce)...)
	}
	return append(append(append(text, 1), raw(c.Winner)...), 1)
}
