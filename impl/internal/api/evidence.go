package api

import (
	"bufio"
	"encoding/base64"
	"net/http"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"casanova/impl/client"
	"casanova/impl/internal/apimark"
)

// evidenceBuffer is all that a reply holds of its blocks, which may have 12 MiB a proof.
const evidenceBuffer = 32 << 10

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
