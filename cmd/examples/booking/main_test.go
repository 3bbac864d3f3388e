package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"casanova/impl/client"
)

// TestMain makes the test binary act as the command in its child processes.
func TestMain(m *testing.M) {
	if os.Getenv("TEST_AS_BOOKING") != "" {
		main()
	}
	os.Setenv("TEST_AS_BOOKING", "1")
	os.Exit(m.Run())
}

func TestItsDevnetServesItsRoutes(t *testing.T) {
	self, _ := os.Executable()
	dir := t.TempDir()
	devnet := exec.Command(self, "devnet", "--json", "--api-port=0", "--dir", dir)
	devnet.Stderr = t.Output()
	out, _ := devnet.StdoutPipe()
	if err := devnet.Start(); err != nil {
		t.Fatal(err)
	}
	stop := func() { devnet.Process.Signal(syscall.SIGTERM); devnet.Wait() }
	defer stop()
	line, _ := bufio.NewReader(out).ReadBytes('\n')
	var ready struct{ Validators []struct{ API string } }
	if err := json.Unmarshal(line, &ready); err != nil {
		t.Fatalf("%q: %v", line, err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	call := func(v int, method, path, body string) string {
		for {
			var reply json.RawMessage
			api := &client.Client{URL: ready.Validators[v].API}
			err := api.CallApp(ctx, method, strings.Split(path, "/"), nil, []byte(body), &reply)
			refusal, refused := errors.AsType[*client.Error](err)
			if err == nil {
				return string(reply)
			} else if !refused || refusal.RetryAfter == 0 {
				return err.Error()
			}
		}
	}
	for _, step := range [][2]string{
		{call(0, http.MethodPut, "seats/7A", "ann"), `{"holder":"ann"}`},
		{call(1, http.MethodPut, "seats/7A", "bob"), `{"holder":"ann"}`},
		{call(1, http.MethodGet, "passengers/ann", ""), `["7A"]`},
		{call(1, http.MethodPut, "seats/7B", "two names"), "a booking is a seat and a name"},
	} {
		if !strings.Contains(step[0], step[1]) {
			t.Errorf("got %s, want %s", step[0], step[1])
		}
	}
	stop()
	dag, err := exec.Command(self, "export", "--dir", filepath.Join(dir, "v0")).CombinedOutput()
	if err != nil || !strings.Contains(string(dag), `"7A"`) {
		t.Errorf("export gives %v: %.300s", err, dag)
	}
}
