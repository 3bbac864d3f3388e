// Package home reads and checks the files of a validator's directory, which docs/node.md describes.
package home

import (
	"cmp"
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/keyfile"
)

// The names in a directory, and their formats.
const (
	KeyFile, KeyFormat         = "validator.key", "casanova-key/1"
	ConfigFile, ConfigFormat   = "node.json", "casanova-node/1"
	GenesisFile, GenesisFormat = "genesis.json", "casanova-genesis/2"
	CardFile, CardFormat       = "member.json", "casanova-member/1"
	EpochFile, EpochFormat     = "epoch.json", "casanova-epoch/1"
	ObserversDir               = "observers"
	DataDir                    = "data"
)

const minTokenBytes = 16

// Config is one validator's own settings. Paths are relative to its directory.
type Config struct {
	Format string `json:"format"`
	Listen string `json:"listen"`
	API    string `json:"api"`
	// TLSCert, TLSKey and TokenFile protect the API.
	TLSCert   string `json:"tls_cert,omitempty"`
	TLSKey    string `json:"tls_key,omitempty"`
	TokenFile string `json:"token_file,omitempty"`
	// Peers overrides the committee's addresses, by name.
	Peers map[string]string `json:"peers,omitempty"`
}

// Home is a validator's directory, read and checked.
type Home struct {
	Dir     string
	Config  Config
	Genesis *Genesis
	Key     ed25519.PrivateKey
	// Self is the key's number in the genesis file, or -1 for a node that joined later.
	Self int
	// Trusted is nil without an EpochFile.
	Trusted *epoch.Epoch
	name    string
}

// Read loads a directory, and leaves its data alone.
func Read(dir string) (h *Home, err error) {
	h = &Home{Dir: dir}
	if err := jsonfile.Read(h.Path(ConfigFile), ConfigFormat, &h.Config); errors.Is(err, fs.ErrNotExist) {
		return nil, notAHome(dir)
	} else if err != nil {
		return nil, err
	}
	if h.Genesis, err = ReadGenesis(h.Path(GenesisFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s; copy the committee's there", dir, GenesisFile)
	} else if err != nil {
		return nil, err
	}
	if h.Key, err = h.ReadKey(); err != nil {
		return nil, err
	}
	if h.Trusted, err = h.readTrusted(); err != nil {
		return nil, err
	}
	if err := h.findSelf(); err != nil {
		return nil, err
	}
	if err := h.checkConfig(); err != nil {
		return nil, fmt.Errorf("%s: %w", h.Path(ConfigFile), err)
	}
	return h, nil
}

// PublicKey is the node's public key.
func (h *Home) PublicKey() ed25519.PublicKey { return h.Key.Public().(ed25519.PublicKey) }

func (h *Home) findSelf() error {
	h.Self = h.Genesis.settings().Find(h.PublicKey())
	if h.Self >= 0 {
		h.name = h.Genesis.Validators[h.Self].Name
		return nil
	}
	if h.Trusted == nil {
		return fmt.Errorf("%s does not list the key in %s; "+
			"a node that joins later also needs %s, from casanova committee show --save",
			h.Path(GenesisFile), KeyFile, EpochFile)
	}
	card, err := ReadCard(h.Path(CardFile))
	if err != nil {
		return err
	}
	if !card.PublicKey().Equal(h.PublicKey()) {
		return fmt.Errorf("%s is not the card of the key in %s", h.Path(CardFile), KeyFile)
	}
	h.name = card.Name
	return nil
}

// ReadKey reads the node's key. Of h, it needs only Dir.
func (h *Home) ReadKey() (ed25519.PrivateKey, error) { return keyfile.Read(h.Path(KeyFile), KeyFormat) }

func notAHome(dir string) error {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no directory %s", dir)
	}
	if first := filepath.Join(dir, "v0"); IsHome(first) {
		return fmt.Errorf("%s has a whole committee; name one validator, such as %s", dir, first)
	}
	return fmt.Errorf("%s is not a validator's directory: it has no %s", dir, ConfigFile)
}

// IsHome reports whether dir is a validator's directory, sound or not.
func IsHome(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, ConfigFile))
	return err == nil
}

func (h *Home) checkConfig() error {
	c := h.Config
	if err := cmp.Or(epoch.CheckAddress(`"listen"`, c.Listen), epoch.CheckAddress(`"api"`, c.API)); err != nil {
		return err
	}
	for name, address := range c.Peers {
		if err := epoch.CheckAddress(fmt.Sprintf("the address of peer %q", name), address); err != nil {
			return err
		}
	}
	switch {
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return errors.New(`"tls_cert" and "tls_key" go together`)
	case !IsLoopback(c.API) && (c.TLSCert == "" || c.TokenFile == ""):
		return fmt.Errorf(`the API address %s is not loopback, so it needs `+
			`"tls_cert", "tls_key" and "token_file"`, c.API)
	}
	return nil
}

// IsLoopback reports whether a host, with or without a port, is certain to be
// this machine. It resolves no name, since a name's owner decides where it points.
func IsLoopback(address string) bool {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
	}
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

// Path resolves a name in the directory.
func (h *Home) Path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(h.Dir, name)
}

// Name is the node's name in the genesis file or, if it joined later, on its card.
func (h *Home) Name() string { return h.name }

// URL is the base of the API.
func (h *Home) URL() string {
	if h.Config.TLSCert != "" {
		return "https://" + h.Config.API
	}
	return "http://" + h.Config.API
}

// Owner is what the store records, so that it opens for no other key or network.
func (h *Home) Owner() []byte {
	id := h.Genesis.ID()
	return append(id[:], h.PublicKey()...)
}

// Certificate loads the API's TLS certificate, which must be configured.
func (h *Home) Certificate() (tls.Certificate, error) {
	certificate, err := tls.LoadX509KeyPair(h.Path(h.Config.TLSCert), h.Path(h.Config.TLSKey))
	if err != nil {
		return certificate, fmt.Errorf("the API's certificate: %w", err)
	}
	return certificate, nil
}

// Token is the API's bearer token, or empty if it has none.
func (h *Home) Token() (string, error) {
	if h.Config.TokenFile == "" {
		return "", nil
	}
	path := h.Path(h.Config.TokenFile)
	data, err := os.ReadFile(path)
	if err = cmp.Or(err, keyfile.RequirePrivate(path)); err != nil {
		return "", err
	}
	text, err := jsonfile.DecodeText(data)
	token := strings.TrimSpace(string(text))
	if err := cmp.Or(err, CheckToken(token)); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return token, nil
}

// CheckToken refuses a token that is easy to guess, or that no header can carry.
func CheckToken(token string) error {
	if len(token) < minTokenBytes || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return fmt.Errorf("a token is %d or more printable ASCII characters, without spaces", minTokenBytes)
	}
	return nil
}
