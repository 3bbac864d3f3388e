package node

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"casanova/impl/client"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/peer"
	"casanova/impl/internal/store"
	"casanova/impl/internal/wire"
	"casanova/spec"
)

func (c *committee) backUp(v int) string {
	c.t.Helper()
	var archive bytes.Buffer
	if _, err := Backup(c.t.Context(), Options{Dir: c.dirs[v]}, &archive); err != nil {
		c.t.Fatal(err)
	}
	path := filepath.Join(c.t.TempDir(), "backup")
	os.WriteFile(path, archive.Bytes(), 0o600)
	return path
}

// restore loses the whole directory first.
func (c *committee) restore(v int, backup string) {
	c.t.Helper()
	os.RemoveAll(c.dirs[v])
	if _, err := Restore(c.t.Context(), Options{Dir: c.dirs[v]}, backup); err != nil {
		c.t.Fatal(err)
	}
}

// awaitRestoring waits until a validator lacks the answer of just the named peers.
func (c *committee) awaitRestoring(v int, awaited string) {
	c.t.Helper()
	c.eventually(fmt.Sprintf("validator %d waits for %s", v, awaited), func() bool {
		s := c.status(v)
		if s.Ready {
			c.t.Fatalf("validator %d is ready without %s", v, awaited)
		}
		return s.Restoring && strings.HasSuffix(s.Trouble, "waits for "+awaited)
	})
}

func orders(items []int) (all [][]int) {
	if len(items) == 0 {
		return [][]int{nil}
	}
	for at, first := range items {
		for _, rest := range orders(slices.Delete(slices.Clone(items), at, at+1)) {
			all = append(all, append([]int{first}, rest...))
		}
	}
	return all
}

func TestBackupsOfFourAgesRestoreInEveryOrder(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	var backups []string
	decided, held := map[string]string{}, map[string]bool{}
	for v := range 4 {
		// Further apart than a window of blocks.
		for at := range 8 {
			key := fmt.Sprint("key", v, at)
			decided[key] = c.put(v, key, "value")
		}
		// In mid-conflict, so that a restored validator has a reason to sign.
		for rival := range 4 {
			c.submit(rival, client.ForNothing, write(fmt.Sprint("race", v), fmt.Sprint(rival)))
		}
		backups = append(backups, c.backUp(v))
	}
	c.stop(0, 1, 2, 3)
	for v := range 4 {
		c.restore(v, backups[v])
		for _, b := range exported(t, c.dirs[v]) {
			held[string(b.ID)] = true
		}
	}
	all := orders([]int{0, 1, 2, 3})
	if len(all) != 24 || len(held) < 100 {
		t.Fatalf("%d orders of %d blocks", len(all), len(held))
	}
	for _, order := range all {
		for v := range 4 {
			c.restore(v, backups[v])
		}
		// Three are a quorum, and would sign if they did not know better.
		c.start(order[:3]...)
		for _, v := range order[:3] {
			c.awaitRestoring(v, fmt.Sprint("v", order[3]))
		}
		c.start(order[3])
		c.awaitReady(0, 1, 2, 3)
		for v := range 4 {
			c.put(v, fmt.Sprint("after", v), "value")
		}
		for key, value := range decided {
			c.expect(order[0], key, value)
		}
		c.expectNoEvidence(0, 1, 2, 3)
		c.eventually("no block of any backup is lost", func() bool {
			count := 0
			for _, b := range exported(t, c.dirs[order[0]]) {
				if held[string(b.ID)] {
					count++
				}
			}
			return count == len(held)
		})
		c.stop(0, 1, 2, 3)
	}
}

