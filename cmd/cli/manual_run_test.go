//go:build unix

package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"casanova/impl/client"
)

// These tests type the manual's examples into a shell, line by line. A line must exit 0, unless its
// comment says otherwise:
//
//	# exits 1          its exit code
//	# prints TEXT      something in its output
//	# 200 TEXT         the status of a curl, and the start of the body
//	# each operator    it is run for ann, and then under the other three names

// notRun matches the lines that are left to other tests, or need what a test must not have.
var notRun = regexp.MustCompile(strings.Join([]string{
	`^casanova check( +#.*)?$`, `--duration`, `--cluster`, `--protocol conflict-`, // whole campaigns
	`^casanova tlc( +#| --deep| bounce)`, `java -cp`, // the tests of checker/tlc run these searches
	`f\.example:7700`, // an API that is not on loopback
}, "|"))

func TestTheManualsExamplesRun(t *testing.T) {
	for _, pages := range [][]string{
		{"check", "tlc", "protocols", "report"},
		{"api"},
		{"records"},
		{"certificates"},
		// The later pages use the committee that the first sets up.
		{"node", "committee", "recovery"},
	} {
		t.Run(pages[0], func(t *testing.T) {
			t.Parallel()
			r := newReader(t)
			for _, page := range pages {
				lines := slices.DeleteFunc(shellLines(t, "../../docs/"+page+".md"), notRun.MatchString)
				if len(lines) == 0 {
					t.Fatalf("%s.md has no example that runs", page)
				}
				for _, line := range lines {
					r.follow(line)
				}
			}
		})
	}
}

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

