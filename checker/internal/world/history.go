package world

import "casanova/checker/internal/history"

// ClientHistory is what clients have asked and been told so far.
func (w *World) ClientHistory() []history.Operation { return w.operations }