func TestAValidatorThatLostBlocksWaitsForEveryPeer(t *testing.T) {
	wipe := func(dir, _ string) error { return os.RemoveAll(filepath.Join(dir, "data")) }
	for name, loss := range map[string]struct {
		lose                func(dir, old string) error
		restored, needsPeer bool
	}{
		"no data": {lose: wipe},
		"old data": {lose: func(dir, old string) error {
			wipe(dir, old)
			return os.Rename(filepath.Join(old, "data"), filepath.Join(dir, "data"))
		}},
		"no data and no mark, so only a peer can tell": {needsPeer: true, lose: func(dir, old string) error {
			wipe(dir, old)
			return os.Remove(filepath.Join(dir, home.MarkFile))
		}},
		"the operator says so": {lose: func(string, string) error { return nil }, restored: true},
	} {
		t.Run(name, func(t *testing.T) {
			c, old := newCommittee(t, Network{}, 0, 1, 2), t.TempDir()
			c.put(0, "first", "value")
			c.stop(0)
			os.CopyFS(old, os.DirFS(c.dirs[0]))
			c.start(0)
			c.put(0, "second", "value")
			c.stop(0, 1, 2)
			if err := loss.lose(c.dirs[0], old); err != nil {
				t.Fatal(err)
			}
			c.startWith(0, Options{Restored: loss.restored})
			if knows := c.status(0).Restoring; knows == loss.needsPeer {
				t.Fatalf("alone, restoring is %v", knows)
			}
			c.start(1, 2)
			c.eventually("it restores", func() bool { return c.status(0).Restoring })
			c.awaitRestoring(0, "v3")
			_, _, metrics := c.raw(0, "GET", "/metrics", "", nil)
			if !strings.Contains(metrics, "\ncasanova_restoring 1\n") {
				t.Error("the metrics do not say that it is restoring")
			}
			// By now it has fetched its blocks, but it must not forget whom it lacks.
			c.stop(0)
			c.start(0)
			c.awaitRestoring(0, "v3")
			c.stop(0)
			c.startWith(0, Options{GiveUpOn: []string{"v3"}})
			c.put(0, "third", "value")
			c.stop(0)
			c.start(0)
			c.put(0, "fourth", "value")
			c.expect(0, "second", "value")
			c.expectNoEvidence(0, 1, 2)
		})
	}
}

func TestABackupHasTheFilesThatTheSettingsName(t *testing.T) {
	c := newCommittee(t, Network{})
	h, _ := home.Read(c.dirs[0])
	h.Config.TLSCert, h.Config.TLSKey = "tls/api.pem", "tls/api.pem"
	h.Config.TokenFile = filepath.Join(t.TempDir(), "token")
	jsonfile.Replace(h.Path(home.ConfigFile), 0o644, h.Config)
	os.Mkdir(h.Path("tls"), 0o700)
	certificate := renewCertificate(t, h.Path("tls/api.pem"))
	os.WriteFile(h.Config.TokenFile, []byte("sixteen-characters"), 0o600)
	backup := c.backUp(0)
	os.Remove(h.Config.TokenFile)
	c.restore(0, backup)
	restored, err := home.Read(h.Dir)
	if err != nil {
		t.Fatal(err)
	}
	token, _ := restored.Token()
	pair, err := restored.Certificate()
	if err != nil || token != "sixteen-characters" || !pair.Leaf.Equal(certificate) || !restored.Key.Equal(h.Key) {
		t.Fatalf("the token is %q: %v", token, err)
	}
}

func TestARestoreUsesTheDiskThatDataIsOn(t *testing.T) {
	dir, disk := t.TempDir(), t.TempDir()
	os.Mkdir(filepath.Join(disk, "lost+found"), 0o700)
	os.Symlink(disk, filepath.Join(dir, "data"))
	_, err := Restore(t.Context(), Options{Dir: dir}, "testdata/backup-1.zip")
	entries, _ := os.ReadDir(disk)
	var found []string
	for _, entry := range entries {
		found = append(found, fmt.Sprintf("%s, a directory: %t", entry.Name(), entry.IsDir()))
	}
	want := []string{"log, a directory: true", "lost+found, a directory: true", "state, a directory: true"}
	if err != nil || !slices.Equal(found, want) {
		t.Fatal(entries, err)
	}
}

func TestABusyValidatorIsAskedAgainButNotForEver(t *testing.T) {
	for busy, wantTries := range map[int]int{0: 1, 2: 3, 1000: busyTries} {
		tries := 0
		_, err := retryIfBusy(t.Context(), func() (int, error) {
			tries++
			if tries <= busy {
				return 0, &client.Error{RetryAfter: time.Nanosecond}
			}
			return 0, nil
		})
		if tries != wantTries || (err == nil) != (busy < busyTries) {
			t.Errorf("busy %d times: %d tries, %v", busy, tries, err)
		}
	}
}

// rewritten is a sound zip archive with one entry changed or added.
func rewritten(backup, name string, change func([]byte) []byte) []byte {
	source, _ := zip.OpenReader(backup)
	defer source.Close()
	var out bytes.Buffer
	var old []byte
	archive := zip.NewWriter(&out)
	for _, entry := range source.File {
		if reader, _ := entry.Open(); entry.Name == name {
			old, _ = io.ReadAll(reader)
		} else {
			archive.Copy(entry)
		}
	}
	entry, _ := archive.Create(name)
	entry.Write(change(old))
	archive.Close()
	return out.Bytes()
}

