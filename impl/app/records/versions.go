package records

import (
	"context"
	"crypto/sha256"
	"errors"

	"casanova/impl/app"
	"casanova/spec"
)

// Version is an accepted update of a record. Its Number is 0 for a record that has never been written.
type Version struct {
	// Number only grows, so it can serve as a fencing token. It skips those of rejected updates.
	Number  uint64 `json:"version"`
	Hash    Hash   `json:"hash"`
	Deleted bool   `json:"deleted"`
	Value   []byte `json:"value"`
}

// Exists reports whether the version has a value.
func (v Version) Exists() bool { return v.Number > 0 && !v.Deleted }

// VersionOf describes a signed update.
func VersionOf(data []byte) (Version, error) {
	u, err := Decode(data)
	return Version{u.Version, sha256.Sum256(data), u.Deleted, u.Value}, err
}

// Latest is a record's last accepted version.
type Latest struct {
	Version
	// Next is the first version without a winner.
	Next uint64 `json:"next"`
}

// Reader is a linearizable read. It returns nil for an index without a winner, and otherwise waits for the outcome.
type Reader func(context.Context, spec.Index) (*app.Decision, error)

var errFalseStart = errors.New("the version to start from has not been accepted")

// FindLatest reads a record linearizably. It starts from a version that is known to be accepted, or
// from 0, and reads on until an index has no winner. It fails if that version was not accepted.
func FindLatest(ctx context.Context, read Reader, r Record, from uint64) (Latest, error) {
	return findLatest(ctx, read, r, from, 0)
}

// findLatest skips the versions up to resolved, which are known to be rejected. An owner can make any number of those.
func findLatest(ctx context.Context, read Reader, r Record, from, resolved uint64) (Latest, error) {
	var latest Latest
	for latest.Next = max(from, 1); ; latest.Next = max(latest.Next, resolved) + 1 {
		winner, err := read(ctx, r.Index(latest.Next))
		isAccepted := winner != nil && winner.Outcome == spec.Accepted
		switch {
		case err != nil:
		case isAccepted:
			latest.Version, err = VersionOf(winner.Data)
		case latest.Next == from:
			err = errFalseStart
		case winner == nil:
			return latest, nil
		}
		if err != nil {
			return Latest{}, err
		}
	}
}

// pageBytes ends a page of history early. It is low, since any number of requests may be building one.
const pageBytes = 32 << 10

// History is a page of a record's accepted versions, oldest first.
type History struct {
	Versions []Version `json:"versions"`
	// After asks for the next page. More is set if that may have some already.
	After uint64 `json:"after"`
	More  bool   `json:"more"`
}

// ReadHistory returns a page of up to limit versions after a number.
func ReadHistory(ctx context.Context, read Reader, r Record, after, limit uint64) (History, error) {
	if after > maxVersion {
		return History{}, errNoSuchVersion
	}
	page := History{After: after, More: true}
	for bytes := 0; page.After < after+limit && bytes < pageBytes; page.After++ {
		winner, err := read(ctx, r.Index(page.After+1))
		if err != nil || winner == nil {
			page.More = false
			return page, err
		}
		bytes += len(winner.Data)
		if winner.Outcome == spec.Accepted {
			version, err := VersionOf(winner.Data)
			if err != nil {
				return page, err
			}
			page.Versions = append(page.Versions, version)
		}
	}
	return page, nil
}
