package node

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"casanova/impl/internal/backup"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/store"
)

// unpacked is a backup to edit. Packed again it has sound checksums, so only Restore can find fault.
type unpacked struct {
	manifest       backup.Manifest
	files          map[string][]byte
	blocks, proofs [][]byte
}

func unpackFile(t *testing.T, path string) unpacked {
	archive, err := backup.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	u := unpacked{manifest: archive.Manifest, files: archive.Files}
	for record := range archive.Records(backup.Blocks) {
		u.blocks = append(u.blocks, record)
	}
	return u
}

func recordsOf(records [][]byte) backup.Records {
	return func(yield func([]byte, error) bool) {
		for _, record := range records {
			if !yield(record, nil) {
				return
			}
		}
	}
}

// restoreInto also sees that a failure leaves nothing behind.
func (u unpacked) restoreInto(t *testing.T, dir string) error {
	var archive bytes.Buffer
	backup.Write(&archive, u.manifest, u.files,
		backup.Run{Name: backup.Blocks, Records: recordsOf(u.blocks)},
		backup.Run{Name: backup.ProofsOf(0), Records: recordsOf(u.proofs)})
	path := dir + ".zip"
	os.WriteFile(path, archive.Bytes(), 0o600)
	before := contents(filepath.Dir(dir))
	_, err := Restore(t.Context(), Options{Dir: dir}, path)
	if err != nil && contents(filepath.Dir(dir)) != before {
		t.Fatalf("the failure %v left a change", err)
	}
	return err
}

func TestABadRecordAnywhereInABackupFailsTheRestore(t *testing.T) {
	sound := unpackFile(t, "testdata/backup-1.zip")
	if err := sound.restoreInto(t, filepath.Join(t.TempDir(), "sound")); err != nil || len(sound.blocks) < 6 {
		t.Fatalf("the sound backup has %d blocks: %v", len(sound.blocks), err)
	}
	random, last := rand.New(rand.NewPCG(1, 1)), len(sound.blocks)-1
	for name, spoil := range map[string]func(u *unpacked, at int, other []byte){
		"a changed signature": func(u *unpacked, at int, _ []byte) {
			u.blocks[at] = bytes.Clone(u.blocks[at])
			u.blocks[at][len(u.blocks[at])-1-at%64] ^= 1
		},
		"a lost block":     func(u *unpacked, at int, _ []byte) { u.blocks = slices.Delete(u.blocks, at, at+1) },
		"a repeated block": func(u *unpacked, at int, other []byte) { u.blocks[at] = other },
		"half a proof":     func(u *unpacked, at int, _ []byte) { u.proofs = [][]byte{u.blocks[at]} },
		"a false proof":    func(u *unpacked, at int, other []byte) { u.proofs = [][]byte{u.blocks[at], other} },
		"a false count":    func(u *unpacked, at int, _ []byte) { u.manifest.Blocks = uint64(at) },
	} {
		for _, at := range []int{0, 1 + random.IntN(last-1), last} {
			u := sound
			u.blocks = slices.Clone(sound.blocks)
			spoil(&u, at, sound.blocks[(at+1)%len(sound.blocks)])
			if u.restoreInto(t, filepath.Join(t.TempDir(), "v")) == nil {
				t.Errorf("a backup with %s at %d is restored", name, at)
			}
		}
	}
}

// A zip archive has no checksum for a name, so damage to one loses a file.
func TestABackupThatLacksAFileOfItsSettingsFailsTheRestore(t *testing.T) {
	c := newCommittee(t, Network{})
	h, _ := home.Read(c.dirs[0])
	h.Config.TLSCert, h.Config.TLSKey, h.Config.TokenFile = "api.crt", "tls/api.key", "./token"
	jsonfile.Replace(h.Path(home.ConfigFile), 0o644, h.Config)
	os.Mkdir(h.Path("tls"), 0o700)
	for _, name := range []string{"api.crt", "tls/api.key", "token"} {
		os.WriteFile(h.Path(name), []byte("sixteen-characters"), 0o600)
	}
	sound := unpackFile(t, c.backUp(0))
	if len(sound.files) != 7 {
		t.Fatalf("the backup has %d files", len(sound.files))
	}
	for name := range sound.files {
		u := sound
		u.files = maps.Clone(sound.files)
		delete(u.files, name)
		// A validator runs without its card.
		if err := u.restoreInto(t, filepath.Join(t.TempDir(), "v")); (err == nil) != (name == home.CardFile) {
			t.Errorf("without %s, got %v", name, err)
		}
	}
	delete(sound.files, "token")
	dir := filepath.Join(t.TempDir(), "v")
	os.Mkdir(dir, 0o700)
	os.WriteFile(filepath.Join(dir, "token"), []byte("another-sixteen-characters"), 0o600)
	if err := sound.restoreInto(t, dir); err != nil {
		t.Errorf("with a token in the directory, got %v", err)
	}
}

func TestARestoreRefusesADirectoryOfAnotherNetworkOrWithDamagedFiles(t *testing.T) {
	u := unpackFile(t, "testdata/backup-1.zip")
	genesis, key := u.files[home.GenesisFile], u.files[home.KeyFile]
	renamed := bytes.Replace(genesis, []byte(`"network": "`), []byte(`"network": "x`), 1)
	for _, c := range []struct {
		file, want string
		text       []byte
	}{
		{home.GenesisFile, "another network", renamed},
		{home.GenesisFile, "move it away", genesis[:len(genesis)/2]},
		{home.KeyFile, "move it away", key[:len(key)/2]},
	} {
		dir := filepath.Join(t.TempDir(), "v")
		os.Mkdir(dir, 0o700)
		os.WriteFile(filepath.Join(dir, c.file), c.text, 0o600)
		if err := u.restoreInto(t, dir); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with another %s, got %v, want %q", c.file, err, c.want)
		}
	}
}

// Wherever a crash ends a restore, the validator must not take old data for current.
func TestARestoreMarksTheDirectoryBeforeItMovesAnyDataIn(t *testing.T) {
	for _, blocked := range []bool{false, true} {
		h := &home.Home{Dir: t.TempDir()}
		if blocked {
			os.MkdirAll(h.Path(home.MarkFile+"/in the way"), 0o700)
		}
		_, err := Restore(t.Context(), Options{Dir: h.Dir}, "testdata/backup-1.zip")
		mark, _ := h.ReadMark()
		hasData := store.Exists(h.Path(home.DataDir))
		if (err != nil) != blocked || hasData == blocked || mark.Restoring == blocked {
			t.Errorf("blocked: %v; data: %v; mark: %+v; error: %v", blocked, hasData, mark, err)
		}
	}
}
