//go:build unix

package engine

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// program writes a shell script at dir/name, and returns its path.
func program(t *testing.T, dir, name, script string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte("#!/bin/sh\n"+script+"\n"), 0o755); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTheFirstSoundJavaIsChosen(t *testing.T) {
	root := t.TempDir()
	t.Chdir(root)
	program(t, root, "stub/bin/java", "echo Unable to locate a Java Runtime. >&2; exit 1")
	program(t, root, "8/bin/java", `echo 'openjdk version "1.8.0_392"' >&2`)
	program(t, root, "17/bin/java", `echo 'openjdk version "17.0.9"' >&2`)
	program(t, root, "21/bin/java", `echo 'openjdk version "21"' >&2`)
	for _, test := range []struct{ home, path, want string }{
		{home: "17", path: "stub", want: "17"},
		{home: "21", path: "17", want: "21"},
		{home: "removed", path: "17", want: "17"},
		{home: "stub", path: "17", want: "17"},
		{home: "8", path: "17", want: "17"},
		{path: "stub 8 17", want: "17"},
		{path: "stub 8", want: "8"},
	} {
		var path []string
		for name := range strings.FieldsSeq(test.path) {
			path = append(path, filepath.Join(root, name, "bin"))
		}
		t.Setenv("PATH", strings.Join(path, ":"))
		t.Setenv("JAVA_HOME", test.home)
		if java, err := findJava(t.Context()); java != filepath.Join(root, test.want, "bin/java") {
			t.Errorf("%+v: got %q: %v", test, java, err)
		}
	}
	t.Setenv("PATH", filepath.Join(root, "stub/bin"))
	if _, err := findJava(t.Context()); err == nil || !strings.Contains(err.Error(), "Unable to locate") {
		t.Errorf("a lone stub gives: %v", err)
	}
}

func TestASoundPipIsFoundBehindBrokenOnesAndStrictSettings(t *testing.T) {
	pip := sources[1]
	pip.sha256, pip.member = copying(t, "", nil, "").sha256, ""
	broken, sound := t.TempDir(), t.TempDir()
	program(t, broken, "pip", "exit 1")
	program(t, broken, "python3", "exit 127")
	program(t, sound, "python3", `test "$PIP_REQUIRE_VIRTUALENV $PIP_REQUIRE_HASHES $JAVA_HOME" = "0 0 " &&
		test -d "$TMPDIR" && printf '`+content+`' >`+pip.download)
	cache := t.TempDir()
	t.Setenv("PATH", broken+":"+sound)
	t.Setenv("PIP_REQUIRE_VIRTUALENV", "1")
	t.Setenv("PIP_REQUIRE_HASHES", "1")
	t.Setenv("JAVA_HOME", "removed")
	t.Setenv("TMPDIR", "relative")
	if _, err := findJar(t.Context(), cache, []source{pip}, func(string) {}); err != nil {
		t.Error(err)
	}
}

func TestTheCacheIsAbsolute(t *testing.T) {
	t.Setenv("HOME", "relative-home")
	for _, xdg := range []string{"", "relative-cache"} {
		t.Setenv("XDG_CACHE_HOME", xdg)
		if cache, err := cacheDir(); !filepath.IsAbs(cache) || !strings.Contains(cache, "relative-home") {
			t.Errorf("XDG_CACHE_HOME=%s gives %q: %v", xdg, cache, err)
		}
	}
}

func TestTLCRunsInAnAwkwardEnvironment(t *testing.T) {
	tools, err := Find(t.Context(), func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	jar, err := os.ReadFile(tools.Jar)
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	for _, dir := range []string{"relative", "a:b", "josé maría"} {
		if err := os.Mkdir(dir, 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, "tlc.jar"), jar, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for name, environment := range map[string]map[string]string{
		"a relative TMPDIR":          {"TMPDIR": "relative"},
		"a colon in the jar's path":  {"TLA2TOOLS_JAR": "a:b/tlc.jar"},
		"accents in an ASCII locale": {"LC_ALL": "C", "TMPDIR": "josé maría", "TLA2TOOLS_JAR": "josé maría/tlc.jar"},
		"another garbage collector":  {"JAVA_TOOL_OPTIONS": "-XX:+UseSerialGC"},
	} {
		t.Run(name, func(t *testing.T) {
			for variable, value := range environment {
				t.Setenv(variable, value)
			}
			report, err := runCounter(t.Context(), t, Job{Config: "SPECIFICATION Short"})
			if err != nil || report.Violated != Deadlock {
				t.Errorf("%+v: %v", report, err)
			}
		})
	}
}
