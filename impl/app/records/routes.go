package records

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"casanova/impl/app"
	"casanova/spec"
)

const pageNames, pageVersions = 1000, 256

// Written is the reply to an update: the winner of its version.
type Written struct {
	// Won is set if this update is the winner.
	Won bool `json:"won"`
	// Accepted is set if Winner has become a version of the record.
	Accepted bool    `json:"accepted"`
	Winner   Version `json:"winner"`
}

// Names is a page of an owner's records that exist, in the order of their bytes.
type Names struct {
	Names []string `json:"names"`
	// After is empty for the last page, and otherwise asks for the next.
	After string `json:"after"`
}

type server struct{ app.Host }

// Routes implements app.Server.
func (store) Routes(host app.Host) []app.Route {
	s := server{host}
	return []app.Route{
		{Pattern: "POST /records", Serve: s.write},
		{Pattern: "GET /records/{owner}", Parameters: []string{"after"}, Serve: s.list},
		{Pattern: "GET /records/{owner}/{name...}", Serve: s.latest},
		{Pattern: "GET /history/{owner}/{name...}", Parameters: []string{"after", "wait"}, Serve: s.history},
	}
}

func recordOf(r *http.Request) (Record, error) {
	record := Record{Name: r.PathValue("name")}
	return record, cmp.Or(record.Owner.UnmarshalText([]byte(r.PathValue("owner"))), record.Validate())
}

// read is a Reader.
func (s server) read(ctx context.Context, index spec.Index) (*app.Decision, error) {
	winner, err := s.Read(ctx, index)
	if winner != nil && winner.Outcome == spec.Pending {
		*winner, err = s.Await(ctx, index)
	}
	return winner, err
}

func (s server) write(r *http.Request, update []byte) (any, error) {
	winner, err := s.Submit(r.Context(), update)
	if err != nil {
		return nil, err
	}
	version, err := VersionOf(winner.Data)
	return Written{bytes.Equal(winner.Data, update), winner.Outcome == spec.Accepted, version}, err
}

func (s server) latest(r *http.Request, _ []byte) (any, error) {
	record, err := recordOf(r)
	if err != nil {
		return nil, err
	}
	known := new(note)
	look := func(notes app.NoteReader) { *known = decodeNote(notes.Get(record.key())) }
	if err := s.ReadNotes(r.Context(), look); err != nil {
		return nil, err
	}
	return findLatest(r.Context(), s.read, record, known.version, known.resolved)
}

// list serves a page of an owner's names, as this node has decided them. It may lag.
func (s server) list(r *http.Request, _ []byte) (any, error) {
	var owner Record
	if err := owner.Owner.UnmarshalText([]byte(r.PathValue("owner"))); err != nil {
		return nil, err
	}
	page, prefix := new(Names), owner.key()
	err := s.ReadNotes(r.Context(), func(notes app.NoteReader) {
		seen := 0
		for key, encoded := range notes.ScanFrom(prefix, prefix+r.URL.Query().Get("after")+"\x00") {
			name := strings.TrimPrefix(key, prefix)
			if !decodeNote(encoded).deleted {
				page.Names = append(page.Names, name)
			}
			// Deleted records count too, so that a page is always brief.
			seen++
			if seen == pageNames {
				page.After = name
				return
			}
		}
	})
	return page, err
}

func (s server) history(r *http.Request, _ []byte) (any, error) {
	record, err := recordOf(r)
	if err != nil {
		return nil, err
	}
	after, afterErr := strconv.ParseUint(cmp.Or(r.URL.Query().Get("after"), "0"), 10, 53)
	wait, waitErr := strconv.ParseBool(cmp.Or(r.URL.Query().Get("wait"), "false"))
	if afterErr != nil || waitErr != nil {
		return nil, errors.New("after must be a version, and wait true or false")
	}
	if wait {
		if _, err := s.Await(r.Context(), record.Index(after+1)); err != nil {
			return nil, err
		}
	}
	return ReadHistory(r.Context(), s.read, record, after, pageVersions)
}
