package node

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"casanova/impl/app"
	"casanova/impl/app/ledger"
	"casanova/impl/app/records"
	"casanova/impl/app/register"
	"casanova/impl/internal/curve"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/keyfile"
	"casanova/impl/internal/signed"
	"casanova/spec"
)

// Network is the choices in a genesis file besides its validators.
type Network struct {
	Protocol spec.Protocol
	// Application is register if empty. Settings go to its app.Factory.
	Application string
	Settings    json.RawMessage
	// BlockInterval is 25 ms if zero, which suits one data centre.
	BlockInterval time.Duration
	// WireFormat is the newest if zero. Format 1 admits validators of the first release, and has no early blocks.
	WireFormat int
}

// Member describes a validator to make.
type Member struct {
	Name string
	// Weight is 1 if zero.
	Weight int64
	// Address is the host and port at which its peers reach it.
	Address string
	// API is where it serves clients: 127.0.0.1:7700 if empty.
	API string
	// TLS and Token protect the API. One that is not on loopback starts only with both.
	TLS   *TLS
	Token string
}

func (m Member) public(key ed25519.PublicKey) epoch.Member {
	return epoch.Member{Name: m.Name, Weight: cmp.Or(m.Weight, 1), Key: hex.EncodeToString(key), Address: m.Address}
}

func (m Member) config() home.Config {
	config := home.Config{Format: home.ConfigFormat, Listen: m.Address, API: cmp.Or(m.API, "127.0.0.1:7700")}
	if _, port, _ := net.SplitHostPort(m.Address); !home.IsLoopback(m.Address) {
		// Behind address translation, the public address is not one of the machine's.
		config.Listen = ":" + port
	}
	return config
}

// Init makes a whole committee: a directory under dir for each member, by its
// name. It returns them, and replaces nothing.
func Init(dir string, network Network, members []Member) (dirs []string, err error) {
	if home.IsHome(dir) {
		return nil, fmt.Errorf("%s is one validator's directory, and no place for a committee; "+
			"casanova node runs it", dir)
	}
	// Check everything with placeholder keys first, so that a mistake leaves nothing behind.
	var cards []epoch.Member
	for number, m := range members {
		if !filepath.IsLocal(m.Name) || strings.ContainsAny(m.Name, `/\`) || m.Name == "." {
			return nil, fmt.Errorf("the validator's name %q cannot name a directory", m.Name)
		}
		dirs = append(dirs, filepath.Join(dir, m.Name))
		cards = append(cards, m.public(fmt.Appendf(nil, "%032d", number)))
		if err := m.check(dirs[number]); err != nil {
			return nil, err
		}
	}
	genesis, err := newGenesis(network, cards)
	if err != nil {
		return nil, err
	}
	for number, m := range members {
		if genesis.Validators[number], err = m.create(dirs[number]); err != nil {
			return nil, err
		}
	}
	for _, dir := range dirs {
		if err := jsonfile.Create(filepath.Join(dir, home.GenesisFile), 0o644, genesis); err != nil {
			return nil, err
		}
	}
	return dirs, nil
}

// InitMember makes one node's directory, all but its genesis file, and returns the
// path of its card: the public file that InitGenesis or a change of committee needs.
func InitMember(dir string, m Member) (card string, err error) {
	if err := m.check(dir); err != nil {
		return "", err
	}
	_, err = m.create(dir)
	return filepath.Join(dir, home.CardFile), err
}

// InitGenesis writes a genesis file into dir, from the cards of its validators,
// and returns its path. Each validator needs a copy.
func InitGenesis(dir string, network Network, cards []string) (path string, err error) {
	var members []epoch.Member
	for _, path := range cards {
		card, err := home.ReadCard(path)
		if err != nil {
			return "", err
		}
		members = append(members, card)
	}
	genesis, err := newGenesis(network, members)
	if err == nil {
		err = os.MkdirAll(dir, 0o755)
	}
	if err != nil {
		return "", err
	}
	path = filepath.Join(dir, home.GenesisFile)
	return path, jsonfile.Create(path, 0o644, genesis)
}

// check finds what would make create fail, or overwrite a file.
func (m Member) check(dir string) error {
	if m.Weight < 0 || m.Weight > spec.MaxWeight {
		return fmt.Errorf("validator %q has weight %d; a weight is from 1 to %d",
			m.Name, m.Weight, int64(spec.MaxWeight))
	}
	placeholder := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)).Public().(ed25519.PublicKey)
	apiErr := epoch.CheckNewAddress("the API address", m.config().API)
	if err := cmp.Or(m.public(placeholder).ValidateNew(), apiErr, m.checkProtection()); err != nil {
		return err
	}
	names := []string{home.KeyFile, home.ConfigFile, home.CardFile, home.GenesisFile, home.DataDir}
	for _, name := range append(names, m.protectionFiles()...) {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return fmt.Errorf("%s already has a validator's %s, and is left as it is", dir, name)
		}
	}
	return nil
}

func (m Member) create(dir string) (epoch.Member, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return epoch.Member{}, err
	}
	key, err := keyfile.Create(filepath.Join(dir, home.KeyFile), home.KeyFormat)
	if err != nil {
		return epoch.Member{}, err
	}
	public := m.public(key.Public().(ed25519.PublicKey))
	config := m.config()
	if err := m.protect(dir, &config); err != nil {
		return epoch.Member{}, err
	}
	if err := jsonfile.Create(filepath.Join(dir, home.ConfigFile), 0o644, config); err != nil {
		return epoch.Member{}, err
	}
	card := home.Card{Format: home.CardFormat, Member: public}
	return public, jsonfile.Create(filepath.Join(dir, home.CardFile), 0o644, card)
}

func newGenesis(n Network, members []epoch.Member) (*home.Genesis, error) {
	g := &home.Genesis{
		Format: home.GenesisFormat, Network: strings.ToLower(rand.Text()), Protocol: n.Protocol, F: new(int64),
		MaxBallots:    signed.MaxBallots(n.Protocol, len(members)),
		BlockInterval: cmp.Or(n.BlockInterval, 25*time.Millisecond).String(),
		Application:   cmp.Or(n.Application, register.Name), Settings: n.Settings, Validators: members,
	}
	g.Wire = cmp.Or(n.WireFormat, signed.NewestFormat)
	if g.Wire == 1 {
		g.Format, g.Wire = home.OldGenesisFormat, 0
	}
	*g.F = spec.NewCommittee(g.Committee().Validators...).F
	if g.Application == ledger.Name && g.Protocol == spec.Attest {
		return nil, fmt.Errorf("the ledger needs decisions, and protocol %s makes none", spec.Attest)
	}
	if g.Application == records.Name && g.Protocol == spec.Attest {
		return nil, fmt.Errorf("records need decisions, and protocol %s makes none", spec.Attest)
	}
	if factory := builtIn[g.Application]; factory != nil {
		if _, err := factory(app.NetworkID{}, g.Settings); err != nil {
			return nil, err
		}
	}
	if g.Application == ledger.Name {
		if err := checkOpeningAccounts(g.Settings); err != nil {
			return nil, err
		}
	}
	return g, g.Validate()
}

// checkOpeningAccounts is not part of ledger.New, which also opens existing genesis files.
func checkOpeningAccounts(raw json.RawMessage) error {
	var settings ledger.Settings
	if err := jsonfile.Unmarshal(raw, &settings); err != nil {
		return err
	}
	for account := range settings.Balances {
		if err := curve.Check(account[:]); err != nil {
			return fmt.Errorf("the account %s is unusable: %w", account, err)
		}
	}
	return nil
}
