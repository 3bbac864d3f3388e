package api

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"

	"casanova/impl/client"
	"casanova/impl/core"
)

// A page of blocks ends at whichever limit comes first.
const (
	pageBlocks = 1024
	pageBytes  = 1 << 20
)

// largePage is how much of maxPages a reply with blocks takes, since one block may be
// several times the size of a page.
const largePage = 4

func (s *server) blocks(w http.ResponseWriter, r *http.Request) error {
	from, err := strconv.ParseUint(cmp.Or(r.URL.Query().Get("from"), "0"), 10, 64)
	if err != nil {
		return badRequest(errors.New("from must be a block's number, counted from 0"))
	}
	if s.pages.Acquire(r.Context(), largePage) != nil {
		return core.ErrBusy
	}
	defer s.pages.Release(largePage)
	if r.Method == http.MethodHead {
		// Leave out the length. To find it would cost as much as the page, for a reply of a few bytes.
		w.Header().Set("Content-Type", "application/json")
		return nil
	}
	var page client.BlockPage
	if page.Blocks, page.Height, err = s.Engine.Blocks(r.Context(), from, pageBlocks, pageBytes); err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, page)
}
