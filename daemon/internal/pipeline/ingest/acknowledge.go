package ingest

import "slices"

// acknowledgement is an admitted batch's Checkpointed.
type acknowledgement struct {
	source *source
	call   func()
}

// isDue reports whether the next barrier has all that will ever be saved of the batch.
// A source's positions are left out until it is announced.
func (a acknowledgement) isDue() bool {
	return a.source.isAnnounced || !slices.Contains(a.source.p.sources, a.source)
}

// IsAwaited reports whether a source waits for the next checkpoint, which should then be made at once.
func (p *Pipeline) IsAwaited() bool { return slices.ContainsFunc(p.owed, acknowledgement.isDue) }

// Acknowledge stands in for Barrier where there are no checkpoints.
func (p *Pipeline) Acknowledge() {
	for _, acknowledge := range p.takeOwed() {
		acknowledge()
	}
}

func (p *Pipeline) takeOwed() (due []func()) {
	var later []acknowledgement
	for _, a := range p.owed {
		if a.isDue() {
			due = append(due, a.call)
		} else {
			later = append(later, a)
		}
	}
	p.owed = later
	return due
}
