package main

import (
	"os/exec"
	"regexp"
	"strings"
)

var (
	// "  wallet pay        Pay, and wait for the outcome."
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][a-z0-9-]*(?: [a-z][a-z0-9-]*)*)  +\S`)
	// "  -o, --out=PATH    The file to write." or "      --[no-]follow    Wait."
	flagLine = regexp.MustCompile(`(?m)^  (?:(-\w), |    )--(\[no-\])?([\w-]+=?)`)
)

// listFlags reads the commands and flags from the binary's help.
func listFlags(t tree) ([]string, error) {
	overview, err := output(exec.Command(t.casanova, "--help"))
	if err != nil {
		return nil, err
	}
	items := flagsIn("casanova", overview)
	for _, match := range commandLine.FindAllStringSubmatch(overview, -1) {
		help, err := output(exec.Command(t.casanova, append(strings.Fields(match[1]), "--help")...))
		if err != nil {
			return nil, err
		}
		items = append(items, flagsIn("casanova "+match[1], help)...)
	}
	return items, nil
}

// flagsIn lists a command, and each spelling of its flags. One that takes a value ends in "=".
func flagsIn(command, help string) []string {
	items := []string{command}
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		short, negatable, long := match[1], match[2] != "", match[3]
		items = append(items, command+" --"+long)
		if short != "" {
			items = append(items, command+" "+short)
		}
		if negatable {
			items = append(items, command+" --no-"+long)
		}
	}
	return items
}
