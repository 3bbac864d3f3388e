package store

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"casanova/impl/core"
)

func indexKey(number int) []byte { return fmt.Append([]byte{core.IndexPrefix}, number) }

func TestAStateOfALaterVersionIsRefused(t *testing.T) {
	fs := vfs.NewMem()
	s := mustOpen(t, fs)
	s.State.db.Set(headerKey, []byte{3}, pebble.NoSync)
	s.Close()
	if _, err := Open(options(fs)); err == nil || !strings.Contains(err.Error(), "format version [3]") {
		t.Fatal(err)
	}
}

func TestPagesAreNotRewrittenWithOtherKeys(t *testing.T) {
	s := mustOpen(t, vfs.NewMem())
	defer s.Close()
	for step := range 70 {
		writes := []core.Write{{Key: []byte("D"), Value: []byte("state")}}
		for number := range 50 {
			writes = append(writes, core.Write{Key: indexKey(50*step + number), Value: make([]byte, 1000)})
		}
		s.Checkpoint(writes)
		flushAndCompact(s.State.db, 8)
	}
	if total := s.State.db.Metrics().Total(); total.TableBytesCompacted == 0 || total.TableBytesCompacted > 100_000 {
		t.Fatalf("compactions wrote %d bytes, of 3.5 MB of records", total.TableBytesCompacted)
	}
}
