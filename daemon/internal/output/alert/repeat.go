package alert

import (
	"slices"
	"time"
)

const (
	// repeatEvery is half of what Prometheus takes, so that one lost repeat still leaves one a minute.
	repeatEvery = 30 * time.Second
	// repeatAfterFailure has the alerts back soon after a receiver is.
	repeatAfterFailure = 5 * time.Second
)

// takeRepeats returns the alerts to send again, or else when that is due.
func (o *Outbox) takeRepeats(q *queue, now time.Time) (r Receiver, alerts []firingAlert, next time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if q.repeater() == nil || o.closing {
		return q.Receiver, nil, next
	}
	lifetime := q.repeater().lifetime()
	o.forget(q, those(q.delivered, func(e *entry) bool { return !e.Delivered.Add(lifetime).After(now) }))
	if len(q.delivered) == 0 {
		return q.Receiver, nil, next
	}
	// The upper bound is for a wall clock that was set back.
	if wait := q.nextRepeat.Sub(now); wait > 0 && wait <= repeatEvery {
		return q.Receiver, nil, q.nextRepeat
	}
	isTaken := map[string]bool{}
	for _, e := range slices.Backward(q.delivered) {
		if !isTaken[e.alert] {
			isTaken[e.alert] = true
			m := e.Message
			m.host = e.Host
			alerts = append(alerts, firingAlert{&m, e.Delivered})
		}
	}
	return q.Receiver, alerts, next
}

func (o *Outbox) settleRepeats(q *queue, err error, now time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err != nil {
		o.noteFailure(q, err, now)
		q.nextRepeat = now.Add(repeatAfterFailure)
		return
	}
	o.noteSuccess(q)
	q.nextRepeat = now.Add(repeatEvery)
}
