// Command dist builds the release archives and their checksum file. Run it from
// the root of the module, as make dist does.
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var released = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

// A version becomes part of a file name and of the linker's flags.
var validVersion = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z._+-]*$`)

const checksumFile = "SHA256SUMS"

func main() {
	version := flag.String("version", "", "the version that the binaries report")
	platforms := flag.String("platforms", "",
		"OS/ARCH pairs, separated by spaces (default: "+strings.Join(released, " ")+")")
	out := flag.String("out", "dist", "the directory for the archives")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	chosen := strings.Fields(*platforms)
	if len(chosen) == 0 {
		chosen = released
	}
	if err := release(*out, *version, chosen); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

// release writes the checksums last, so a directory that has them is complete.
func release(out, version string, platforms []string) error {
	if !validVersion.MatchString(version) {
		return fmt.Errorf("the version %q must be letters, digits and ._+-, as in: make dist VERSION=v1.2.0", version)
	}
	documents, err := readDocuments()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	if err := os.Remove(filepath.Join(out, checksumFile)); err != nil && !os.IsNotExist(err) {
		return err
	}
	var checksums []byte
	for _, platform := range platforms {
		name, archive, err := pack(version, platform, documents)
		if err != nil {
			return fmt.Errorf("%s: %w", platform, err)
		}
		if err := os.WriteFile(filepath.Join(out, name), archive, 0o644); err != nil {
			return err
		}
		fmt.Println(filepath.Join(out, name))
		checksums = fmt.Appendf(checksums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	return os.WriteFile(filepath.Join(out, checksumFile), checksums, 0o644)
}

// readDocuments returns the manual, the systemd unit and the alert rules at their paths in
// the repository, so that the links between them hold.
func readDocuments() (files []file, err error) {
	patterns := []string{
		"README.md", "docs/*.md", "docs/*.svg", "docs/deploy/*", "spec/*.md", "spec/*.svg", "spec/*.json",
	}
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(pattern)
		if len(paths) == 0 {
			return nil, fmt.Errorf("nothing matches %s; run this from the root of the module", pattern)
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			files = append(files, file{filepath.ToSlash(path), 0o644, data})
		}
	}
	return files, nil
}

// pack returns one platform's archive, which unpacks into a directory of its own name.
func pack(version, platform string, documents []file) (name string, archive []byte, err error) {
	system, architecture, _ := strings.Cut(platform, "/")
	if system == "" || architecture == "" {
		return "", nil, fmt.Errorf("a platform is written like %s", released[0])
	}
	binary, err := compile(version, system, architecture)
	if err != nil {
		return "", nil, err
	}
	program, extension, format := "casanova", ".tar.gz", tarball
	if system == "windows" {
		program, extension, format = "casanova.exe", ".zip", zipped
	}
	root := strings.Join([]string{"casanova", version, system, architecture}, "-")
	archive, err = format(root, slices.Concat([]file{{program, 0o755, binary}}, documents))
	return root + extension, archive, err
}

// compile leaves out cgo, so that one machine can build every platform and the
// binary for Linux needs no particular C library.
func compile(version, system, architecture string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "casanova-dist-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	binary := filepath.Join(dir, "casanova")
	build := exec.Command("go", "build", "-trimpath", "-buildvcs=false",
		"-ldflags", "-s -w -X casanova/impl/version.stamped="+version, "-o", binary, "./cmd/casanova")
	build.Env = append(os.Environ(),
		"CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture, "GOAMD64=v1", "GOARM64=v8.0")
	if output, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("go build: %w\n%s", err, output)
	}
	return os.ReadFile(binary)
}
