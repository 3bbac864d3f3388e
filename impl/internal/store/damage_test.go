package store

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/core"
	"casanova/impl/internal/indexstore"
	"casanova/spec"
)

// The wrong remedy is worse than none: one keeps the damage, and the other loses blocks.
func expectRemedy(t *testing.T, what string, err error, remedy string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), "damaged") || !strings.HasSuffix(err.Error(), remedy) {
		t.Fatalf("%s gives %v, want damage and %q", what, err, remedy)
	}
}

// filledStore has each kind of record, and blocks both whole and in parts.
func filledStore(t *testing.T, fs vfs.FS) *Store {
	s := mustOpen(t, fs)
	small, large := blockWith(1, 5, 6), blockWith(100, partBytes, 7, partBytes)
	for _, b := range []*spec.Block{small, large, small} {
		if err := s.Append([]*spec.Block{b}, nil, []Event{{Index: "i"}, {Index: "j"}}, false); err != nil {
			t.Fatal(err)
		}
	}
	err := errors.Join(
		s.Append(nil, []spec.Proof{{First: small, Second: small}, {First: &spec.Block{}, Second: small}}, nil, true),
		s.Checkpoint([]core.Write{{Key: indexKey(1), Value: []byte("v")}}),
	)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// readEverything returns the first error.
func readEverything(s *Store) error {
	for number := range s.Blocks {
		if _, err := s.Block(number); err != nil {
			return err
		}
	}
	if _, err := s.Proofs(0); err != nil {
		return err
	}
	if err := s.EventsAfter(Cursor{}, s.Events, func(Event, Cursor) bool { return true }); err != nil {
		return err
	}
	_, err := s.Get(indexKey(1))
	return err
}

type record struct{ key, value []byte }

func recordsFrom(db *pebble.DB, start []byte) (records []record) {
	all, _ := db.NewIter(&pebble.IterOptions{LowerBound: start})
	defer all.Close()
	for all.First(); all.Valid(); all.Next() {
		if all.Key()[0] != kindOwner {
			records = append(records, record{bytes.Clone(all.Key()), bytes.Clone(all.Value())})
		}
	}
	return records
}

func TestAnyRecordThatIsCutShortFailsTheStoreWithItsRemedy(t *testing.T) {
	sound := filledStore(t, vfs.NewMem())
	defer sound.Close()
	inLog := len(recordsFrom(sound.Log.db, nil))
	if err := readEverything(sound); err != nil || inLog < 10 {
		t.Fatalf("the log has %d records: %v", inLog, err)
	}
	// The last two are the state's pages.
	for at := range inLog + 2 {
		for _, percent := range []int{0, 50, 99} {
			s := filledStore(t, vfs.NewMem())
			records := append(recordsFrom(s.Log.db, nil), recordsFrom(s.State.db, []byte{indexstore.PagesStart})...)
			db, remedy, r := s.Log.db, LogRemedy, records[at]
			if at >= inLog {
				db, remedy = s.State.db, StateRemedy
			}
			db.Set(r.key, r.value[:max(1, len(r.value)*percent/100)], pebble.NoSync)
			err := readEverything(s)
			expectRemedy(t, fmt.Sprintf("%d%% of record %q", percent, r.key), err, remedy)
			if !errors.Is(err, ErrFailed) || s.Close() == nil {
				t.Fatalf("the store is still in use after %v", err)
			}
		}
	}
}

func TestEachLostFileIsDamageWithTheRemedyOfItsDatabase(t *testing.T) {
	for database, remedy := range map[string]string{"log": LogRemedy, "state": StateRemedy} {
		for _, lost := range []string{".sst", "MANIFEST", "marker.manifest"} {
			fs := vfs.NewMem()
			filledStore(t, fs).Close()
			if err := Inspect(options(fs), readEverything); err != nil {
				t.Fatal(err)
			}
			names, _ := fs.List("data/" + database)
			for _, name := range names {
				if strings.HasPrefix(name, lost) || strings.HasSuffix(name, lost) {
					fs.Remove("data/" + database + "/" + name)
				}
			}
			expectRemedy(t, "a "+database+" without "+lost, Inspect(options(fs), readEverything), remedy)
		}
	}
}

func TestAStoreWithoutAVersionOrALogIsDamageWithItsRemedy(t *testing.T) {
	for name, c := range map[string]struct {
		spoil  func(*Store, vfs.FS)
		remedy string
	}{
		"no owner":  {func(s *Store, _ vfs.FS) { s.Log.db.Delete(logKey(kindOwner, 0), pebble.NoSync) }, LogRemedy},
		"no header": {func(s *Store, _ vfs.FS) { s.State.db.Delete(headerKey, pebble.NoSync) }, StateRemedy},
		"no log":    {func(s *Store, fs vfs.FS) { s.Close(); fs.RemoveAll("data/log") }, LogRemedy},
	} {
		fs := vfs.NewMem()
		s := filledStore(t, fs)
		c.spoil(s, fs)
		s.Close()
		expectRemedy(t, name, Inspect(options(fs), readEverything), c.remedy)
	}
}
