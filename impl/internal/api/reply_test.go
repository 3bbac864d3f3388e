package api

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"golang.org/x/sync/semaphore"
)

func TestWithoutRoomOnlyLargeRepliesAreRefusedAndNoneWaits(t *testing.T) {
	full, large := &server{pages: semaphore.NewWeighted(0)}, strings.Repeat("x", smallReplyBytes)
	for _, c := range []struct {
		method, reply string
		want          int
	}{
		{http.MethodPost, "small", http.StatusOK},
		{http.MethodGet, large, http.StatusTooManyRequests},
		{http.MethodPost, large, http.StatusGatewayTimeout},
	} {
		status := http.StatusOK
		request := httptest.NewRequest(c.method, "/", nil)
		if err := full.writeIfRoom(httptest.NewRecorder(), request, c.reply); err != nil {
			status = toFailure(err).status
		}
		if status != c.want {
			t.Errorf("%s of %d bytes: got %d, want %d", c.method, len(c.reply), status, c.want)
		}
	}
}
