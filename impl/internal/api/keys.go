package api

import (
	"fmt"
	"net/http"
	"strconv"

	"casanova/impl/app"
	"casanova/impl/app/register"
	"casanova/impl/client"
	"casanova/impl/core"
)

// maxPageKeys keeps a page of the longest keys within the size of other pages.
const maxPageKeys = 1000

func (s *server) listKeys(w http.ResponseWriter, r *http.Request) error {
	if s.Home.Genesis.Application != register.Name {
		return s.wrongApplication(register.Name)
	}
	query := r.URL.Query()
	prefix := query.Get("prefix")
	if len(prefix) > app.MaxIndexBytes {
		return badRequest(fmt.Errorf("the prefix is over the limit of %d bytes", app.MaxIndexBytes))
	}
	after, err := parseCursor(query.Get("after"))
	if err != nil {
		return err
	}
	limit := maxPageKeys
	if query.Has("limit") {
		limit, err = strconv.Atoi(query.Get("limit"))
		if err != nil || limit < 1 || limit > maxPageKeys {
			return badRequest(fmt.Errorf("limit must be a number from 1 to %d", maxPageKeys))
		}
	}
	if s.pages.Acquire(r.Context(), 1) != nil {
		return core.ErrBusy
	}
	defer s.pages.Release(1)
	page, err := s.Engine.ListIndexes(r.Context(), prefix, after, limit)
	if err != nil {
		return err
	}
	reply := client.KeyPage{Cursor: formatCursor(page.Cursor), More: page.More}
	for _, index := range page.Indexes {
		reply.Keys = append(reply.Keys, string(index))
	}
	return writeJSON(w, http.StatusOK, reply)
}
