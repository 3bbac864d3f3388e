package api

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/semaphore"

	"casanova/impl/client"
	"casanova/impl/core"
	"casanova/spec"
)

// measuredWriter notes the largest write.
type measuredWriter struct {
	*httptest.ResponseRecorder
	largest int
}

func (w *measuredWriter) Write(data []byte) (int, error) {
	w.largest = max(w.largest, len(data))
	return w.ResponseRecorder.Write(data)
}

func TestEvidenceIsSentInPiecesAsTheLibraryWouldEncodeIt(t *testing.T) {
	all := []client.Evidence{
		{Validator: `"é<`, Fault: spec.Equivocation, Blocks: [2][]byte{{1}, bytes.Repeat([]byte{0xfb}, 200<<10)}},
		{Validator: "v2", Fault: spec.WrongAttestation, Blocks: [2][]byte{{1, 2}, {1, 2, 3}}},
	}
	for _, evidence := range [][]client.Evidence{nil, all[:1], all} {
		want := httptest.NewRecorder()
		writeJSON(want, http.StatusOK, map[string][]client.Evidence{"evidence": evidence})
		for method, body := range map[string]string{"GET": want.Body.String(), "HEAD": ""} {
			got := &measuredWriter{ResponseRecorder: httptest.NewRecorder()}
			writeEvidence(got, httptest.NewRequest(method, "/", nil), evidence)
			if got.Body.String() != body || !cmp.Equal(got.Header(), want.Header()) || got.largest > 32<<10 {
				t.Errorf("%s of %d proofs: %d bytes, %d of them at once, with %v",
					method, len(evidence), got.Body.Len(), got.largest, got.Header())
			}
		}
	}
}

// The servers below have no engine, so a request that reached for it would panic.

func TestEvidenceWaitsForRoomAmongThePages(t *testing.T) {
	s := &server{pages: semaphore.NewWeighted(maxPages)}
	s.pages.TryAcquire(maxPages)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := s.evidence(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, "GET", "/", nil))
	if !errors.Is(err, core.ErrBusy) {
		t.Fatal(err)
	}
}

func TestAHeadRequestLoadsNoBlocks(t *testing.T) {
	s := &server{pages: semaphore.NewWeighted(maxPages)}
	if err := s.blocks(httptest.NewRecorder(), httptest.NewRequest("HEAD", "/", nil)); err != nil {
		t.Fatal(err)
	}
}

func TestABodyTakesRoomOnlyAsItArrives(t *testing.T) {
	const room, limit = 40 << 10, 1 << 20
	for _, c := range []struct {
		name            string
		announced, sent int
		limit           int64
		status          int
	}{
		{"empty", 0, 0, limit, http.StatusOK},
		{"one whole step", firstBodyBytes, firstBodyBytes, limit, http.StatusOK},
		{"all the room", room, room, limit, http.StatusOK},
		{"more than the room", room + 1, room + 1, limit, http.StatusTooManyRequests},
		{"announced and not sent", limit, 10, limit, http.StatusBadRequest},
		{"short and of unknown length", -1, 5000, limit, http.StatusOK},
		{"at the limit", -1, 5000, 5000, http.StatusOK},
		{"over the limit", -1, 5001, 5000, http.StatusRequestEntityTooLarge},
	} {
		s := &server{bodies: semaphore.NewWeighted(room)}
		sent := bytes.Repeat([]byte("abcdefg"), c.sent)[:c.sent]
		var source io.Reader = iotest.HalfReader(bytes.NewReader(sent))
		if c.sent < c.announced {
			source = io.MultiReader(source, iotest.ErrReader(io.ErrUnexpectedEOF))
		}
		r := httptest.NewRequest("POST", "/", source)
		r.ContentLength = int64(c.announced)
		status := http.StatusOK
		err := s.withBody(httptest.NewRecorder(), r, c.limit, func(body []byte) error {
			if !bytes.Equal(body, sent) {
				t.Errorf("%s: the body differs", c.name)
			}
			return nil
		})
		if err != nil {
			status = toFailure(err).status
		}
		if status != c.status || !s.bodies.TryAcquire(room) {
			t.Errorf("%s: status %d, or the room is not given back", c.name, status)
		}
	}
}
