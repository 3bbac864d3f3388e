//go:build browser

// Package browser tests the report's page in Chromium. It is a module of its
// own, so that the product does not depend on a browser driver.
package browser

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

const root = "../../.."

var (
	casanova string
	browser  context.Context
)

func TestMain(m *testing.M) {
	if err := withBrowser(func() { m.Run() }); err != nil {
		log.Fatal(err)
	}
}

func findChromium() (string, error) {
	if path := os.Getenv("CHROMIUM"); path != "" {
		return exec.LookPath(path)
	}
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("no chromium on PATH: install it, or set CHROMIUM to its path")
}

func withBrowser(run func()) error {
	path, err := findChromium()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "casanova-browser")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	casanova = filepath.Join(dir, "casanova")
	output, err := exec.Command("go", "-C", root, "build", "-o", casanova, "./cmd/casanova").CombinedOutput()
	if err != nil {
		return fmt.Errorf("building casanova: %w\n%s", err, output)
	}
	// chromedp turns the sandbox off for root alone.
	allocator, free := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))...)
	defer free()
	var stop context.CancelFunc
	browser, stop = chromedp.NewContext(allocator)
	defer stop()
	if err := chromedp.Do(browser); err != nil {
		return fmt.Errorf("starting %s: %w", path, err)
	}
	run()
	return nil
}

// tab is an open report. Any exception in it fails the test.
type tab struct {
	*testing.T
	ctx     context.Context
	address string
}

func fromCorpus(t *testing.T, path string) string {
	content, err := os.ReadFile(filepath.Join(root, "traces", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func open(t *testing.T, name, content string, flags ...string) *tab {
	t.Helper()
	input, page := filepath.Join(t.TempDir(), name), filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(input, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	output, err := exec.Command(casanova, append([]string{"report", input, "-o", page}, flags...)...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	var lock sync.Mutex
	var thrown []error
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithListener(func(event any) {
		if exception, ok := event.(*runtime.EventExceptionThrown); ok {
			lock.Lock()
			defer lock.Unlock()
			details, _ := json.Marshal(exception.ExceptionDetails)
			thrown = append(thrown, errors.New(string(details)))
		}
	}))
	ctx, giveUp := context.WithTimeout(ctx, 3*time.Minute)
	t.Cleanup(func() {
		closeTab()
		giveUp()
		lock.Lock()
		defer lock.Unlock()
		if err := errors.Join(thrown...); err != nil {
			t.Error(err)
		}
	})
	p := &tab{t, ctx, (&url.URL{Scheme: "file", Path: page}).String()}
	p.do(chromedp.EmulateViewport(1440, 900), chromedp.Navigate(p.address))
	return p
}

func (p *tab) do(actions ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	if err := chromedp.Do(p.ctx, actions...); err != nil {
		p.Fatal(err)
	}
}

func evaluate[T any](p *tab, format string, args ...any) T {
	p.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...)))
	if err != nil {
		p.Fatal(err)
	}
	return value
}

func (p *tab) click(selector string) {
	p.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

// choose picks the option of a menu that starts with some text.
func (p *tab) choose(menu, text string) {
	p.Helper()
	evaluate[bool](p, `{
		const menu = document.querySelector(%q)
		menu.value = [...menu.options].find(option => option.text.startsWith(%q)).value
		menu.dispatchEvent(new Event('change'))
	}`, menu, text)
}

// texts is the text of each element that matches, with spaces between.
func (p *tab) texts(selector string) string {
	p.Helper()
	return evaluate[string](p, `[...document.querySelectorAll(%q)].map(element => element.textContent).join(' ')`,
		selector)
}

func (p *tab) expect(selector, want string) {
	p.Helper()
	if got := p.texts(selector); got != want {
		p.Errorf("%s is %q, want %q", selector, got, want)
	}
}

func (p *tab) expectWithin(selector, want string) {
	p.Helper()
	if got := p.texts(selector); !strings.Contains(got, want) {
		p.Errorf("%s is %q, which lacks %q", selector, got, want)
	}
}

func (p *tab) await(condition string) {
	p.Helper()
	_, err := chromedp.Run(p.ctx, chromedp.Poll[bool](condition, chromedp.WithPollingInterval(20*time.Millisecond)))
	if err != nil {
		p.Fatalf("waiting for %s: %v", condition, err)
	}
}

// screenshot saves a picture for people to look at, if SCREENSHOTS names a directory.
func (p *tab) screenshot(name string) {
	p.Helper()
	if dir := os.Getenv("SCREENSHOTS"); dir != "" {
		picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
		if err := errors.Join(err, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o666)); err != nil {
			p.Fatal(err)
		}
	}
}
