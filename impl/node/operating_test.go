package node

import (
	"bufio"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"casanova/impl/client"
	"casanova/impl/internal/api"
	"casanova/impl/internal/home"
	"casanova/impl/internal/jsonfile"
	"casanova/impl/internal/ports"
	"casanova/spec"
)

// contents describes every file and directory of a tree that no validator has open.
func contents(root string) (tree string) {
	filepath.WalkDir(root, func(path string, _ fs.DirEntry, _ error) error {
		data, _ := os.ReadFile(path)
		tree += fmt.Sprintf("%s %x\n", path, sha256.Sum256(data))
		return nil
	})
	return tree
}

func renewCertificate(t *testing.T, path string) *x509.Certificate {
	public, key, _ := ed25519.GenerateKey(nil)
	der, _ := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, key)
	secret, _ := x509.MarshalPKCS8PrivateKey(key)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret})...)
	if err := os.WriteFile(path, both, 0o600); err != nil {
		t.Fatal(err)
	}
	certificate, _ := x509.ParseCertificate(der)
	return certificate
}

// transcript is a log that a test may read while it is written.
type transcript struct {
	mutex sync.Mutex
	text  string
}

func (l *transcript) Write(line []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.text += string(line)
	return len(line), nil
}

func (l *transcript) has(phrase string) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return strings.Contains(l.text, phrase)
}

func (c *committee) startLogged(v int) *transcript {
	log := &transcript{}
	c.startWith(v, Options{Log: slog.New(slog.NewTextHandler(log, nil))})
	return log
}

func (c *committee) configure(v int, change func(*home.Config)) *home.Home {
	h, _ := home.Read(c.dirs[v])
	change(&h.Config)
	jsonfile.Replace(h.Path(home.ConfigFile), 0o644, h.Config)
	return h
}

func TestAStartThatFailsChangesNothing(t *testing.T) {
	c := newCommittee(t, Network{}, 0, 1, 2)
	c.put(0, "first", "value")
	c.stop(0)
	old := t.TempDir()
	os.CopyFS(old, os.DirFS(filepath.Join(c.dirs[0], "data", "log")))
	c.start(0)
	c.put(0, "second", "value")
	c.stop(0, 1, 2)
	taken, _ := net.Listen("tcp", "127.0.0.1:0")
	defer taken.Close()
	remove := func(pattern string) func(*home.Home, *Options) {
		return func(h *home.Home, _ *Options) {
			paths, _ := filepath.Glob(h.Path(pattern))
			for _, path := range paths {
				os.RemoveAll(path)
			}
		}
	}
	for want, spoil := range map[string]func(*home.Home, *Options){
		"marker.manifest.*; move the data": remove("data/log/marker.manifest.*"),
		"marker.manifest.*; delete data":   remove("data/state/marker.manifest.*"),
		"a state but no log":               remove("data/log"),
		"state is damaged":                 remove("data/state/*.sst"),
		"its log has only": func(h *home.Home, o *Options) {
			remove("data/log")(h, o)
			os.CopyFS(h.Path("data/log"), os.DirFS(old))
		},
		"cannot listen for peers": func(h *home.Home, _ *Options) { h.Config.Listen = taken.Addr().String() },
		"cannot listen for clients": func(h *home.Home, o *Options) {
			remove("data")(h, o)
			h.Config.API = taken.Addr().String()
		},
		"the API's certificate": func(h *home.Home, _ *Options) {
			h.Config.TLSCert, h.Config.TLSKey = "absent", "absent"
		},
		"start with --restored": func(h *home.Home, _ *Options) { os.WriteFile(h.Path(home.MarkFile), nil, 0o644) },
		"cannot give up on":     func(_ *home.Home, o *Options) { o.GiveUpOn = []string{"v0"} },
		"belongs to another": func(h *home.Home, _ *Options) {
			key, _ := os.ReadFile(filepath.Join(c.dirs[1], home.KeyFile))
			os.WriteFile(h.Path(home.KeyFile), key, 0o600)
		},
	} {
		o := Options{Dir: t.TempDir()}
		os.CopyFS(o.Dir, os.DirFS(c.dirs[0]))
		os.Chmod(filepath.Join(o.Dir, home.KeyFile), 0o600)
		h, _ := home.Read(o.Dir)
		spoil(h, &o)
		jsonfile.Replace(h.Path(home.ConfigFile), 0o644, h.Config)
		before := contents(o.Dir)
		if _, err := Start(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Fatalf("got %v, want %q", err, want)
		}
		if contents(o.Dir) != before {
			t.Errorf("the failure %q left a change", want)
		}
	}
}

func TestACleanStopKeepsAcceptedWrites(t *testing.T) {
	// Under this protocol blocks keep the interval, so a write stays queued.
	c := newCommittee(t, Network{Protocol: spec.ConflictAttest, BlockInterval: time.Minute}, 0, 1, 2)
	var key string
	c.eventually("a write is queued", func() bool {
		key += "k"
		c.submit(0, client.ForNothing, write(key, "value"))
		return c.status(0).Queued > 0
	})
	c.stop(0)
	for _, b := range exported(t, c.dirs[0]) {
		for _, tx := range b.Txs {
			if string(tx.Index) == key {
				return
			}
		}
	}
	t.Fatal("the write is in no block")
}

