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

// manualPages returns the text of each page, by its path.
func manualPages(t *testing.T) map[string]string {
	pages := map[string]string{}
	for _, pattern := range []string{"README.md", "docs/*.md", "spec/*.md", "spec/proof/*.md"} {
		paths, _ := filepath.Glob("../../" + pattern)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			pages[path] = string(text)
		}
	}
	return pages
}

func TestEveryCommandInTheManualParses(t *testing.T) {
	parsed := 0
	for page, text := range manualPages(t) {
		for _, match := range shownCommand.FindAllStringSubmatch(text, -1) {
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

var (
	localLink   = regexp.MustCompile(`\]\(([^):#]*)(#[^)]*)?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\w -]`)
)

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	pages, anchors, links := manualPages(t), map[string]bool{}, 0
	for page, text := range pages {
		for _, match := range heading.FindAllStringSubmatch(text, -1) {
			words := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
			anchors[page+"#"+strings.ReplaceAll(words, " ", "-")] = true
		}
	}
	for page, text := range pages {
		for _, link := range localLink.FindAllStringSubmatch(text, -1) {
			target, anchor := page, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !anchors[target+anchor] {
				t.Errorf("%s links to %s%s, which is not there", page, link[1], anchor)
			}
			links++
		}
	}
	if links < 100 {
		t.Fatalf("only %d links were found", links)
	}
}
