package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// environmentInUse has a line for each flag that an environment variable sets.
func environmentInUse(parsed *kong.Context) (notes []string) {
	for _, flag := range parsed.Flags() {
		typed := slices.ContainsFunc(parsed.Path, func(step *kong.Path) bool { return step.Flag == flag })
		for _, name := range flag.Envs {
			if !typed && os.Getenv(name) != "" {
				notes = append(notes, fmt.Sprintf("Note: --%s comes from %s in the environment.", flag.Name, name))
			}
		}
	}
	return notes
}

// misspeltEnvironment has a line for each variable that looks meant for the
// command, such as CASANOVA_TOKEN, and is not read. It quotes no value, since that
// may be a secret.
func misspeltEnvironment(parsed *kong.Context) (warnings []string) {
	var known []string
	for _, flag := range parsed.Flags() {
		known = append(known, flag.Envs...)
	}
	if len(known) == 0 {
		return nil
	}
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if strings.HasPrefix(name, "CASANOVA_") && !slices.Contains(known, name) {
			warnings = append(warnings,
				fmt.Sprintf("Warning: %s is not read; this command reads %s.", shown(name), strings.Join(known, ", ")))
		}
	}
	return warnings
}

// isTerminal reports whether a person is likely to read w.
func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}
