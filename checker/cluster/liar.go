package cluster

import (
	"bytes"
	"encoding/json"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"casanova/impl/app/records"
	"casanova/impl/client"
	"casanova/spec"
)

// liar is a proxy for the faulty member's API. It lies to some requests, and passes the others on, so
// that clients keep asking it.
type liar struct {
	url    string
	server *http.Server
	member func() string
	lies   atomic.Int64
	// absences has a true certificate of each index that had no winner, to show again when it has one.
	absences sync.Map
	// another is the latest true certificate, to show in place of the next.
	another atomic.Pointer[client.Certificate]
}

func startLiar(member func() string) (*liar, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	l := &liar{url: "http://" + listener.Addr().String(), member: member}
	l.server = &http.Server{Handler: l}
	go l.server.Serve(listener)
	return l, nil
}

var liarsClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 4 * teams}}

func (l *liar) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	lies := rand.IntN(3) == 0
	switch {
	case rand.IntN(32) == 0:
		l.lies.Add(1)
		<-r.Context().Done()
		return
	case lies && r.Method == http.MethodPost:
		l.tell(w, map[string]any{"results": []client.Result{{State: client.Won, Outcome: spec.Accepted}}})
		return
	case lies && strings.HasPrefix(r.URL.Path, "/v1/app/"):
		l.tell(w, records.Latest{Version: records.Version{Number: rand.Uint64N(racesPerRecord)}})
		return
	}
	target := l.member() + r.URL.RequestURI()
	forward, _ := http.NewRequestWithContext(r.Context(), r.Method, target, bytes.NewReader(body))
	response, err := liarsClient.Do(forward)
	if err != nil {
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	defer response.Body.Close()
	truth, _ := io.ReadAll(response.Body)
	var c client.Certificate
	if json.Unmarshal(truth, &c) == nil && c.Format == client.CertificateFormat {
		other := l.another.Swap(&c)
		if c.Winner == "" {
			l.absences.Store(c.Index, c)
		} else if lies {
			l.tell(w, l.falsify(c, other, r.URL.Query().Get("nonce")))
			return
		}
	}
	reply(w, response.StatusCode, truth)
}

// falsify turns the certificate of a winner into a lie. Each would break linearizability if it were believed.
func (l *liar) falsify(c client.Certificate, other *client.Certificate, nonce string) client.Certificate {
	absence, wasAbsent := l.absences.Load(c.Index)
	switch lie := rand.IntN(6); {
	case lie == 0 && wasAbsent:
		return absence.(client.Certificate)
	case lie == 1 && wasAbsent:
		stale := absence.(client.Certificate)
		stale.Nonce = nonce
		return stale
	case lie == 2 && other != nil:
		return *other
	case lie == 3:
		c.Outcome = spec.Rejected
	case lie == 4:
		c.Winner, c.Outcome, c.Data, c.Nonce, c.Signatures = "", "", nil, nonce, c.Signatures[:1]
	default:
		// Change the value's last byte, which comes just before the 64 of the signature.
		c.Data = bytes.Clone(c.Data)
		c.Data[len(c.Data)-65]++
	}
	return c
}

func (l *liar) tell(w http.ResponseWriter, lie any) {
	l.lies.Add(1)
	body, _ := json.Marshal(lie)
	reply(w, http.StatusOK, body)
}

func reply(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Casanova-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	w.Write(body)
}