func TestARestoreThatFailsChangesNothing(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	c.put(0, "key", "value")
	backup := c.backUp(0)
	sound, _ := os.ReadFile(backup)
	fresh := filepath.Join(filepath.Dir(c.dirs[0]), "fresh")
	refused := func(dir string, archive []byte, want string) {
		t.Helper()
		path := filepath.Join(t.TempDir(), "backup")
		os.WriteFile(path, archive, 0o600)
		before := contents(filepath.Dir(dir))
		if _, err := Restore(t.Context(), Options{Dir: dir}, path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if contents(filepath.Dir(dir)) != before {
			t.Errorf("the failure %q left a change", want)
		}
	}
	_, err := Restore(t.Context(), Options{Dir: c.dirs[0]}, backup)
	if err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("over a running validator: %v", err)
	}
	c.stop(0, 1, 2)
	replaced := func(old, new string) func([]byte) []byte {
		return func(data []byte) []byte { return bytes.Replace(data, []byte(old), []byte(new), 1) }
	}
	refused(c.dirs[0], sound, "move it away")
	refused(c.dirs[3], sound, "another validator's key")
	refused(fresh, nil, "not a backup")
	refused(fresh, sound[:len(sound)/2], "cut short")
	refused(fresh, replaced("value", "valuf")(sound), "damaged")
	refused(fresh, replaced(`"listen"`, `"listem"`)(sound), "checksum")
	refused(fresh, rewritten(backup, "blocks", replaced("value", "valuf")), "damaged block")
	refused(fresh, rewritten(backup, "blocks", func([]byte) []byte { return nil }), "its manifest says")
	refused(fresh, rewritten(backup, "blocks", func([]byte) []byte { return []byte{255, 0, 0, 0} }), "claims")
	refused(fresh, rewritten(backup, "backup.json", replaced("backup/1", "backup/9")), "casanova-backup/9")
	refused(fresh, rewritten(backup, "files/../escape", replaced("", "x")), "outside the directory")
}

func TestABackupKeepsTheEvidence(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2, 3)
	c.put(3, "first", "value")
	c.awaitIdle()
	c.stop(3)
	h, _ := home.Read(c.dirs[3])
	c.impersonate(func(_ *hostile, conn *peer.Conn) {
		// With a parent that nobody has, neither block enters the DAG.
		var pair [2][]byte
		for at := range pair {
			parent := spec.BlockID(strings.Repeat(fmt.Sprint(at), 32))
			pair[at] = h.Genesis.Codec(nil).Seal(&spec.Block{Creator: 3, Parents: []spec.BlockID{parent}}, h.Key)
		}
		payload := wire.Append(nil, peer.EvidenceLayout, &peer.Evidence{Blocks: pair})
		conn.Write(peer.Frame{Kind: peer.Proof, Payload: payload})
	})
	c.eventually("it is convicted", func() bool { return c.status(0).Peers[2].Shunned })
	backup := c.backUp(0)
	c.stop(0, 1, 2)
	c.restore(0, backup)
	// Before the start, after which the impersonator would send the proof again.
	restored, _ := home.Read(c.dirs[0])
	var proofs []spec.Proof
	err := store.ReadLog(storeOptions(restored), func(log *store.Log) (err error) {
		proofs, err = log.Proofs(0)
		return err
	})
	if err != nil || len(proofs) != 1 || proofs[0].First.Creator != 3 {
		t.Fatal(proofs, err)
	}
	c.start(0)
	// A convicted peer is not waited for.
	c.awaitRestoring(0, "v1, v2")
	c.expect(0, "first", "value")
}

func TestABackupAndAMarkOfEachVersionOpen(t *testing.T) {
	const sample = "testdata/backup-1.zip"
	if *record {
		c := newCommittee(t, Network{}, 0, 1, 2)
		c.put(0, "key", "value")
		archive, _ := os.ReadFile(c.backUp(0))
		os.WriteFile(sample, archive, 0o644)
	}
	dir := t.TempDir()
	blocks, err := Restore(t.Context(), Options{Dir: dir}, sample)
	if err != nil || blocks < 6 || len(exported(t, dir)) != int(blocks) {
		t.Fatal(blocks, err)
	}
	id := strings.Repeat("ab", 32)
	markFile := []byte(`{"format": "casanova-signed/1", "latest": "` + id + `", "restoring": true}`)
	os.WriteFile(filepath.Join(dir, home.MarkFile), markFile, 0o644)
	mark, err := (&home.Home{Dir: dir}).ReadMark()
	if err != nil || string(inHex(mark.Latest)) != id || !mark.Restoring {
		t.Fatal(mark, err)
	}
}
