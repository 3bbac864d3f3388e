package home

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"casanova/impl/internal/epoch"
	"casanova/impl/internal/jsonfile"
)

// trustedJSON is an EpochFile. It tells a joining node whom to dial, and which epoch id the history must lead to.
type trustedJSON struct {
	Format  string   `json:"format"`
	Network epoch.ID `json:"network"`
	Epoch   int      `json:"epoch"`
	ID      epoch.ID `json:"id"`
	epoch.Settings
}

// WriteTrusted writes an EpochFile, or replaces one. It leaves any other file alone.
func WriteTrusted(path string, e *epoch.Epoch) error {
	file := trustedJSON{EpochFormat, epoch.ID(e.Network), e.Number, e.ID, e.Settings}
	if jsonfile.Read(path, EpochFormat, new(trustedJSON)) == nil {
		return jsonfile.Replace(path, 0o644, file)
	}
	return jsonfile.Create(path, 0o644, file)
}

func (h *Home) readTrusted() (*epoch.Epoch, error) {
	trusted, err := ReadTrusted(h.Path(EpochFile), h.Genesis.Epoch())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return trusted, err
}

// ReadTrusted reads an EpochFile of the network that has this first epoch.
func ReadTrusted(path string, first *epoch.Epoch) (*epoch.Epoch, error) {
	var file trustedJSON
	if err := jsonfile.Read(path, EpochFormat, &file); err != nil {
		return nil, err
	}
	switch err := file.Settings.Validate(first.Protocol); {
	case file.Network != first.ID:
		return nil, fmt.Errorf("%s is of another network than %s", path, GenesisFile)
	case file.Epoch < 0 || file.ID == epoch.ID{} || (file.Epoch == 0) != (file.ID == first.ID):
		return nil, fmt.Errorf(`%s: "id" cannot be that of epoch %d`, path, file.Epoch)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &epoch.Epoch{
		Network: first.Network, Protocol: first.Protocol, Number: file.Epoch, ID: file.ID, Settings: file.Settings,
	}, nil
}

// MaxObservers bounds the cards in ObserversDir.
const MaxObservers = 64

// Observers are the nodes that may follow this one.
type Observers []epoch.Member

// Has reports whether a key is an observer's.
func (o Observers) Has(key ed25519.PublicKey) bool {
	return slices.ContainsFunc(o, func(m epoch.Member) bool { return key.Equal(m.PublicKey()) })
}

// ObserverCards lists the cards in ObserversDir, relative to the node's directory. It leaves
// out hidden files and those not named *.json, such as an editor's drafts.
func (h *Home) ObserverCards() (names []string, err error) {
	entries, err := os.ReadDir(h.Path(ObserversDir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, ".json") && !strings.HasPrefix(name, ".") {
			names = append(names, filepath.Join(ObserversDir, name))
		}
	}
	if len(names) > MaxObservers {
		return nil, fmt.Errorf("%s has %d cards, over the limit of %d", h.Path(ObserversDir), len(names), MaxObservers)
	}
	return names, nil
}

// Observers reads the observers' cards. It skips a bad card and goes on, so that deleting
// another card still takes effect.
func (h *Home) Observers() (observers Observers, skipped []error, err error) {
	names, err := h.ObserverCards()
	for _, name := range names {
		if card, err := ReadCard(h.Path(name)); err == nil {
			observers = append(observers, card)
		} else {
			skipped = append(skipped, err)
		}
	}
	return observers, skipped, err
}
