package cli

import (
	"os"
	"testing"
)

// TestMain makes the test binary act as the command in its child processes, for
// the commands that start copies of themselves.
func TestMain(m *testing.M) {
	const marker = "TEST_AS_CASANOVA_COMMAND"
	if os.Getenv(marker) != "" {
		Main(nil)
	}
	os.Setenv(marker, "1")
	os.Exit(m.Run())
}
