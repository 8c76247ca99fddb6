package alert

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/violation"
	"riffle/engine"
)

const (
	// maxFiring is how many delivered messages a receiver's queue keeps. At the default burst that is eight hours of one spec's storm.
	maxFiring = 10_000
	// maxTimeoutsOfCount keeps a count's stored form to 200 kB. A larger count is never resolved.
	maxTimeoutsOfCount = 10_000
)

// firing is the part of a queue that outlasts delivery.
type firing struct {
	// delivered are the entries that fire at the receiver, oldest first.
	delivered []*entry
	// byTimeout finds an entry, waiting or delivered, by the id of one of its timeouts.
	byTimeout  map[string]*entry
	nextRepeat time.Time
}

func newFiring() firing { return firing{byTimeout: map[string]*entry{}} }

func (f *firing) index(e *entry) {
	for id := range e.Timeouts {
		f.byTimeout[id] = e
	}
}

func (f *firing) unindex(e *entry) {
	for id := range e.Timeouts {
		delete(f.byTimeout, id)
	}
}

// firingOf returns the delivered entries that keep an alert firing.
func (f *firing) firingOf(alert string) []*entry {
	return those(f.delivered, func(e *entry) bool { return e.alert == alert })
}

// fold makes a violation the latest of a waiting entry's.
func (q *queue) fold(e *entry, v *violation.Violation) {
	e.Message = Message{Violation: *v, Count: e.Message.Count + 1}
	e.Uncleared++
	e.markChanged()
	canRecover := v.Kind == string(engine.Timeout) && q.IsToldOfRecoveries()
	if !canRecover || len(e.Timeouts) == maxTimeoutsOfCount || q.byTimeout[v.ID] != nil {
		return
	}
	if e.Timeouts == nil {
		e.Timeouts = map[string]struct{}{}
	}
	e.Timeouts[v.ID] = struct{}{}
	q.byTimeout[v.ID] = e
}

// alertOf names what a delivered entry fires at the receiver.
func (q *queue) alertOf(e *entry) string {
	if q.repeater() == nil {
		return e.Message.ID
	}
	m := e.Message
	m.host = e.Host
	return q.repeater().alertOf(&m)
}

// noteDelivery keeps the entries of a message that the receiver took, if more is to be said of it.
func (o *Outbox) noteDelivery(q *queue, taken []*entry, now time.Time) {
	if taken[0].stage() == resolution || !q.IsToldOfRecoveries() {
		o.remove(q, taken)
		return
	}
	m := o.compose(taken)
	// A partition may have been released meanwhile.
	taken = those(taken, func(e *entry) bool { return slices.Contains(q.entries, e) })
	if len(taken) == 0 {
		return
	}
	q.entries = without(q.entries, taken)
	for _, e := range taken {
		o.unstore(e)
		o.name(e, firingPrefix, q)
		e.Message = *m
		e.Host = m.host
		e.bytes = 0
		e.Due = time.Time{}
		e.Delivered = now
		e.sending = false
		e.alert = q.alertOf(e)
	}
	if len(q.delivered) == 0 {
		q.nextRepeat = now.Add(repeatEvery)
	}
	q.delivered = append(q.delivered, taken...)
	o.dropNeedless(q, taken[0].alert)
	for _, e := range q.firingOf(taken[0].alert) {
		o.resolveIfCleared(q, e, now)
	}
	o.makeRoom(q)
}

// dropNeedless forgets those of an alert's entries that can change nothing at the receiver any more.
func (o *Outbox) dropNeedless(q *queue, alert string) {
	entries := q.firingOf(alert)
	lasting := those(entries, func(e *entry) bool { return !e.canClear() })
	switch {
	case len(lasting) == 0:
	case q.repeater() == nil:
		o.forget(q, entries)
	default:
		// The alert fires until the newest of those ends, whatever becomes of older entries.
		o.forget(q, entries[:slices.Index(entries, lasting[len(lasting)-1])])
	}
}

func (o *Outbox) makeRoom(q *queue) {
	for len(q.delivered) > maxFiring || len(q.delivered) > 1 && !o.hasRoomForFiring(q) {
		const warnEvery = 1000
		if q.status.Forgotten%warnEvery == 0 {
			o.logger.Warn("too many alerts are firing: the oldest will be neither resolved nor sent again", zap.String("receiver", q.Name))
		}
		q.status.Forgotten++
		oldest := q.delivered[0]
		if q.repeater() == nil {
			o.forget(q, q.firingOf(oldest.alert)) // or the rest of a count would resolve it
		} else {
			o.forget(q, []*entry{oldest})
		}
	}
}

func (o *Outbox) forget(q *queue, entries []*entry) {
	q.delivered = without(q.delivered, entries)
	for _, e := range entries {
		o.discard(q, e)
	}
}

// review follows a change of the receiver's configuration.
func (o *Outbox) review(q *queue) {
	if !q.IsToldOfRecoveries() {
		o.forget(q, slices.Clone(q.delivered))
	}
	resolutions := those(q.entries, func(e *entry) bool { return e.stage() == resolution })
	for _, e := range slices.Concat(q.delivered, resolutions) {
		e.alert = q.alertOf(e)
	}
	q.wake.Notify()
}

// Resolve clears a timeout for the receivers that were told of it, and want to hear of recoveries.
func (o *Outbox) Resolve(r *overdue.Recovery, now time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, q := range o.queues {
		e := q.takeTimeout(r.ID)
		if e == nil {
			continue
		}
		e.Uncleared--
		e.Recovery = r
		o.resolveIfCleared(q, e, now)
	}
}

// Abandon says that a timeout can no longer recover.
func (o *Outbox) Abandon(id string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, q := range o.queues {
		e := q.takeTimeout(id)
		if e != nil && e.stage() != waiting {
			o.dropNeedless(q, e.alert)
		}
	}
}

// takeTimeout takes an id from its entry, which it returns. That is nil if there is none.
func (q *queue) takeTimeout(id string) *entry {
	e := q.byTimeout[id]
	if e != nil {
		delete(q.byTimeout, id)
		delete(e.Timeouts, id)
		e.markChanged()
	}
	return e
}

// resolveIfCleared ends an entry whose violations have all recovered. The last one of an alert tells the receiver.
func (o *Outbox) resolveIfCleared(q *queue, e *entry, now time.Time) {
	if e.stage() != resolution {
		return
	}
	if len(q.firingOf(e.alert)) > 1 {
		o.forget(q, []*entry{e})
		return
	}
	q.delivered = without(q.delivered, []*entry{e})
	e.Made = now
	e.markChanged()
	q.entries = append(q.entries, e)
	q.wake.Notify()
}

// dropOutdatedResolutions is for an alert that has fired again while its resolution waited behind that message.
func (o *Outbox) dropOutdatedResolutions(q *queue) {
	if q.repeater() == nil {
		return
	}
	for len(q.entries) > 0 {
		// Counts that are not due yet may be ahead of it.
		next := slices.IndexFunc(q.entries, func(e *entry) bool { return e.Due.IsZero() })
		if next < 0 || q.entries[next].stage() != resolution || len(q.firingOf(q.entries[next].alert)) == 0 {
			return
		}
		o.remove(q, []*entry{q.entries[next]})
	}
}
