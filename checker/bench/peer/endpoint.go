package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"
)

// CometBFT closes a connection that is idle for 10 s, and a request on it then fails.
var rpc = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: 3 * time.Second}}

// endpoint is the client of one CometBFT validator.
type endpoint struct {
	url     string
	mutex   sync.Mutex
	waiting map[uint64]*request
}

type request struct {
	remaining int
	done      chan struct{}
}

func newEndpoint(address string, commits io.Reader) *endpoint {
	e := &endpoint{url: "http://" + address, waiting: map[uint64]*request{}}
	go func() {
		reader, word := bufio.NewReaderSize(commits, 64<<10), make([]byte, 8)
		for _, err := io.ReadFull(reader, word); err == nil; _, err = io.ReadFull(reader, word) {
			e.committed(binary.BigEndian.Uint64(word))
		}
	}()
	return e
}

func (e *endpoint) committed(number uint64) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if r := e.waiting[number]; r != nil {
		delete(e.waiting, number)
		r.remaining--
		if r.remaining == 0 {
			close(r.done)
		}
	}
}

// submit returns once this validator has committed all the transactions.
func (e *endpoint) submit(ctx context.Context, txs [][]byte) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	r, body := &request{len(txs), make(chan struct{})}, make([]byte, 0, 300*len(txs))
	e.mutex.Lock()
	for _, tx := range txs {
		e.waiting[numberOf(tx)] = r
	}
	e.mutex.Unlock()
	for _, tx := range txs {
		body = append(body, `,{"jsonrpc":"2.0","id":1,"method":"broadcast_tx_async","params":{"tx":"`...)
		body = append(base64.StdEncoding.AppendEncode(body, tx), `"}}`...)
	}
	body[0] = '['
	post, _ := http.NewRequestWithContext(ctx, http.MethodPost, e.url, bytes.NewReader(append(body, ']')))
	response, err := rpc.Do(post)
	if err != nil {
		return err
	}
	reply, err := io.ReadAll(response.Body)
	response.Body.Close()
	if err != nil || bytes.Contains(reply, []byte(`"error"`)) {
		return fmt.Errorf("refused: %.200s (%v)", reply, err)
	}
	select {
	case <-r.done:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("not committed: %w", ctx.Err())
	}
}

// awaitReady returns once a first transaction is committed.
func (e *endpoint) awaitReady(ctx context.Context, tx []byte) (err error) {
	end := time.Now().Add(time.Minute)
	for time.Now().Before(end) && ctx.Err() == nil {
		if err = e.submit(ctx, [][]byte{tx}); err == nil {
			return nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	return fmt.Errorf("the validator did not start: %w", err)
}
