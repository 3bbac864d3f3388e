package main

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
)

// sampleDirs are those of the table of formats in docs/architecture.md.
var sampleDirs = []string{
	"impl/core/testdata", "impl/node/testdata", "impl/wallet/testdata",
	"traces/cases", "traces/counterexamples", "traces/epochs", "traces/scenarios", "traces/vectors",
}

// listSamples gives each sample's path and SHA-256.
func listSamples(t tree) (items []string, err error) {
	root := os.DirFS(t.dir)
	for _, dir := range sampleDirs {
		err := fs.WalkDir(root, dir, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.Name() == "README.md" {
				return err
			}
			if entry.IsDir() {
				// The property tests leave their failures here.
				if entry.Name() == "rapid" {
					return fs.SkipDir
				}
				return nil
			}
			data, err := fs.ReadFile(root, path)
			items = append(items, fmt.Sprintf("%s %x", path, sha256.Sum256(data)))
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return items, nil
}
