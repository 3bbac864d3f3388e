package node

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"casanova/impl/internal/backup"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/wire"
)

// Backup writes all that Restore needs, the secret key included, and returns the
// number of blocks. It reads a running validator as Export does.
func Backup(ctx context.Context, o Options, w io.Writer) (blocks uint64, err error) {
	h, err := home.Read(o.Dir)
	if err != nil {
		return 0, err
	}
	files, err := filesOf(h)
	if err != nil {
		return 0, err
	}
	err = withLog(ctx, h, o.Applications, func(s snapshot) error {
		blocks = s.height
		runs := []backup.Run{{Name: backup.Blocks, Records: s.encodedBlocks(ctx)}}
		for _, of := range s.chain {
			runs = append(runs, backup.Run{Name: backup.ProofsOf(of.Number), Records: s.encodedProofs(of)})
		}
		if len(s.chain) > 1 {
			runs = append(runs, backup.Run{Name: backup.Epochs, Records: s.encodedStarts})
		}
		manifest := backup.Manifest{Validator: h.Name(), Blocks: s.height, Epoch: s.chain.Last().Number}
		return backup.Write(w, manifest, files, runs...)
	})
	return blocks, err
}

func (s snapshot) encodedBlocks(ctx context.Context) backup.Records {
	return func(yield func([]byte, error) bool) {
		codecOf := s.chain.Codecs(nil)
		for number := range s.height {
			b, err := s.Block(number)
			if err = errors.Join(err, ctx.Err()); err != nil {
				yield(nil, err)
			}
			if err != nil || !yield(codecOf(number).Encode(b), nil) {
				return
			}
		}
	}
}

func (s snapshot) encodedProofs(of *epoch.Epoch) backup.Records {
	return func(yield func([]byte, error) bool) {
		if s.blockLog == nil {
			return
		}
		proofs, err := s.Proofs(of.Number)
		if err != nil {
			yield(nil, err)
			return
		}
		codec := of.Codec(nil)
		for _, proof := range proofs {
			if !yield(codec.Encode(proof.First), nil) || !yield(codec.Encode(proof.Second), nil) {
				return
			}
		}
	}
}

func (s snapshot) encodedStarts(yield func([]byte, error) bool) {
	for _, of := range s.chain[1:] {
		if !yield(wire.Append(nil, epoch.StartLayout, &of.Start), nil) {
			return
		}
	}
}

// filesOf returns the files of a backup, by name. A file that the settings name outside the directory
// gets a place inside it, and the settings are changed to match, so that a restore writes nowhere else.
func filesOf(h *home.Home) (files map[string][]byte, err error) {
	files = map[string][]byte{}
	cards, err := h.ObserverCards()
	if err != nil {
		return nil, err
	}
	optional := []string{home.CardFile, home.EpochFile}
	for _, name := range slices.Concat([]string{home.KeyFile, home.GenesisFile, home.ConfigFile}, optional, cards) {
		data, err := os.ReadFile(h.Path(name))
		if err == nil {
			files[filepath.ToSlash(name)] = data
		} else if !slices.Contains(optional, name) || !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	config := h.Config
	places := map[string]*string{
		"outside/tls.crt": &config.TLSCert, "outside/tls.key": &config.TLSKey, "outside/token": &config.TokenFile,
	}
	for place, path := range places {
		if *path == "" {
			continue
		}
		data, err := os.ReadFile(h.Path(*path))
		if err != nil {
			return nil, err
		}
		if !filepath.IsLocal(*path) {
			*path = place
			settings, _ := json.MarshalIndent(config, "", "  ")
			files[home.ConfigFile] = append(settings, '\n')
		}
		files[filepath.ToSlash(filepath.Clean(*path))] = data
	}
	return files, nil
}
