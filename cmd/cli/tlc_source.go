package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"casanova/checker/tlc"
)

func (cmd *tlcCommand) source() (*tlc.Source, error) {
	switch {
	case cmd.Spec == nil:
		return tlc.BuiltIn(), nil
	case *cmd.Spec == "":
		return nil, errors.New("--spec needs a directory")
	}
	return tlc.ReadSource(*cmd.Spec)
}

// warnOfUnusedEdits warns if the built-in specification runs while the working directory has one that differs.
// A user who has edited a checkout might otherwise think that the edit has passed.
func warnOfUnusedEdits(w io.Writer, running *tlc.Source) {
	if running != tlc.BuiltIn() {
		return
	}
	for _, dir := range []string{"tla", "."} {
		if _, err := os.Stat(filepath.Join(dir, "Casanova.tla")); err != nil {
			continue
		}
		local, err := tlc.ReadSource(dir)
		if err != nil {
			continue
		}
		if files := running.Differences(local); len(files) > 0 {
			fmt.Fprintf(w, "casanova: the built-in specification runs, and %s differs from it in %s; "+
				"--spec %s runs yours\n", local, strings.Join(files, ", "), dir)
		}
	}
}

func printSources(w io.Writer, sources ...string) {
	fmt.Fprintf(w, "Specification: %s\n", strings.Join(sources, "; "))
}
