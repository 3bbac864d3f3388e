package cli

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// A command starts a line, or follows a pipe or the "command:" of a workflow. It ends where the shell takes over.
var shownCommand = regexp.MustCompile("(?m)(?:^ *|\\| |command: )casanova ([a-z](?:[^#|&<>}`\n\\\\]|\\\\\n)+)")

var shellWords = regexp.MustCompile(`'[^']*'|"[^"]*"|[^\s\\]+`)

func TestEveryCommandInTheManualParses(t *testing.T) {
	docs, _ := filepath.Glob("../../docs/*.md")
	specs, _ := filepath.Glob("../../spec/*.md")
	parsed := 0
	for _, page := range append(append(docs, specs...), "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range shownCommand.FindAllStringSubmatch(string(text), -1) {
			var args []string
			for _, word := range shellWords.FindAllString(match[1], -1) {
				args = append(args, os.Expand(strings.Trim(word, `'"`), func(string) string { return "1" }))
			}
			if _, err := parse(&console{out: io.Discard, err: io.Discard}, args); err != nil && err != errHelped {
				t.Errorf("%s: casanova %s: %v", page, match[1], err)
			}
			parsed++
		}
	}
	if parsed < 50 {
		t.Fatalf("only %d commands were found", parsed)
	}
}
