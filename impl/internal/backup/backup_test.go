package backup

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"casanova/impl/internal/signed"
)

// contents is all that a backup holds.
type contents struct {
	files          map[string][]byte
	blocks, proofs [][]byte
}

func recordsOf(records [][]byte) Records {
	return func(yield func([]byte, error) bool) {
		for _, record := range records {
			if !yield(record, nil) {
				return
			}
		}
	}
}

func (c contents) encode(t rapid.TB) []byte {
	var archive bytes.Buffer
	runs := []Run{{Blocks, recordsOf(c.blocks)}, {ProofsOf(0), recordsOf(c.proofs)}}
	if err := Write(&archive, Manifest{}, c.files, runs...); err != nil {
		t.Fatal(err)
	}
	return archive.Bytes()
}

func decode(dir string, archive []byte) (c contents, err error) {
	path := filepath.Join(dir, "backup")
	// A new file, since some file systems sync one that is overwritten.
	defer os.Remove(path)
	os.WriteFile(path, archive, 0o600)
	r, err := Open(path)
	if err != nil {
		return c, err
	}
	defer r.Close()
	c.files = r.Files
	for name, records := range map[string]*[][]byte{Blocks: &c.blocks, ProofsOf(0): &c.proofs} {
		for record, failure := range r.Records(name) {
			*records, err = append(*records, record), errors.Join(err, failure)
		}
	}
	return c, err
}

func (c contents) equal(other contents) bool {
	return maps.EqualFunc(c.files, other.files, bytes.Equal) &&
		slices.EqualFunc(c.blocks, other.blocks, bytes.Equal) && slices.EqualFunc(c.proofs, other.proofs, bytes.Equal)
}

func TestDamageToAnyByteNeverChangesAFileOrARecord(t *testing.T) {
	dir := t.TempDir()
	want := contents{
		map[string][]byte{"key": []byte("secret"), "tls/pem": []byte("certificate")},
		[][]byte{[]byte("first"), []byte("second"), []byte("third")}, [][]byte{[]byte("one"), []byte("other")},
	}
	sound := want.encode(t)
	if got, err := decode(dir, sound); err != nil || !got.equal(want) {
		t.Fatalf("the sound backup gives %q: %v", got, err)
	}
	for at := range sound {
		damaged := bytes.Clone(sound)
		damaged[at] ^= 1 << (at % 8)
		got, err := decode(dir, damaged)
		// Names have no checksum, so it is for node.Restore to miss a file.
		kept := contents{maps.Clone(want.files), want.blocks, want.proofs}
		maps.DeleteFunc(kept.files, func(name string, _ []byte) bool { return got.files[name] == nil })
		maps.DeleteFunc(got.files, func(name string, _ []byte) bool { return want.files[name] == nil })
		if err == nil && !got.equal(kept) {
			t.Errorf("with byte %d of %d changed, the backup is read as %q", at, len(sound), got)
		}
		if _, err := decode(dir, sound[:at]); err == nil {
			t.Errorf("the first %d of %d bytes are a backup", at, len(sound))
		}
	}
}

func TestNoFileOfABackupLiesOutsideItsDirectory(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		inside := rapid.SliceOfN(rapid.StringMatching(`x[a-z]{0,3}`), 0, 3).Draw(t, "directories")
		climbs := len(inside) + rapid.IntRange(1, 3).Draw(t, "levels above")
		climbing := strings.Join(slices.Concat(inside, slices.Repeat([]string{".."}, climbs), []string{"f"}), "/")
		for _, name := range []string{climbing, "/" + strings.Join(append(inside, "f"), "/")} {
			c := contents{files: map[string][]byte{name: nil}}
			for at := range rapid.IntRange(0, maxFiles-1).Draw(t, "sound files") {
				c.files[fmt.Sprint(at)] = nil
			}
			if _, err := decode(dir, c.encode(t)); err == nil || !strings.Contains(err.Error(), "outside") {
				t.Fatalf("the file %q gives %v", name, err)
			}
		}
	})
}

func TestEachLimitOfABackupIsExact(t *testing.T) {
	for _, limit := range []struct {
		name   string
		most   int
		backup func(size int) contents
	}{
		{"files", maxFiles, func(size int) contents {
			c := contents{files: map[string][]byte{}}
			for at := range size {
				c.files[fmt.Sprint(at)] = nil
			}
			return c
		}},
		{"bytes of a file", maxFileBytes, func(size int) contents {
			return contents{files: map[string][]byte{"large": make([]byte, size)}}
		}},
		{"bytes of a block", signed.MaxBlockBytes, func(size int) contents {
			return contents{blocks: [][]byte{{1}, make([]byte, size), {2}}}
		}},
	} {
		want := limit.backup(limit.most)
		if got, err := decode(t.TempDir(), want.encode(t)); err != nil || !got.equal(want) {
			t.Errorf("%d %s do not come back: %v", limit.most, limit.name, err)
		}
		if _, err := decode(t.TempDir(), limit.backup(limit.most+1).encode(t)); err == nil {
			t.Errorf("%d %s are taken", limit.most+1, limit.name)
		}
	}
}

func TestABackupFailsIfARecordCannotBeRead(t *testing.T) {
	cause := errors.New("the log is damaged")
	failing := func(yield func([]byte, error) bool) { _ = yield([]byte("sound"), nil) && yield(nil, cause) }
	for at, runs := range [][2]Records{{failing, recordsOf(nil)}, {recordsOf(nil), failing}} {
		err := Write(new(bytes.Buffer), Manifest{}, nil, Run{Blocks, runs[0]}, Run{ProofsOf(0), runs[1]})
		if !errors.Is(err, cause) {
			t.Errorf("a failure in run %d gives %v", at, err)
		}
	}
}
