package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

func init() {
	register[completionCommand](groupProgram, "completion",
		"Print a script that completes commands and flags in a shell.")
}

// Each script asks the program for suggestions, so that it never goes out of date,
// and offers file names if there are none.
var completionScripts = map[string]string{
	"bash": `_casanova() {
	local IFS=$'\n'
	COMPREPLY=($("${COMP_WORDS[0]}" completion bash --suggest -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null))
}
complete -o default -F _casanova casanova
`,
	"zsh": `_casanova() {
	local found="$("${words[1]}" completion zsh --suggest -- "${(@)words[2,CURRENT]}" 2>/dev/null)"
	if [[ -n $found ]]; then compadd -- ${(f)found}; else _files; fi
}
compdef _casanova casanova
`,
	"fish": `function __casanova_suggest
	set -l words (commandline -opc)
	set -l current (commandline -ct)
	set -e words[1]
	casanova completion fish --suggest -- $words "$current" 2>/dev/null
end
complete -c casanova -f -n '__casanova_suggest | string length -q' -a '(__casanova_suggest)'
`,
}

type completionCommand struct {
	Shell   string   `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
	Words   []string `arg:"" optional:"" help:"The line so far, which only the script passes."`
	Suggest bool     `hidden:""`
}

func (*completionCommand) Help() string {
	return `Examples, for the shell's start-up file (in zsh, after compinit):

  eval "$(casanova completion bash)"
  eval "$(casanova completion zsh)"
  casanova completion fish | source`
}

func (cmd *completionCommand) Run(c *console, parsed *kong.Context) error {
	if !cmd.Suggest && len(cmd.Words) > 0 {
		return fmt.Errorf("unexpected argument %s", shown(cmd.Words[0]))
	}
	if len(cmd.Words) == 0 {
		_, err := fmt.Fprint(c.out, completionScripts[cmd.Shell])
		return err
	}
	last := len(cmd.Words) - 1
	for _, word := range candidates(parsed.Model.Node, cmd.Words[:last], cmd.Words[last]) {
		if word != "" && strings.HasPrefix(word, cmd.Words[last]) {
			fmt.Fprintln(c.out, word)
		}
	}
	return nil
}

// candidates lists the words that may follow the words in before: the values of a flag that awaits one,
// flags if the current word starts with a dash, and otherwise subcommands and the first argument's values.
func candidates(command *kong.Node, before []string, current string) (words []string) {
	if slices.Contains(before, "--") {
		return nil
	}
	for _, word := range before {
		at := slices.IndexFunc(command.Children, func(child *kong.Node) bool { return child.Name == word })
		if at >= 0 {
			command = command.Children[at]
		}
	}
	for _, flag := range slices.Concat(command.AllFlags(true)...) {
		if len(before) > 0 && before[len(before)-1] == "--"+flag.Name && !flag.IsBool() {
			return flag.EnumSlice()
		}
		words = append(words, "--"+flag.Name)
		if flag.Tag.Negatable != "" {
			words = append(words, "--no-"+flag.Name)
		}
	}
	if strings.HasPrefix(current, "-") {
		return words
	}
	words = nil
	for _, child := range command.Children {
		if !child.Hidden {
			words = append(words, child.Name)
		}
	}
	if len(command.Positional) > 0 {
		words = append(words, command.Positional[0].EnumSlice()...)
	}
	return words
}
