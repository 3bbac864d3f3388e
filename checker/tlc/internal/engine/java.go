package engine

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode"
)

// probeLimit is how long a Java may take to print its version.
const probeLimit = time.Minute

var (
	// Java 8 and earlier call themselves 1.8 and so on.
	beforeJava11 = regexp.MustCompile(`version "(1|9|10)[."]`)
	collector    = regexp.MustCompile(`-XX:\+Use(Serial|Parallel|G1|Z|Shenandoah|Epsilon|ConcMarkSweep)GC`)
)

// findJava returns the first Java 11 or later that works. It runs each candidate, since macOS has a stub
// called java, and version managers leave shims behind. An older Java is the last resort,
// since some jars of TLC run on it.
func findJava(ctx context.Context) (string, error) {
	candidates := installed("java")
	if home := javaHome(); home != "" {
		java := filepath.Join(home, "bin", "java")
		candidates = slices.Insert(slices.DeleteFunc(candidates, func(c string) bool { return c == java }), 0, java)
	}
	var old []string
	var failures []error
	for _, java := range candidates {
		version, err := javaVersion(ctx, java)
		switch {
		case err != nil:
			failures = append(failures, fmt.Errorf("%s does not run: %w: %.300s", java, err, version))
		case beforeJava11.MatchString(version):
			old = append(old, java)
		default:
			return java, nil
		}
	}
	if len(old) > 0 {
		return old[0], nil
	}
	return "", errors.Join(
		errors.New("TLC needs Java 11 or later, and there is no working java in JAVA_HOME or PATH"),
		errors.Join(failures...),
		errors.New("install it, for example with: apt-get install default-jre-headless"))
}

func javaVersion(ctx context.Context, java string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, probeLimit)
	defer cancel()
	probe := exec.CommandContext(ctx, java, "-version")
	probe.WaitDelay = time.Second
	output, err := probe.CombinedOutput()
	return strings.TrimSpace(string(output)), err
}

// javaHome is JAVA_HOME as an absolute path, or empty if no java is there.
func javaHome() string {
	given := os.Getenv("JAVA_HOME")
	home, err := filepath.Abs(given)
	if given == "" || err != nil {
		return ""
	}
	if _, err := exec.LookPath(filepath.Join(home, "bin", "java")); err != nil {
		return ""
	}
	return home
}

// userChoseCollector reports whether the environment names a garbage collector.
// Java refuses to start if it is given two.
func userChoseCollector() bool {
	variables := []string{"JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"}
	return slices.ContainsFunc(variables, func(name string) bool {
		return collector.MatchString(os.Getenv(name))
	})
}

// localeFor returns the environment in which Java can open these paths. On Linux it
// decodes them by the locale, which in a container or a service is often ASCII.
func localeFor(paths string) []string {
	if runtime.GOOS == "linux" && strings.ContainsFunc(paths, func(r rune) bool { return r > unicode.MaxASCII }) {
		return []string{"LC_ALL=C.UTF-8"}
	}
	return nil
}
