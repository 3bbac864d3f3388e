package node

import (
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"iter"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"casanova/impl/internal/engine"
	"casanova/impl/internal/epoch"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/store"
	"casanova/spec"
)

// The sample is the directory of a node that joined in epoch 1 and became a member in epoch 2, its
// backup, and a change of epoch 2 that it has signed.
func TestANewcomersDirectoryBackupAndChangeOpen(t *testing.T) {
	const sample = "testdata/newcomer-1"
	if *record {
		recordNewcomer(t, sample)
	}
	c := &committee{t: t, dirs: []string{t.TempDir(), t.TempDir()}}
	c.must(os.CopyFS(c.dirs[0], os.DirFS(filepath.Join(sample, "directory"))))
	c.must(os.Chmod(filepath.Join(c.dirs[0], home.KeyFile), 0o600))
	_, err := Restore(t.Context(), Options{Dir: c.dirs[1]}, filepath.Join(sample, "backup.zip"))
	c.must(err)
	for _, dir := range c.dirs {
		var sizes []int
		noteSize := func(_ int, committee spec.Committee, blocks iter.Seq[*spec.Block]) error {
			if len(slices.Collect(blocks)) > 0 {
				sizes = append(sizes, len(committee.Validators))
			}
			return nil
		}
		c.must(ExportEpochs(t.Context(), Options{Dir: dir}, noteSize))
		change := filepath.Join(t.TempDir(), "change.json")
		c.copyFile(filepath.Join(sample, "change.json"), change)
		review, err := SignChange(t.Context(), dir, change, func(Review) error { return nil })
		c.must(err)
		if !slices.Equal(sizes, []int{4, 4, 5}) || review.Lines[1] != "  remove v0" {
			t.Errorf("its committees have the sizes %v, and the change is %q", sizes, review.Lines)
		}
		h, err := home.Read(dir)
		c.must(err)
		config, err := (&parts{home: h, log: slog.New(slog.DiscardHandler)}).engineConfig(Options{})
		c.must(err)
		config.Store, err = store.Open(storeOptions(h))
		c.must(err)
		_, err = engine.Open(config)
		observers, _, observersErr := h.Observers()
		c.must(errors.Join(err, observersErr, config.Store.Close()))
		if len(observers) != 1 || h.Trusted.Number != 1 {
			t.Errorf("it has %d observers, and trusts epoch %d", len(observers), h.Trusted.Number)
		}
	}
}

func recordNewcomer(t *testing.T, sample string) {
	c := newCommittee(t, Network{WireFormat: 1}, 0, 1, 2, 3)
	c.put(0, "first", "value")
	c.change(Edit{WireFormat: 2}, 0, 1, 2)
	eve := c.observer("eve", 0, 1, 2, 3)
	c.change(Edit{Add: []string{c.card(eve)}}, 0, 1, 2)
	c.awaitEpoch(2, eve)
	c.put(eve, "last", "value")
	c.allow(c.newcomer("fay", 0), eve)
	c.must(os.RemoveAll(sample))
	c.copyFile(c.signed(Edit{Remove: []string{"v0"}}, eve), filepath.Join(sample, "change.json"))
	c.stop(eve)
	c.must(os.CopyFS(filepath.Join(sample, "directory"), os.DirFS(c.dirs[eve])))
	file, err := os.Create(filepath.Join(sample, "backup.zip"))
	c.must(err)
	_, err = Backup(t.Context(), Options{Dir: c.dirs[eve]}, file)
	c.must(errors.Join(err, file.Close()))
}

// changeVectors goes on from the genesis and the key of wire-2.json.
type changeVectors struct {
	Format string        `json:"format"`
	File   *epoch.Change `json:"file"`
	Change vector        `json:"change"`
	// Blocks are the carriers of the change and of the cut, and then the next epoch's first.
	Blocks      []vector `json:"blocks"`
	NextEpochID epoch.ID `json:"next_epoch_id"`
}

func TestTheVectorsOfAChangeAreWhatTheCodeMakes(t *testing.T) {
	const path, format = "../../traces/vectors/change-1.json", "casanova-change-vectors/1"
	c := &committee{t: t}
	var base vectorFile
	c.must(jsonfile.Read("../../traces/vectors/wire-2.json", "casanova-vectors/1", &base))
	first, key := base.Genesis.Epoch(), ed25519.NewKeyFromSeed([]byte(strings.Repeat("\x01", 32)))
	change := &epoch.Change{Format: epoch.ChangeFormat, EpochID: first.ID, Next: first.Settings}
	want := changeVectors{Format: format, File: change}
	want.File.Next.MaxBallots = 300
	want.File.Sign("ann", key)
	tx, err := first.Transaction(want.File)
	c.must(err)
	want.Change = vector{Name: "the transaction", ID: string(inHex(tx.ID)), Encoding: hex.EncodeToString(tx.Data)}
	seal := func(name string, of *epoch.Epoch, b *spec.Block) spec.BlockID {
		encoding := of.Codec(nil).Seal(b, key)
		entry := vector{Name: name, ID: string(inHex(b.ID)), Encoding: hex.EncodeToString(encoding)}
		want.Blocks = append(want.Blocks, entry)
		return b.ID
	}
	closed := seal("a change", first, &spec.Block{Txs: []spec.Transaction{tx}})
	cut := spec.Transaction{ID: spec.TxID(closed), Index: spec.CutIndex(0)}
	seal("a cut that names it", first, &spec.Block{Prev: closed, Txs: []spec.Transaction{cut}})
	next, err := first.Next(epoch.Start{End: epoch.End{Change: tx.Data, Cut: closed}})
	c.must(err)
	seal("empty, in the next epoch", next, &spec.Block{})
	want.NextEpochID = next.ID
	if *record {
		c.must(jsonfile.Replace(path, 0o644, want))
	}
	var got changeVectors
	if err := jsonfile.Read(path, format, &got); err != nil || !cmp.Equal(got, want) {
		t.Fatal(err, cmp.Diff(got, want))
	}
}
