package engine

// signal wakes all who wait on it. Its methods belong to the engine's
// goroutine; the channel may be handed to any.
type signal struct{ waiting chan struct{} }

// subscribe returns a channel that the next broadcast closes.
func (s *signal) subscribe() <-chan struct{} {
	if s.waiting == nil {
		s.waiting = make(chan struct{})
	}
	return s.waiting
}

func (s *signal) hasSubscribers() bool { return s.waiting != nil }

func (s *signal) broadcast() {
	if s.waiting != nil {
		close(s.waiting)
		s.waiting = nil
	}
}
