package api

import (
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

// deadlineRecorder notes how long the server would wait for the rest of a body.
type deadlineRecorder struct {
	*httptest.ResponseRecorder
	deadline, setAt time.Time
}

func (w *deadlineRecorder) SetReadDeadline(deadline time.Time) error {
	w.deadline, w.setAt = deadline, time.Now()
	return nil
}

// After a handler returns, net/http waits for the rest of the body. That holds a
// connection which is neither idle nor counted as a request.
func TestNoRouteWaitsLongForABodyThatItDoesNotRead(t *testing.T) {
	r := newRegister(t, testToken)
	for _, route := range append(allRoutes(), route{path: "/nowhere"}) {
		for _, method := range allMethods {
			for _, token := range []string{testToken, "wrong"} {
				// The second is of unknown length, and the third is too long for any route.
				for _, announced := range []int64{int64(len(bodyFor("POST"))), -1, maxBatchBytes + 1} {
					request := newRequest(method, route.target(), bodyFor("POST"))
					request.Header.Set("Authorization", "Bearer "+token)
					request.ContentLength = announced
					w, began := &deadlineRecorder{ResponseRecorder: httptest.NewRecorder()}, time.Now()
					r.server.Handler.ServeHTTP(w, request)
					unread, _ := request.Body.Read(make([]byte, 1))
					isLimited := w.deadline.Sub(began) >= time.Second && w.deadline.Sub(w.setAt) <= time.Second
					// After a whole body, a deadline could cancel the connection's next request.
					if unread > 0 && !isLimited || unread == 0 && !w.deadline.IsZero() {
						t.Fatalf("%s %s got %d, left %d bytes unread, and set the deadline %v",
							method, route.path, w.Code, unread, w.deadline)
					}
				}
			}
		}
	}
}

func TestAClientThatNeverSendsItsBodyIsAnsweredAndDropped(t *testing.T) {
	r := newRegister(t, testToken)
	// So that nothing else can end the wait.
	r.server.ReadTimeout = 0
	server := httptest.NewUnstartedServer(nil)
	server.Config = r.server
	server.Start()
	defer server.Close()
	replies := map[string]net.Conn{}
	for status, token := range map[string]string{"404 Not Found": testToken, "401 Unauthorized": "wrong"} {
		conn, err := net.Dial("tcp", server.Listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		const head = "PUT /nowhere HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n"
		fmt.Fprintf(conn, "%sAuthorization: Bearer %s\r\n\r\n", head, token)
		replies[status] = conn
	}
	for status, conn := range replies {
		conn.SetReadDeadline(time.Now().Add(15 * time.Second))
		if reply, err := io.ReadAll(conn); err != nil || !strings.HasPrefix(string(reply), "HTTP/1.1 "+status) {
			t.Fatalf("got %.40q, want %s: %v", reply, status, err)
		}
	}
}
