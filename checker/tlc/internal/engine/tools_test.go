package engine

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const content = "the pinned bytes"

// copying is a source whose client copies a local file.
func copying(t *testing.T, name string, download []byte, member string) source {
	path := filepath.Join(t.TempDir(), "package")
	if err := os.WriteFile(path, download, 0o644); err != nil {
		t.Fatal(err)
	}
	return source{
		name: name, sha256: fmt.Sprintf("%x", sha256.Sum256([]byte(content))), member: member,
		clients: [][]string{{"casanova-absent-client"}, {"cp"}}, arguments: []string{path, "."}, download: "package",
	}
}

func TestTheJarIsVerifiedWhenFetchedAndWhenCached(t *testing.T) {
	var wheel bytes.Buffer
	archive := zip.NewWriter(&wheel)
	member, _ := archive.Create("inner/a.jar")
	member.Write([]byte(content))
	archive.Close()
	sources := []source{
		copying(t, "altered", []byte("other bytes"), ""), copying(t, "wheel", wheel.Bytes(), "inner/a.jar"),
	}

	cache := filepath.Join(t.TempDir(), "new")
	find := func(wantFetches int) string {
		t.Helper()
		fetches := 0
		path, err := findJar(t.Context(), cache, sources, func(string) { fetches++ })
		jar, _ := os.ReadFile(path)
		files, _ := os.ReadDir(cache)
		if err != nil || string(jar) != content || fetches != wantFetches || len(files) != 1 {
			t.Fatalf("got %q after %d fetches, leaving %v: %v", jar, fetches, files, err)
		}
		return path
	}
	find(2)
	if err := os.WriteFile(find(0), []byte("damaged"), 0o644); err != nil {
		t.Fatal(err)
	}
	find(2)
}

func TestEachRefusalIsReported(t *testing.T) {
	absent, failing := copying(t, "absent", nil, ""), copying(t, "failing", nil, "")
	absent.clients, failing.arguments = absent.clients[:1], []string{"no-such-package", "."}
	altered := copying(t, "altered", nil, "")
	_, err := findJar(t.Context(), t.TempDir(), []source{absent, failing, altered}, func(string) {})
	for _, phrase := range []string{"is not installed", "no-such-package", "SHA-256"} {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q is missing from: %v", phrase, err)
		}
	}
}
