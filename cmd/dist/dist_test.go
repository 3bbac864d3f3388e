package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
)

const host = runtime.GOOS + "/" + runtime.GOARCH

// enterSmallModule moves to a module with the real documents and the real package
// version, whose program only prints that version.
func enterSmallModule(t *testing.T) {
	t.Chdir("../..")
	documents, err := readDocuments()
	if err != nil {
		t.Fatal(err)
	}
	const program = `package main; import "casanova/impl/version"; func main() { print(version.String()) }`
	module := fstest.MapFS{
		"go.mod":                  {Data: []byte("module casanova\ngo 1.26.0\n")},
		"impl/version/version.go": {Data: read(t, "impl/version/version.go")},
		"cmd/casanova/main.go":    {Data: []byte(program)},
	}
	for _, document := range documents {
		module[document.path] = &fstest.MapFile{Data: document.data}
	}
	t.Chdir(t.TempDir())
	if err := os.CopyFS(".", module); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAnArchiveIsStampedSummedAndRepeatable(t *testing.T) {
	enterSmallModule(t)
	for _, out := range []string{"first", "second"} {
		if err := release(out, "v1.2.3", []string{host}); err != nil {
			t.Fatal(err)
		}
	}
	checksums := string(read(t, "first/SHA256SUMS"))
	name := strings.Fields(checksums)[1]
	if want := fmt.Sprintf("%x  %s\n", sha256.Sum256(read(t, "second/"+name)), name); checksums != want {
		t.Errorf("the first build lists %q, and the second gives %q", checksums, want)
	}
	if output, err := exec.Command("tar", "-xf", "first/"+name).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	root := "casanova-v1.2.3-" + runtime.GOOS + "-" + runtime.GOARCH
	if output, err := exec.Command(filepath.Join(root, "casanova")).CombinedOutput(); string(output) != "v1.2.3" {
		t.Errorf("the binary says %q: %v", output, err)
	}
	for _, path := range []string{"docs/install.md", "docs/deploy/casanova.service", "docs/deploy/alerts.yml"} {
		if !bytes.Equal(read(t, filepath.Join(root, path)), read(t, path)) {
			t.Errorf("%s differs in the archive", path)
		}
	}
}

func TestWindowsGetsAZipWithAnExe(t *testing.T) {
	enterSmallModule(t)
	if err := release("dist", "v1", []string{"windows/amd64"}); err != nil {
		t.Fatal(err)
	}
	archive, err := zip.OpenReader("dist/casanova-v1-windows-amd64.zip")
	if err != nil {
		t.Fatal(err)
	}
	defer archive.Close()
	binary, err := fs.ReadFile(archive, "casanova-v1-windows-amd64/casanova.exe")
	if !bytes.HasPrefix(binary, []byte("MZ")) {
		t.Errorf("the binary starts with %.2q: %v", binary, err)
	}
}

func TestAFailedReleaseLeavesNoChecksums(t *testing.T) {
	enterSmallModule(t)
	for _, version := range []string{"", "v1 -w", "../v1"} {
		if release("dist", version, []string{host}) == nil {
			t.Errorf("the version %q is accepted", version)
		}
	}
	if err := release("dist", "v1", []string{host}); err != nil {
		t.Fatal(err)
	}
	for _, platform := range []string{"linux", "linux/none"} {
		if release("dist", "v1", []string{platform}) == nil {
			t.Errorf("the platform %q is accepted", platform)
		}
		if _, err := os.Stat("dist/SHA256SUMS"); err == nil {
			t.Errorf("the failure for %q leaves the earlier checksums", platform)
		}
	}
}
