package node

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"casanova/impl/internal/backup"
	"casanova/impl/internal/home"
	"casanova/spec"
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
	codec := h.Genesis.Codec(nil)
	err = withLog(ctx, h, o.Applications, func(log blockLog, height uint64) (err error) {
		var proofs []spec.Proof
		if blocks = height; log != nil {
			if proofs, err = log.Proofs(); err != nil {
				return err
			}
		}
		encodedBlocks := func(yield func([]byte, error) bool) {
			for number := range height {
				b, err := log.Block(number)
				if err = errors.Join(err, ctx.Err()); err != nil {
					yield(nil, err)
				}
				if err != nil || !yield(codec.Encode(b), nil) {
					return
				}
			}
		}
		encodedProofs := func(yield func([]byte, error) bool) {
			for _, proof := range proofs {
				if !yield(codec.Encode(proof.First), nil) || !yield(codec.Encode(proof.Second), nil) {
					return
				}
			}
		}
		return backup.Write(w, backup.Manifest{Validator: h.Name(), Blocks: height}, files, encodedBlocks, encodedProofs)
	})
	return blocks, err
}

// filesOf gives the files that the settings name outside the directory a place
// inside it, so that a restore writes nowhere else.
func filesOf(h *home.Home) (files map[string][]byte, err error) {
	files = map[string][]byte{}
	for _, name := range []string{home.KeyFile, home.GenesisFile, home.ConfigFile, home.CardFile} {
		data, err := os.ReadFile(h.Path(name))
		if err == nil {
			files[name] = data
		} else if name != home.CardFile || !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	config := h.Config
	for place, path := range map[string]*string{"outside/tls.crt": &config.TLSCert, "outside/tls.key": &config.TLSKey, "outside/token": &config.TokenFile} {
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
