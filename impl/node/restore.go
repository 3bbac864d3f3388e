package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"casanova/impl/internal/backup"
	"casanova/impl/internal/engine"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/signed"
	"casanova/impl/internal/store"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

// Restore fills o.Dir, which must have no data, from the backup at path, and returns
// the number of blocks. It checks every signature, and keeps the files that are there.
// The validator will sign nothing until every peer has answered.
func Restore(ctx context.Context, o Options, path string) (blocks uint64, err error) {
	if err := requireNoData(o.Dir); err != nil {
		return 0, err
	}
	archive, err := backup.Open(path)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", path, err)
	}
	defer archive.Close()
	data := filepath.Join(o.Dir, home.DataDir)
	for _, dir := range []string{o.Dir, data} {
		if _, err := os.Lstat(dir); errors.Is(err, fs.ErrNotExist) {
			// Remove a directory that is made here. That succeeds only if the restore has failed, and
			// left it empty.
			defer os.Remove(dir)
		}
	}
	if err := os.MkdirAll(data, 0o700); err != nil {
		return 0, err
	}
	// The restore is built in a draft directory. That lies inside data, which may be on another
	// disk, so that the databases can be renamed into place.
	draftDir, err := os.MkdirTemp(data, ".restore-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(draftDir)
	draft, err := unpack(archive, draftDir)
	if err == nil {
		err = requireSameOwner(draft, o.Dir)
	}
	if err == nil {
		err = requireCredentials(draft, &home.Home{Dir: o.Dir})
	}
	if err == nil {
		err = importBlocks(ctx, archive, draft, o)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", path, err)
	}
	return archive.Blocks, moveIn(archive, draft, &home.Home{Dir: o.Dir})
}

func requireNoData(dir string) error {
	data := filepath.Join(dir, home.DataDir)
	if err := store.CheckFree(data); err != nil {
		return err
	}
	if store.Exists(data) {
		return fmt.Errorf("%s exists, and may be newer than the backup; move it away first", data)
	}
	return nil
}

func unpack(archive *backup.Reader, dir string) (*home.Home, error) {
	if err := addFiles(archive, dir); err != nil {
		return nil, err
	}
	return home.Read(dir)
}

// addFiles writes those of the backup's files that dir lacks.
func addFiles(archive *backup.Reader, dir string) error {
	for name, data := range archive.Files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := jsonfile.CreateRaw(path, 0o600, data); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return nil
}

// requireSameOwner checks the key and the genesis file that dir has, if any.
func requireSameOwner(draft *home.Home, dir string) error {
	target := &home.Home{Dir: dir}
	key, err := target.ReadKey()
	if err == nil && !bytes.Equal(key, draft.Key) {
		return fmt.Errorf("it is a backup of %s, and %s has another validator's key", draft.Name(), dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; move it away to get the backup's", err)
	}
	genesis, err := home.ReadGenesis(target.Path(home.GenesisFile))
	if err == nil && genesis.ID() != draft.Genesis.ID() {
		return fmt.Errorf("it is from another network than the genesis file in %s", dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; move it away to get the backup's", err)
	}
	return nil
}

// requireCredentials checks that each file that the settings name exists. Damage to a file's
// name in the archive would lose it unnoticed, since no checksum covers the names.
func requireCredentials(draft, target *home.Home) error {
	for _, name := range []string{draft.Config.TLSCert, draft.Config.TLSKey, draft.Config.TokenFile} {
		if name == "" {
			continue
		}
		_, inBackup := os.Stat(draft.Path(name))
		_, inTarget := os.Stat(target.Path(name))
		if inBackup != nil && inTarget != nil {
			return fmt.Errorf("it lacks the file %q, which its settings name; put one in %s", name, target.Dir)
		}
	}
	return nil
}

func importBlocks(ctx context.Context, archive *backup.Reader, draft *home.Home, o Options) error {
	quiet := &parts{home: draft, log: slog.New(slog.DiscardHandler)}
	config, err := quiet.engineConfig(Options{Applications: o.Applications})
	if err != nil {
		return err
	}
	chain, err := readChain(archive, config.Genesis)
	if err != nil {
		return err
	}
	proofs := func(epoch int) ([]spec.Proof, error) {
		return readProofs(ctx, archive.Records(backup.ProofsOf(epoch)), chain[epoch].Codec(config.App))
	}
	if config.Store, err = store.Open(storeOptions(draft)); err != nil {
		return err
	}
	err = engine.Import(config, chain, decoded(ctx, archive.Records(backup.Blocks), chain.Codecs(config.App)), proofs)
	if err == nil && config.Store.Blocks != archive.Blocks {
		err = fmt.Errorf("it has %d blocks, and its manifest says %d", config.Store.Blocks, archive.Blocks)
	}
	return errors.Join(err, config.Store.Close())
}

func readChain(archive *backup.Reader, first *epoch.Epoch) (epoch.Chain, error) {
	if archive.Epoch == 0 {
		return epoch.Chain{first}, nil
	}
	var starts []epoch.Start
	for record, err := range archive.Records(backup.Epochs) {
		if err != nil {
			return nil, err
		}
		start, err := wire.Decode(record, epoch.StartLayout)
		if err != nil {
			return nil, fmt.Errorf("the start of an epoch is damaged: %w", err)
		}
		starts = append(starts, start)
	}
	if len(starts) != archive.Epoch {
		return nil, fmt.Errorf("it reaches epoch %d, and its manifest says %d", len(starts), archive.Epoch)
	}
	return epoch.NewChain(first, starts)
}

func readProofs(ctx context.Context, records backup.Records, codec *signed.Codec) (proofs []spec.Proof, err error) {
	var halves []*spec.Block
	for b, err := range decoded(ctx, records, func(uint64) *signed.Codec { return codec }) {
		if err != nil {
			return nil, err
		}
		halves = append(halves, b)
		if len(halves) > 2*spec.MaxValidators {
			return nil, errors.New("it has more proofs than there are validators")
		}
	}
	if len(halves)%2 != 0 {
		return nil, errors.New("it has half a proof")
	}
	for pair := range slices.Chunk(halves, 2) {
		proofs = append(proofs, spec.Proof{First: pair[0], Second: pair[1]})
	}
	return proofs, nil
}

func decoded(
	ctx context.Context, records backup.Records, codecOf func(number uint64) *signed.Codec,
) iter.Seq2[*spec.Block, error] {
	return func(yield func(*spec.Block, error) bool) {
		var number uint64
		for record, err := range records {
			var b *spec.Block
			if err = errors.Join(err, ctx.Err()); err == nil {
				if b, err = codecOf(number).Decode(record); err != nil {
					err = fmt.Errorf("it has a damaged block: %w", err)
				}
			}
			if !yield(b, err) {
				return
			}
			number++
		}
	}
}

// moveIn moves the draft into the target. It writes the mark first, so that the validator is
// restoring even if a crash interrupts this.
func moveIn(archive *backup.Reader, draft, target *home.Home) error {
	if err := target.WriteMark(home.Mark{Restoring: true}); err != nil {
		return err
	}
	if err := addFiles(archive, target.Dir); err != nil {
		return err
	}
	for _, name := range store.Databases {
		name = filepath.Join(home.DataDir, name)
		if err := os.Rename(draft.Path(name), target.Path(name)); err != nil {
			return err
		}
	}
	return nil
}