func TestAValidatorThatNobodyCanDialIsNotReady(t *testing.T) {
	c := newCommittee(t, Network{}, 1, 2, 3)
	var lease ports.Lease
	defer lease.Release()
	var right string
	c.configure(0, func(config *home.Config) { right = config.Listen; config.Listen, _ = lease.Pick("") })
	c.start(0)
	c.eventually("it says that it is unheard", func() bool {
		return strings.Contains(c.status(0).Trouble, "no peer has connected")
	})
	code, _, _ := c.raw(0, "GET", "/v1/health", "", nil)
	if s := c.status(0); code != http.StatusServiceUnavailable || s.Ready || s.Peers[0].Following {
		t.Fatalf("health is %d, with %+v", code, s)
	}
	c.stop(0)
	c.configure(0, func(config *home.Config) { config.Listen = right })
	c.start(0)
	c.eventually("it is followed", func() bool { return c.status(0).Ready && c.status(0).Peers[0].Following })
}

func TestTheLogTellsOfReadinessAnotherIntervalAndTheStop(t *testing.T) {
	c := newCommittee(t, Network{})
	h, _ := home.Read(c.dirs[2])
	h.Genesis.BlockInterval = "7ms"
	jsonfile.Replace(h.Path(home.GenesisFile), 0o644, h.Genesis)
	c.start(1, 2)
	log := c.startLogged(0)
	c.eventually("it logs that it is ready", func() bool { return log.has("msg=ready") })
	c.stop(0)
	if !log.has("validator=v2 theirs=7ms ours=5ms") || log.has("validator=v1 theirs") ||
		!log.has("msg=stopped") || !log.has("version=") {
		t.Fatal(log.text)
	}
}

func TestTheCertificateAndTheTokenAreRenewedWithoutARestart(t *testing.T) {
	c := newCommittee(t, Network{})
	h := c.configure(0, func(config *home.Config) {
		config.TLSCert, config.TLSKey, config.TokenFile = "api.pem", "api.pem", "token"
	})
	accepts := func(certificate *x509.Certificate, token string) bool {
		var shown *x509.Certificate
		note := func(s tls.ConnectionState) error { shown = s.PeerCertificates[0]; return nil }
		secure := &tls.Config{InsecureSkipVerify: true, VerifyConnection: note}
		transport := &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true}
		api := client.Client{URL: h.URL(), Token: token, HTTP: &http.Client{Transport: transport}}
		_, err := api.Status(t.Context())
		return err == nil && shown.Equal(certificate)
	}
	first := renewCertificate(t, h.Path("api.pem"))
	os.WriteFile(h.Path("token"), []byte("the-first-long-token"), 0o600)
	log := c.startLogged(0)

	os.WriteFile(h.Path("api.pem"), nil, 0o600)
	os.WriteFile(h.Path("token"), nil, 0o600)
	c.eventually("it has seen half a renewal", func() bool {
		if !accepts(first, "the-first-long-token") || accepts(first, "") {
			t.Fatal("an empty file came into use")
		}
		return log.has("the API's certificate") && log.has("token")
	})
	second := renewCertificate(t, h.Path("api.pem"))
	os.WriteFile(h.Path("token"), []byte("the-second-long-token"), 0o600)
	c.eventually("both are renewed", func() bool { return accepts(second, "the-second-long-token") })
	if accepts(second, "the-first-long-token") {
		t.Error("the old token still works")
	}
}

func TestDescriptorsAreNeverPromisedTwice(t *testing.T) {
	for _, limit := range []int{512, 1024, 4096, 65536, 1 << 30} {
		d, err := shareDescriptors(limit, 32)
		used := 2*d.storeFiles + d.handshakes + d.clients + 3*32
		if err != nil || used > limit-spareDescriptors || d.clients < min(limit/4, api.MaxConnections) {
			t.Errorf("%d gives %+v, %v", limit, d, err)
		}
	}
	if _, err := shareDescriptors(256, 4); err == nil || !strings.Contains(err.Error(), "ulimit -n") {
		t.Errorf("256 gives %v", err)
	}
}

func TestIdleClientsGiveWayAndBusyOnesDoNot(t *testing.T) {
	const limit = 3
	started, finish := make(chan struct{}), make(chan struct{})
	server := &http.Server{Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/slow" {
			close(started)
			<-finish
		}
	})}
	listener, _ := net.Listen("tcp", "127.0.0.1:0")
	go server.Serve(api.Limit(server, listener, limit))
	defer server.Close()
	ask := func(conn net.Conn, path string) error {
		conn.SetDeadline(time.Now().Add(2 * time.Minute))
		fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: localhost\r\n\r\n", path)
		_, err := http.ReadResponse(bufio.NewReader(conn), nil)
		return err
	}
	dial := func() net.Conn {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	busy, slow := dial(), make(chan error)
	go func() { slow <- ask(busy, "/slow") }()
	<-started
	// These never send a request, and the server has no time-out for them.
	dial()
	dial()
	var idle []net.Conn
	for range 20 {
		idle = append(idle, dial())
		if err := ask(idle[len(idle)-1], "/"); err != nil {
			t.Fatal(err)
		}
	}
	open := 1
	for _, conn := range idle {
		if ask(conn, "/") == nil {
			open++
		}
	}
	close(finish)
	if err := <-slow; err != nil || open > limit {
		t.Fatalf("%d are open, and the busy one got %v", open, err)
	}
}
