package cli

import (
	"flag"
	"os"
	"testing"
)

// TestMain makes the test binary act as the command in its child processes, for
// the commands that start copies of themselves.
func TestMain(m *testing.M) {
	const marker = "TEST_AS_CASANOVA_COMMAND"
	if os.Getenv(marker) != "" {
		// rapid asks testing.Short, which panics in a test binary until the flags are parsed.
		flag.CommandLine.Parse(nil)
		Main(nil)
	}
	os.Setenv(marker, "1")
	os.Exit(m.Run())
}
