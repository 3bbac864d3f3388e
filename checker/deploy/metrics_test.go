// Package deploy tests the files of docs/deploy. The checks that need promtool or
// systemd are in check.sh.
package deploy

import (
	"context"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"casanova/impl/devnet"
	"casanova/impl/node"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// scrape returns the metrics of a validator that has a peer.
func scrape(t *testing.T) string {
	committee, err := devnet.Create(t.TempDir(), node.Network{}, 2, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer committee.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	validator, err := node.Start(ctx, node.Options{Dir: committee.Validators[0].Dir})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { validator.Wait() })
	response, err := http.Get(validator.URL() + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func TestEveryMetricInTheRulesExists(t *testing.T) {
	// Every metric of a validator has an underscore, and unlike a function it is not called.
	metric := regexp.MustCompile(`\b([a-z]\w*_\w+)(\(?)`)
	names := map[string]bool{}
	for _, match := range metric.FindAllStringSubmatch(read(t, "../../docs/deploy/alerts.yml"), -1) {
		if name, called := match[1], match[2] != ""; !called {
			names[name] = true
		}
	}
	if !names["casanova_ready"] {
		t.Fatalf("the rules name only %v", names)
	}
	page := scrape(t)
	for name := range names {
		if !strings.Contains(page, "\n# TYPE "+name+" ") {
			t.Errorf("a rule names %s, which a validator does not export", name)
		}
	}
}

func TestEveryAlertIsTestedAndDocumented(t *testing.T) {
	alerts := regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, "../../docs/deploy/alerts.yml"), -1)
	if len(alerts) == 0 {
		t.Fatal("there are no alerts")
	}
	for _, path := range []string{"alerts_test.yml", "../../docs/install.md"} {
		text := read(t, path)
		for _, alert := range alerts {
			if !strings.Contains(text, alert[1]) {
				t.Errorf("%s lacks %s", path, alert[1])
			}
		}
	}
}
