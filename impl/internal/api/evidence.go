package api

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"casanova/impl/client"
	"casanova/impl/core"
	"casanova/impl/internal/apimark"
	"casanova/impl/internal/engine"
)

// evidenceBuffer is how much of its encoded blocks a reply holds at once. One proof may have 12 MiB of them.
const evidenceBuffer = 32 << 10

// storedEvidence is how much of maxPages a reply takes, if its proofs are loaded from the log.
const storedEvidence = 16

func (s *server) evidence(w http.ResponseWriter, r *http.Request) error {
	load, pages := func() ([]engine.Proof, error) { return s.Engine.Proofs(r.Context()) }, int64(largePage)
	if query := r.URL.Query(); query.Has("epoch") {
		number, err := strconv.Atoi(query.Get("epoch"))
		if latest := s.Engine.Epochs().Last().Number; err != nil || number < 0 || number > latest {
			return badRequest(fmt.Errorf("epoch must be a number from 0 to %d", latest))
		}
		load, pages = func() ([]engine.Proof, error) { return s.Engine.ProofsOf(number) }, storedEvidence
	}
	if s.pages.Acquire(r.Context(), pages) != nil {
		return core.ErrBusy
	}
	defer s.pages.Release(pages)
	proofs, err := load()
	if err != nil {
		return err
	}
	var evidence []client.Evidence
	for _, proof := range proofs {
		evidence = append(evidence, client.Evidence{
			Validator: proof.Culprit, Fault: proof.Fault, Epoch: proof.Epoch, Blocks: proof.Blocks,
		})
	}
	writeEvidence(w, r, evidence)
	return nil
}

// writeEvidence sends what writeJSON would, but encodes the blocks only as fast
// as the client takes them.
func writeEvidence(w http.ResponseWriter, r *http.Request, evidence []client.Evidence) {
	// The reply is texts[0], blocks[0], texts[1], and so on to the last text.
	var texts, blocks [][]byte
	text := []byte(`{"evidence":[`)
	for at, e := range evidence {
		if at > 0 {
			text = append(text, ',')
		}
		// The only error is invalid UTF-8, which is replaced.
		text, _ = jsontext.AppendQuote(append(text, `{"validator":`...), e.Validator)
		text, _ = jsontext.AppendQuote(append(text, `,"fault":`...), e.Fault)
		if e.Epoch > 0 {
			text = fmt.Append(text, `,"epoch":`, e.Epoch)
		}
		texts = append(texts, append(text, `,"blocks":["`...), []byte(`","`))
		blocks = append(blocks, e.Blocks[:]...)
		text = []byte(`"]}`)
	}
	text = append(text, "]}\n"...)
	length := len(text)
	for at, block := range blocks {
		length += len(texts[at]) + base64.StdEncoding.EncodedLen(len(block))
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(length))
	w.Header().Set(apimark.LengthHeader, strconv.Itoa(length))
	http.NewResponseController(w).SetWriteDeadline(time.Now().Add(transferTime))
	if r.Method == http.MethodHead {
		return
	}
	// After a failed write, the buffer refuses all others and the encoder stops.
	out := bufio.NewWriterSize(w, evidenceBuffer)
	for at, block := range blocks {
		out.Write(texts[at])
		encoder := base64.NewEncoder(base64.StdEncoding, out)
		encoder.Write(block)
		encoder.Close()
	}
	out.Write(text)
	out.Flush()
}
