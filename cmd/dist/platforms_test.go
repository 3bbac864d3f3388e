package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// Checking types from source finds what a compiler would, such as a constant that
// overflows a 32-bit int or a call that one system lacks, in a fraction of its time.
func TestEveryPlatformTypeChecks(t *testing.T) {
	const mode = packages.NeedName | packages.NeedImports | packages.NeedDeps |
		packages.NeedTypes | packages.NeedTypesSizes
	for _, platform := range slices.Concat(released, []string{"linux/386"}) {
		t.Run(platform, func(t *testing.T) {
			system, architecture, _ := strings.Cut(platform, "/")
			loaded, err := packages.Load(&packages.Config{
				Mode: mode, Dir: "../..", Tests: true,
				Env: append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+architecture),
			}, "./...")
			if err != nil {
				t.Fatal(err)
			}
			isCommand := func(p *packages.Package) bool { return p.PkgPath == "casanova/cmd/casanova" }
			if !slices.ContainsFunc(loaded, isCommand) {
				t.Fatalf("the command is not among %v", loaded)
			}
			for p := range packages.Postorder(loaded) {
				for _, err := range p.Errors {
					t.Error(err)
				}
			}
		})
	}
}
