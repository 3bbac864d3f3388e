package epoch

import (
	"crypto/ed25519"
	"maps"
	"slices"
	"sync"
)

// Sightings is what a node knows of epochs that it has not reached. It tells a node that has been
// offline whom to ask, and when its own epoch is over. It grows only with what committees have
// signed, so no peer can fill it. Any goroutine may use it, and the zero value knows nothing.
type Sightings struct {
	mutex sync.Mutex
	// begun is the latest epoch that has certainly begun.
	begun int
	// later has committees that a chain of signed changes leads to. One may have lost to a
	// rival, or never have been submitted, but each has at most f faulty members.
	later map[sighting]*Epoch
	// reached is the highest epoch that each peer has claimed, by key.
	reached map[string]int
}

type sighting struct {
	number   int
	settings string
}

// Begun notes an epoch that the node's own files show to have begun.
func (s *Sightings) Begun(number int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.begun = max(s.begun, number)
}

// Learn notes a later epoch. A second with the same settings replaces the first, whose id may be false.
func (s *Sightings) Learn(e *Epoch) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.later == nil {
		s.later = map[sighting]*Epoch{}
	}
	s.later[sighting{e.Number, e.encoded()}] = e
}

// Claim notes the epoch that a peer says it is in. Pass only keys of known committees, or the map has no bound.
func (s *Sightings) Claim(key ed25519.PublicKey, number int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.reached == nil {
		s.reached = map[string]int{}
	}
	s.reached[string(key)] = max(s.reached[string(key)], number)
}

// After returns the known epochs that are later than own, the latest first, and forgets the others.
func (s *Sightings) After(own *Epoch) []*Epoch {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	maps.DeleteFunc(s.later, func(_ sighting, e *Epoch) bool { return e.Number <= own.Number })
	return slices.SortedFunc(maps.Values(s.later), func(a, b *Epoch) int { return b.Number - a.Number })
}

// HasEnded reports whether a correct validator is certain to have left the node's epoch.
func (s *Sightings) HasEnded(own *Epoch) bool {
	witnesses := append(s.After(own), own)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	hasLeft := func(e *Epoch) bool { return s.weighFrom(e, own.Number+1) > e.F }
	return s.begun > own.Number || slices.ContainsFunc(witnesses, hasLeft)
}

// HasQuorum reports whether a quorum of an epoch's members has reached it. More than f of
// them are correct, and can give all earlier epochs to the rest.
func (s *Sightings) HasQuorum(e *Epoch) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.weighFrom(e, e.Number) >= e.Quorum()
}

// weighFrom weighs the members of a committee that claim an epoch, or a later one.
func (s *Sightings) weighFrom(committee *Epoch, number int) int64 {
	return committee.Weigh(func(m Member) bool { return s.reached[string(m.PublicKey())] >= number })
}
