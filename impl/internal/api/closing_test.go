package api

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestARefusedBodyIsTakenBeforeItsConnectionCloses(t *testing.T) {
	r := newRegister(t, "")
	for _, c := range []struct {
		size, left int
		expect     string
	}{{64<<10 + 1, 0, ""}, {1 << 20, 1<<20 - unreadBodyBytes, ""}, {1 << 20, 1 << 20, "100-continue"}} {
		body := strings.NewReader(strings.Repeat("v", c.size))
		request := newRequest("PUT", "/v1/keys/k", "")
		request.Body, request.ContentLength, request.Close = io.NopCloser(body), int64(c.size), true
		request.Header.Set("Expect", c.expect)
		if reply := r.serve(request); reply.Code != http.StatusRequestEntityTooLarge || body.Len() != c.left {
			t.Errorf("%+v: status %d, with %d bytes left", c, reply.Code, body.Len())
		}
	}
}
