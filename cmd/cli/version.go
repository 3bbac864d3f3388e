package cli

import (
	"fmt"
	"runtime"

	"casanova/impl/version"
)

func init() {
	register[versionCommand](groupProgram, "version", "Print the version, as casanova --version does.")
}

type versionCommand struct {
	JSON bool `help:"Print one JSON object."`
}

func (*versionCommand) Help() string { return "Example:\n\n  casanova version" }

func (cmd *versionCommand) Run(c *console) error {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	if cmd.JSON {
		fields := map[string]string{"version": version.String(), "go": runtime.Version(), "platform": platform}
		return writeJSON(c.out, fields)
	}
	_, err := fmt.Fprintf(c.out, "casanova %s (%s, %s)\n", version.String(), runtime.Version(), platform)
	return err
}
