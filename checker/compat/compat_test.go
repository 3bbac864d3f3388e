package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
		t.Fatal(err)
	}
}

func TestASampleMayBeAddedButNotChangedOrRemoved(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, dir := range sampleDirs {
		write(t, dir+"/sample", "stored")
	}
	samples, here := listed("samples.txt", listSamples), tree{dir: "."}
	if err := samples.renew(here, "baseline"); err != nil {
		t.Fatal(err)
	}
	write(t, "traces/cases/added", "new")
	if err := samples.check(here, "baseline"); err != nil {
		t.Errorf("after an addition: %v", err)
	}
	write(t, "traces/cases/sample", "stored\n")
	os.Remove("traces/vectors/sample")
	lost, err := samples.broken(here, "baseline")
	if len(lost) != 2 || !strings.HasPrefix(lost[0], "traces/cases/sample ") ||
		!strings.HasPrefix(lost[1], "traces/vectors/sample ") {
		t.Errorf("after a change and a removal: %q: %v", lost, err)
	}
	if samples.check(here, "baseline") == nil {
		t.Error("a loss passes")
	}
}

func TestAnEmptyOrMissingBaselineFails(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "empty", "\n")
	write(t, "empty.zip", "PK\x05\x06"+strings.Repeat("\x00", 18))
	for _, p := range promises {
		if err := p.check(tree{}, "empty"+strings.TrimSuffix(filepath.Ext(p.file), ".txt")); !errors.Is(err, errEmpty) {
			t.Errorf("%s, empty: %v", p.file, err)
		}
		if err := p.check(tree{}, "missing"); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("%s, missing: %v", p.file, err)
		}
	}
}

func TestFlagsAreReadFromTheirOwnLinesOnly(t *testing.T) {
	got := flagsIn("c", `Usage: c --out=PATH

    c --example

Flags:
  -o, --out=PATH       Where to write, unlike
                       --mentioned.
      --[no-]follow    Wait.
`)
	if want := []string{"c", "c --out=", "c -o", "c --follow", "c --no-follow"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARouteIsLostIfAbsentOrMoved(t *testing.T) {
	validator := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.Method + " " + r.URL.Path {
		case "GET /keys/x":
			http.Error(w, `{"code":"not_found"}`, http.StatusNotFound)
		case "PUT /keys/x":
			w.WriteHeader(http.StatusMethodNotAllowed)
		case "GET /moved":
			http.Redirect(w, r, "/keys/x", http.StatusFound)
		default:
			http.Error(w, `{"code":"no_route"}`, http.StatusNotFound)
		}
	}))
	defer validator.Close()
	routes := routesIn("paths:\n  /keys/{key}:\n    get:\n    put:\n  /moved:\n    get:\n  /gone:\n    post:\n")
	lost, err := unserved(validator.URL, routes)
	if want := []string{"PUT /keys/{key}", "GET /moved", "POST /gone"}; !slices.Equal(lost, want) {
		t.Errorf("got %q, want %q: %v", lost, want, err)
	}

	stranger := httptest.NewServer(http.NotFoundHandler())
	defer stranger.Close()
	if _, err := unserved(stranger.URL, routes); err == nil {
		t.Error("a server without any route passes")
	}
}
