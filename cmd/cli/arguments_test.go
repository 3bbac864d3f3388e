package cli

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"
)

// echoingValidator lets every write win, and returns its URL.
func echoingValidator(t *testing.T) string {
	validator := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("Casanova-Length", strconv.FormatInt(r.ContentLength, 10))
		io.Copy(w, r.Body)
	}))
	t.Cleanup(validator.Close)
	return validator.URL
}

func TestEveryNumericFlagTakesOnlyBase10(t *testing.T) {
	for _, leaf := range newParser(&console{}).Model.Leaves(true) {
		for _, flag := range leaf.Flags {
			kind := flag.Target.Type()
			if kind.Kind() == reflect.Pointer {
				kind = kind.Elem()
			}
			zero := reflect.Zero(kind)
			isNumber := zero.CanInt() || zero.CanUint() || zero.CanFloat()
			if !isNumber || kind.PkgPath() != "" || kind == reflect.TypeFor[time.Duration]() {
				continue
			}
			for _, number := range []string{"0x10", "0x1p4", "0b1", "0o7", "1_0", "NaN", "Inf", " 1", ""} {
				// With --help, a command that takes the number does not run.
				args := append(strings.Fields(leaf.Path()), "--"+flag.Name+"="+number, "--help")
				casanova(t, "", args...).expect(t, exitBadInput, "--"+flag.Name, "base 10")
			}
		}
	}
}

func TestALeadingZeroIsNotOctal(t *testing.T) {
	t.Chdir(t.TempDir())
	casanova(t, "", "init", "--dir", "ann", "--name", "ann", "--address", "a:1", "--weight", "0100").
		expect(t, exitHolds)
	if card, _ := os.ReadFile("ann/member.json"); !strings.Contains(string(card), `"weight": 100,`) {
		t.Errorf("%s", card)
	}
}

func TestArgumentsKeepTheirBytesOrAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	casanova(t, "", "put", "k", "\xff\x80A", "--api", echoingValidator(t)).expect(t, exitHolds, "\xff\x80A\n")
	casanova(t, "", "init", "--dir", "net", "--members", "\xff.json").expect(t, exitBadInput, "UTF-8")
}

func TestRepeatedFlagsAreRefused(t *testing.T) {
	casanova(t, "", "wallet", "pay", "w", "--to", "x", "--amount", "1", "--amount=100").
		expect(t, exitBadInput, "--amount is given more than once")
	casanova(t, "", "watch", "--follow", "--no-follow", "--api", echoingValidator(t)).
		expect(t, exitBadInput, "--follow is given more than once")
	casanova(t, "", "init", "--dir", t.TempDir(), "--addresses", "a:1", "--addresses", "b:1").expect(t, exitHolds, "v1")
}

func TestEmptyValuesDoNotMeanSomethingElse(t *testing.T) {
	t.Chdir(t.TempDir())
	casanova(t, "", "init", "--dir", "").expect(t, exitBadInput, "--dir", "empty")
	casanova(t, "", "init", "--dir", "net", "--name", "", "--address", "a:1").expect(t, exitBadInput, "name")
	casanova(t, "", "init", "--dir", "net", "--addresses", "a:1,b:1,").expect(t, exitBadInput, "empty")
}

func TestHelpAmongArgumentsIsNoSuccess(t *testing.T) {
	casanova(t, "", "put", "lock", "-h").expect(t, exitBadInput, "nothing was done")
	casanova(t, "", "put", "-h", "ann").expect(t, exitBadInput, "nothing was done")
	casanova(t, "", "put", "lock", "--version").expect(t, exitBadInput, "--version")
	casanova(t, "", "put", "--api", echoingValidator(t), "--", "lock", "-h").expect(t, exitHolds, "-h\n")
}

func TestTheEnvironmentIsNamedWhenItMatters(t *testing.T) {
	api := echoingValidator(t)
	t.Setenv("CASANOVA_API", api)
	if o := casanova(t, "", "put", "k", "v").expect(t, exitHolds); strings.Contains(o.err, "CASANOVA_API") {
		t.Errorf("a script that succeeds is told: %s", o.err)
	}
	t.Setenv("CASANOVA_TOKEN_FILE", "absent")
	casanova(t, "", "put", "k", "v").expect(t, exitBadInput, "--token-file", "CASANOVA_TOKEN_FILE")
	t.Setenv("CASANOVA_TOKEN_FILE", "")
	t.Setenv("CASANOVA_TOKEN", "a-secret")
	o := casanova(t, "", "put", "k", "v").expect(t, exitHolds, "CASANOVA_TOKEN is not read")
	if strings.Contains(o.err, "a-secret") {
		t.Error(o.err)
	}
}

func TestVersion(t *testing.T) {
	want := casanova(t, "", "version").expect(t, exitHolds, "casanova ").out
	casanova(t, "", "--version").expect(t, exitHolds, want)
	casanova(t, "", "version", "--json").expect(t, exitHolds, `"version":`)
}

func TestCompletion(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish"} {
		casanova(t, "", "completion", shell).expect(t, exitHolds, "--suggest")
	}
	for line, want := range map[string]string{
		"wal":                      "wallet\n",
		"wallet p":                 "pay\n",
		"wallet pay w --am":        "--amount\n",
		"watch --no-f":             "--no-follow\n",
		"init --app ":              "register\nledger\nrecords\n",
		"completion z":             "zsh\n",
		"init --dir ":              "",
		"conform -- ./adapter --j": "",
	} {
		args := append([]string{"completion", "bash", "--suggest", "--"}, strings.Split(line, " ")...)
		if got := casanova(t, "", args...).expect(t, exitHolds).out; got != want {
			t.Errorf("after %q: got %q, want %q", line, got, want)
		}
	}
}
