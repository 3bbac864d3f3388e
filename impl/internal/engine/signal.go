package engine

// signal wakes all who wait on it. Its methods belong to the engine's
// goroutine; the channel may be handed to any.
type signal struct{ waiting chan struct{} }

func (s *signal) next() <-chan struct{} {
	if s.waiting == nil {
		s.waiting = make(chan struct{})
	}
	return s.waiting
}

func (s *signal) awaited() bool { return s.waiting != nil }

func (s *signal) raise() {
	if s.waiting != nil {
		close(s.waiting)
		s.waiting = nil
	}
}
