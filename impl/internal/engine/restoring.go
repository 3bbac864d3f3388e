package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"casanova/impl/core"
	"casanova/impl/internal/home"
	"casanova/spec"
)

// A validator that knows that it has lost blocks is restoring. Any one peer may
// hold the last of them, so it signs nothing until each has greeted it.

var errRestoring = errors.New("it is restoring, and signs nothing until every peer has shown what it signed before")

// beginRestoring does nothing if the validator is restoring already.
func (e *Engine) beginRestoring(cause string) {
	if !e.restoring {
		e.restoring = true
		e.config.Log.Warn("restoring: nothing is signed until every peer has answered", "cause", cause)
	}
}

// admit passes a peer's block to the core through take. If it is an own block that the DAG
// lacks, the validator begins restoring.
func (e *Engine) admit(from int, b *spec.Block, take func(int, *spec.Block) (core.Output, error)) (core.Output, error) {
	if e.screenReserved(b) {
		delete(e.deliveries, b.ID)
		return core.Output{}, nil
	}
	isLost := b.Creator == e.self && !e.has(b.ID)
	out, err := take(from, b)
	if isLost && err == nil && !slices.Contains(e.config.GiveUpOn, e.name(from)) {
		e.beginRestoring(e.name(from) + " has a block that this validator signed, and its data lacks")
	}
	return out, err
}

// compareWithMark begins restoring, at a start, if the mark shows that the store is not the latest.
func (e *Engine) compareWithMark() {
	e.mark = e.config.Mark
	switch {
	case e.mark.Restoring:
		e.beginRestoring("the directory was restored")
	case e.mark.Epoch > e.epoch.Number || e.lacksMarkedBlock():
		e.beginRestoring("the data lacks the last block that this validator signed")
	}
	e.sightings.Begun(e.mark.Epoch)
}

func (e *Engine) lacksMarkedBlock() bool {
	return e.mark.Epoch == e.epoch.Number && e.mark.Latest != "" && !e.has(e.mark.Latest)
}

// awaitedPeers names the peers that a restoring validator has yet to hear from.
func (e *Engine) awaitedPeers() (names []string) {
	for v, p := range e.peers {
		hasAnswered := (p.everGreeted || p.proof != nil) && len(p.lostOwnBlocks) == 0
		if v != e.self && !hasAnswered && !slices.Contains(e.config.GiveUpOn, e.name(v)) {
			names = append(names, e.name(v))
		}
	}
	return names
}

func (e *Engine) updateRestoring() {
	if !e.restoring || e.isKnownOver || len(e.awaitedPeers()) > 0 {
		return
	}
	// A member that joins in the next epoch was not asked, and may have this key's blocks of that epoch.
	e.restoring, e.mustRecoverAgain = false, true
	e.config.Log.Info("restored")
	if e.lacksMarkedBlock() {
		e.config.Log.Warn("no peer showed the last block that this validator signed; " +
			"it will be convicted if one has it")
	}
}

func (e *Engine) whyRestoring() error {
	return fmt.Errorf("%w; it waits for %s", errRestoring, strings.Join(e.awaitedPeers(), ", "))
}

// nextMark is the mark to save once this turn is durable.
func (e *Engine) nextMark() home.Mark {
	if e.restoring {
		return home.Mark{Epoch: e.mark.Epoch, Latest: e.mark.Latest, Restoring: true}
	}
	return home.Mark{Epoch: e.epoch.Number, Latest: e.core.Latest()}
}

// saveMark only warns of a failure, since the validator can run with nothing but its data writable.
func (e *Engine) saveMark(mark home.Mark) {
	if mark == e.mark {
		return
	}
	err := e.config.SaveMark(mark)
	// A failed write is tried again in the next turn only if the mark says that the validator is restoring.
	if err == nil || !mark.Restoring {
		e.mark = mark
	}
	if err != nil && !e.markFailed {
		e.config.Log.Warn("a later start may not notice a loss of data", "cause", err)
	}
	e.markFailed = err != nil
}
