package node

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"casanova/impl/client"
	"casanova/spec"
)

func TestAKeyIsWrittenOnce(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	for _, key := range []string{"plain", "a/b//c/", "..", "é ?#%+", strings.Repeat("k", 256)} {
		c.expect(1, key, "")
		first, retry, rival := c.put(0, key, "ann"), c.put(2, key, "ann"), c.put(3, key, "bob")
		if first+retry+rival != "annannann" {
			t.Errorf("%q: got %q, %q and %q", key, first, retry, rival)
		}
		c.expect(1, key, "ann")
	}
	large := strings.Repeat("\x00\xff", 32<<10)
	c.put(0, "large", large)
	c.expect(3, "large", large)
	c.put(0, "empty", "")
	if value, found, err := c.api[1].Get(t.Context(), "empty"); !found || len(value) != 0 {
		t.Errorf("an empty value reads as %q, %v, %v", value, found, err)
	}
}

func TestOneDownDecidesAndTwoDownRefuseUntilOneReturns(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	c.put(0, "before", "value")
	c.expect(1, "before", "value")
	c.stop(2)
	c.eventually("the quorum is missed", func() bool { return !c.status(0).Ready })
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	_, _, putErr := c.api[0].Put(ctx, "during", []byte("value"))
	_, _, getErr := c.api[0].Get(ctx, "during")
	bothUnavailable := codeOf(putErr) == client.CodeUnavailable && codeOf(getErr) == client.CodeUnavailable
	if !bothUnavailable || !strings.Contains(putErr.Error(), "too few validators") {
		t.Fatalf("got %v and %v", putErr, getErr)
	}
	c.expect(0, "before", "value")
	c.start(3)
	c.expect(3, "during", "")
	c.put(0, "after", "value")
	c.expect(3, "before", "value")
}

func TestATimeOutSaysThatTheOutcomeIsUnknown(t *testing.T) {
	// Under this protocol a decision takes a dozen intervals, so none comes.
	c := newCommittee(t, Network{Protocol: spec.ConflictAttest, BlockInterval: time.Minute}, 0, 1, 2)
	status, header, body := c.raw(0, "PUT", "/v1/keys/k?timeout=20ms", "v", nil)
	if status != 504 || header.Get("Retry-After") == "" || !strings.Contains(body, "the outcome is unknown") {
		t.Fatalf("got %d %s", status, body)
	}
}

func TestAValidatorCatchesUpUnderLoad(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	for batch := range 100 {
		c.submit(batch%3, client.ForDecision, writes(fmt.Sprint("missed", batch), 1000)...)
	}
	c.start(3)
	batches := 0
	c.eventually("it has every missed decision", func() bool {
		batches++
		c.submit(batches%3, client.ForDecision, writes(fmt.Sprint("load", batches), 200)...)
		return c.status(3).Events >= uint64(100_000+200*(batches-1))
	})
	// Now nothing is decided without it.
	c.stop(0)
	if winner := c.put(3, "missed0-0", "rival"); winner != "value" || c.put(3, "new", "mine") != "mine" {
		t.Fatal(winner)
	}
}

func TestAWipedOrRestoredValidatorIsNeverBlamed(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	data, backup := filepath.Join(c.dirs[3], "data"), t.TempDir()
	c.put(3, "first", "value")
	c.stop(3)
	if err := os.CopyFS(backup, os.DirFS(data)); err != nil {
		t.Fatal(err)
	}
	for round, lose := range []func() error{
		func() error { return nil },
		func() error { return os.RemoveAll(filepath.Join(data, "state")) },
		func() error { os.RemoveAll(data); return os.CopyFS(data, os.DirFS(backup)) },
		func() error { return os.RemoveAll(data) },
	} {
		if err := lose(); err != nil {
			t.Fatal(err)
		}
		c.start(3)
		key := fmt.Sprint("key", round)
		c.put(3, key, "value")
		c.expect(3, "first", "value")
		c.expect(0, key, "value")
		// A block that no peer has is the one loss that nothing can repair.
		c.awaitIdle()
		c.stop(3)
	}
	for v := range 3 {
		if evidence, err := c.api[v].Evidence(t.Context()); err != nil || len(evidence) > 0 {
			t.Fatalf("validator %d has %v, %v", v, evidence, err)
		}
	}
}

// awaitIdle waits until all four have the same number of blocks in their epoch, and it stands still.
func (c *committee) awaitIdle() {
	last, calm := uint64(0), 0
	c.eventually("the committee is idle", func() bool {
		calm++
		for v := range 4 {
			s := c.status(v)
			// Nodes leave an epoch with different blocks of its end.
			if latest, _ := c.api[v].Epochs(c.t.Context(), s.Epoch); len(latest) > 0 {
				s.Blocks -= latest[0].FirstBlock
			}
			if s.Blocks != last || s.Undecided > 0 {
				last, calm = s.Blocks, 0
			}
		}
		return calm == 40
	})
}

func TestAnIdleCommitteeWritesNothing(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	c.put(0, "key", "value")
	disk := func() (files string) {
		filepath.WalkDir(filepath.Dir(c.dirs[0]), func(path string, entry fs.DirEntry, _ error) error {
			if info, err := entry.Info(); err == nil {
				files += fmt.Sprintln(path, info.Size(), info.ModTime())
			}
			return nil
		})
		return files
	}
	c.eventually("reads and a heartbeat pass without a write", func() bool {
		before := disk()
		c.expect(1, "absent", "")
		time.Sleep(1100 * time.Millisecond)
		return strings.Contains(before, ".log") && disk() == before
	})
}

func TestEachProtocolSurvivesARestartInMidConflict(t *testing.T) {
	for _, protocol := range spec.Protocols() {
		t.Run(protocol.String(), func(t *testing.T) {
			// With one validator away, nothing is decided without the one that restarts.
			// Without early blocks, a conflict lasts long enough to be caught open.
			network := Network{Protocol: protocol, BlockInterval: 20 * time.Millisecond, WireFormat: 1}
			c := newCommittee(t, network, 0, 1, 2)
			var key string
			c.eventually("a validator stops in mid-conflict", func() bool {
				key += "k"
				other := make(chan error)
				go func() {
					_, err := c.api[0].Submit(t.Context(), [][]byte{write(key, "ann")}, client.ForNothing)
					other <- err
				}()
				c.submit(1, client.ForNothing, write(key, "bob"))
				<-other
				time.Sleep(45 * time.Millisecond)
				c.stop(1)
				defer c.awaitReady(0, 1, 2)
				defer c.start(1)
				rivals := map[spec.TxID]bool{}
				for _, b := range exported(t, c.dirs[1]) {
					for _, tx := range b.Txs {
						if string(tx.Index) == key {
							rivals[tx.ID] = true
						}
					}
				}
				result, _ := c.api[0].Transaction(t.Context(), key, strings.Repeat("0", 64))
				return len(rivals) == 2 && (result.State == client.Undecided || protocol == spec.Attest)
			})
			if protocol == spec.Attest {
				if c.put(1, key, "ann")+c.put(1, key, "bob") != "annbob" {
					t.Fatal("both records must survive")
				}
				return
			}
			winner := c.put(1, key, "cat")
			c.expect(0, key, winner)
			if winner != "ann" && winner != "bob" {
				t.Fatalf("the winner is %q", winner)
			}
			if evidence, err := c.api[0].Evidence(t.Context()); err != nil || len(evidence) > 0 {
				t.Fatal(evidence, err)
			}
		})
	}
}