func shellLines(t *testing.T, page string) (lines []string) {
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range shellBlock.FindAllStringSubmatch(string(text), -1) {
		for line := range strings.Lines(strings.ReplaceAll(block[1], "\\\n", "")) {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return slices.DeleteFunc(lines, func(line string) bool { return line == "" })
}

// reader follows examples in a directory of its own. It moves every address to a free port on
// loopback, so that it can never reach a validator that it has not started.
type reader struct {
	*testing.T
	dir, bin string
	// apis stand for 127.0.0.1:7700 and up.
	apis []string
	// hosts has the address that stands for each name under .example.
	hosts map[string]string
	// nodes are those that run, by their member's name.
	nodes map[string]runningNode
	// changes counts those of the committee.
	changes int
}

type runningNode struct {
	api  *client.Client
	stop func()
}

func newReader(t *testing.T) *reader {
	r := &reader{T: t, dir: t.TempDir(), bin: t.TempDir()}
	r.hosts, r.nodes = map[string]string{}, map[string]runningNode{}
	self, _ := os.Executable()
	traces, _ := filepath.Abs("../../traces")
	r.must(os.Symlink(self, filepath.Join(r.bin, "casanova")))
	r.must(os.Symlink(traces, filepath.Join(r.dir, "traces")))
	return r
}

func (r *reader) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *reader) follow(line string) {
	command, comment, _ := strings.Cut(line, " # ")
	names := []string{"ann"}
	if strings.HasPrefix(comment, "each operator") {
		names = append(names, "bob", "cat", "dan")
	}
	for _, name := range names {
		theirs := strings.NewReplacer("ann", name, "a.example", name[:1]+".example")
		r.run(strings.TrimSpace(theirs.Replace(command)), comment)
	}
}

var (
	exampleHost = regexp.MustCompile(`\w+\.example:7800`)
	dirFlag     = regexp.MustCompile(`--dir (\S+)`)
	exitsNote   = regexp.MustCompile(`^exits (\d)`)
)

func (r *reader) run(command, comment string) {
	command = exampleHost.ReplaceAllStringFunc(command, func(host string) string {
		if r.hosts[host] == "" {
			r.hosts[host] = r.freeAddress()
		}
		return r.hosts[host]
	})
	switch {
	case strings.HasPrefix(command, "casanova devnet"):
		r.startDevnet(command)
		return
	case strings.HasPrefix(command, "casanova node"):
		r.startNode(command)
		return
	case strings.HasPrefix(command, "curl"):
		r.curl(command, comment)
		return
	case strings.Contains(command, " --address ") && !strings.Contains(command, " --api "):
		command += " --api " + r.freeAddress()
	case strings.HasPrefix(command, "casanova committee sign"):
		command += " --yes"
	case strings.HasPrefix(command, "casanova committee submit"):
		command += " --timeout 1m"
	}
	output, code := r.untilConclusive(command)
	wantCode := "0"
	if note := exitsNote.FindStringSubmatch(comment); note != nil {
		wantCode = note[1]
	}
	_, wantText, _ := strings.Cut(comment, "prints ")
	if fmt.Sprint(int(code)) != wantCode || !strings.Contains(output, wantText) {
		r.Fatalf("%s  # %s\nexits %d, and prints:\n%s", command, comment, code, output)
	}
	if strings.HasPrefix(command, "casanova committee submit") {
		r.changes++
		r.awaitEpoch()
	}
}

// awaitEpoch lets every node hear of a change, as it would have by the time that a person types on.
func (r *reader) awaitEpoch() {
	end := time.Now().Add(2 * time.Minute)
	for name, node := range r.nodes {
		for {
			status, err := node.api.Status(r.Context())
			if err == nil && status.Epoch == r.changes {
				break
			}
			if time.Now().After(end) {
				r.Fatalf("%s does not reach epoch %d: %+v, %v", name, r.changes, status, err)
			}
			time.Sleep(20 * time.Millisecond)
		}
	}
}

// untilConclusive repeats a command while the validators are not ready for it, as a person would.
func (r *reader) untilConclusive(command string) (output string, code exitCode) {
	for end := time.Now().Add(2 * time.Minute); ; time.Sleep(50 * time.Millisecond) {
		shell := r.shell(command)
		text, _ := shell.CombinedOutput()
		code := exitCode(shell.ProcessState.ExitCode())
		if code != exitInconclusive || time.Now().After(end) {
			return string(text), code
		}
	}
}

func (r *reader) shell(command string) *exec.Cmd {
	shell := exec.Command("sh", "-c", command)
	shell.Dir, shell.Env = r.dir, append(os.Environ(), "PATH="+r.bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	if len(r.apis) > 0 {
		shell.Env = append(shell.Env, "CASANOVA_API="+r.apis[0])
	}
	return shell
}

// freeAddress leases a port as a devnet does, by holding the UDP port of the same number. The port
// is below those that outgoing connections get.
func (r *reader) freeAddress() string {
	for range 1000 {
		address := fmt.Sprintf("127.0.0.1:%d", 10000+rand.IntN(22000))
		marker, err := net.ListenPacket("udp", address)
		if err != nil {
			continue
		}
		r.Cleanup(func() { marker.Close() })
		if listener, err := net.Listen("tcp", address); err == nil {
			listener.Close()
			return address
		}
	}
	r.Fatal("found no free port")
	return ""
}

func (r *reader) startDevnet(command string) {
	dir := "casanova-devnet"
	if flag := dirFlag.FindStringSubmatch(command); flag != nil {
		dir = flag[1]
	}
	flags := strings.Fields(strings.TrimSuffix(dirFlag.ReplaceAllString(command, ""), "&"))[2:]
	r.apis = nil
	for _, v := range startDevnet(r.T, filepath.Join(r.dir, dir), flags...).Validators {
		r.apis = append(r.apis, v.API)
	}
}

// startNode first stops the node that has the same member's name, as the manual demands.
func (r *reader) startNode(command string) {
	var member struct{ Name, API string }
	for _, file := range []string{"member.json", "node.json"} {
		text, err := os.ReadFile(filepath.Join(r.dir, dirFlag.FindStringSubmatch(command)[1], file))
		r.must(err)
		r.must(json.Unmarshal(text, &member))
	}
	if old, runs := r.nodes[member.Name]; runs {
		old.stop()
	}
	node := r.shell("exec " + command)
	node.Stderr = r.Output()
	r.must(node.Start())
	stop := func() { node.Process.Signal(syscall.SIGTERM); node.Wait() }
	r.nodes[member.Name] = runningNode{&client.Client{URL: "http://" + member.API}, stop}
	r.Cleanup(stop)
	if output, code := r.untilConclusive("casanova committee show --api http://" + member.API); code != exitHolds {
		r.Fatalf("%s does not come up:\n%s", command, output)
	}
	if member.Name == "ann" {
		r.apis = []string{"http://" + member.API}
	}
}

var localAPI = regexp.MustCompile(`^http://127\.0\.0\.1:770(\d)`)

// curl stands in for the program, which the tests must not need. It knows -X and -d.
func (r *reader) curl(command, comment string) {
	words := shellWords.FindAllString(command, -1)
	flags := map[string]string{"-X": http.MethodGet}
	if slices.Contains(words, "-d") {
		flags["-X"] = http.MethodPost
	}
	for at := 1; at+2 < len(words); at += 2 {
		flags[words[at]] = strings.Trim(words[at+1], "'")
	}
	url := strings.Trim(words[len(words)-1], "'")
	port := localAPI.FindStringSubmatch(url)
	if port == nil {
		r.Fatalf("%s asks no validator of the devnet", command)
	}
	url = r.apis[port[1][0]-'0'] + strings.TrimPrefix(url, port[0])
	request, err := http.NewRequestWithContext(r.Context(), flags["-X"], url, strings.NewReader(flags["-d"]))
	r.must(err)
	reply, err := http.DefaultClient.Do(request)
	r.must(err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	r.must(err)
	want, _, _ := strings.Cut(comment, ", ")
	if got := fmt.Sprintf("%d %s", reply.StatusCode, body); want == "" || !strings.HasPrefix(got, want) {
		r.Fatalf("%s  # %s\ngives %s", command, comment, got)
	}
}
