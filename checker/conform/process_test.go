//go:build unix

package conform_test

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"casanova/checker/campaign"
	"casanova/checker/conform"
)

const (
	greet = `read -r _; echo '{"seq":1,"protocol":"casanova-adapter/1","schedules":["live"]}'; `
	begin = greet + `read -r _; echo '{"seq":2}'; `
	// makeBlocks passes first/empty-blocks, with blank lines and CRLF.
	makeBlocks = begin + `p=; for n in 1 2 3; do read -r _; ` +
		`printf '\n{"seq":%d,"block":{"block":"A%d","creator":"A","prev":"%s","txs":null}}\r\n' $((n+2)) $n "$p"; ` +
		`p=A$n; done; `
)

func TestAProgramThatMisbehavesFailsClearlyAndLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ script, rule, phrase string }{
		"passes":           {makeBlocks + "read -r _; exit 0", "", ""},
		"lingers":          {makeBlocks + "sleep 600", "", ""},
		"true":             {"true", "exit", "exits with status 0 instead of replying"},
		"cat":              {"cat", "framing", `unknown field "op"`},
		"crashes":          {begin + "read -r _; exit 7", "exit", "exit status 7"},
		"is killed":        {begin + "read -r _; kill -KILL $$", "exit", "signal: killed"},
		"hangs":            {begin + "sleep 600", "timeout", `no reply to "tick"`},
		"ends no line":     {begin + `printf '{"seq":3'; sleep 600`, "timeout", "flushed"},
		"floods lines":     {"yes", "framing", "broken JSON"},
		"floods blanks":    {begin + `while echo; do sleep 0.01; done`, "timeout", "no reply"},
		"floods one line":  {"cat /dev/zero", "framing", "over the limit of 1 MiB"},
		"floods stderr":    {"yes | head -c 3000000 >&2; echo the cause >&2", "exit", "..."},
		"prints garbage":   {`printf '\377\376\n'; cat`, "framing", "broken JSON"},
		"replies twice":    {begin + `echo '{"seq":2}'; cat`, "framing", "has seq 2, and the request had 3"},
		"omits a field":    {begin + `echo '{"seq":3}'; cat`, "framing", `needs the field "block"`},
		"adds a field":     {greet + `echo '{"seq":2,"queued":true}'; cat`, "framing", `has no field "queued"`},
		"gives up":         {begin + `echo '{"seq":3,"error":"no ticks yet"}'; cat`, "error", "no ticks yet"},
		"another version":  {`echo '{"seq":1,"protocol":"casanova-adapter/2"}'; cat`, "framing", "casanova-adapter/2"},
		"unknown feature":  {`echo '{"seq":1,"features":["weight"]}'; cat`, "framing", `unknown feature "weight"`},
		"has a last word":  {makeBlocks + "read -r _; echo bye", "framing", "after its last reply"},
		"fails at the end": {makeBlocks + "read -r _; exit 66", "exit", "exit status 66"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Each process of the adapter holds this pipe open, so its end shows that all have gone.
			path := filepath.Join(t.TempDir(), "alive")
			if err := syscall.Mkfifo(path, 0o600); err != nil {
				t.Fatal(err)
			}
			alive, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
			if err != nil {
				t.Fatal(err)
			}
			defer alive.Close()
			options := conform.Options{NoShrink: true, Timeout: time.Minute}
			options.Only = regexp.MustCompile("^first/empty-blocks")
			if c.rule == "timeout" {
				options.Timeout = 2 * time.Second
			}
			script := `exec 3>"$0"; sleep 600 & echo the cause >&2; ` + c.script
			result := run(t, conform.Command("sh", "-c", script, path), options)
			_ = alive.SetReadDeadline(time.Now().Add(time.Minute))
			if _, err := io.ReadAll(alive); err != nil {
				t.Errorf("a process is left: %v", err)
			}
			if c.rule == "" {
				mustPass(t, result)
				return
			}
			if result.Verdict != campaign.Fail {
				t.Fatalf("the verdict is %s", result.Verdict)
			}
			f := result.Failures()[0].Failure
			told := strings.Join(f.Explanation(), "\n")
			isExplained := strings.Contains(told, c.phrase) && strings.Contains(told, "| the cause")
			if f.Rule != c.rule || !isExplained || len(told) > 20_000 {
				t.Errorf("want %s, %q:\n%.2000s", c.rule, c.phrase, told)
			}
		})
	}
}
