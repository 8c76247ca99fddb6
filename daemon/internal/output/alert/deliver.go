package alert

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/text/readable"
)

const (
	shortestRetry, longestRetry = 250 * time.Millisecond, 30 * time.Second
	// longestWish caps Retry-After, so that a wrong header cannot silence a receiver for days.
	longestWish = time.Hour
)

// deliver is one receiver's goroutine.
func (o *Outbox) deliver(ctx context.Context, q *queue) {
	for retry := shortestRetry; ctx.Err() == nil; {
		isDone, err := o.attempt(ctx, q)
		if isDone {
			retry = shortestRetry
			continue
		}
		pause := retry/2 + rand.N(retry/2)
		if later, ok := errors.AsType[laterError](err); ok {
			pause = max(pause, min(later.after, longestWish))
		}
		wait(ctx, nil, time.Now().Add(pause))
		retry = min(2*retry, longestRetry)
	}
}

// attempt sends what is due, or else waits until something may be. It reports whether to go on without a pause.
func (o *Outbox) attempt(ctx context.Context, q *queue) (isDone bool, err error) {
	r, alerts, nextRepeat := o.takeRepeats(q, time.Now())
	if alerts != nil {
		err = repeat(ctx, &r, alerts)
		if ctx.Err() == nil {
			o.settleRepeats(q, err, time.Now())
		}
		return true, err // a repeat has its own pace, and must not hold up a new message
	}
	r, taken, next := o.take(q, time.Now())
	if taken == nil {
		wait(ctx, q.wake, wakeup.Sooner(next, nextRepeat))
		return true, nil
	}
	err = r.Try(ctx, o.messageOf(taken))
	if err != nil && ctx.Err() != nil {
		return false, err
	}
	isDone = o.settle(q, taken, err, time.Now())
	return isDone, err
}

func repeat(ctx context.Context, r *Receiver, alerts []firingAlert) error {
	const atOnce = 64 // as Prometheus does
	for some := range slices.Chunk(alerts, atOnce) {
		limited, cancel := context.WithTimeout(ctx, r.Timeout)
		err := r.repeater().repeat(limited, some)
		cancel()
		if err != nil {
			return err
		}
	}
	return nil
}

func wait(ctx context.Context, wake wakeup.Signal, until time.Time) {
	var timer <-chan time.Time
	if !until.IsZero() {
		timer = time.After(time.Until(until))
	}
	select {
	case <-ctx.Done():
	case <-wake:
	case <-timer:
	}
}

// take returns the entries of the next message, or else when one is due. All of
// a spec's counts go as one, and a message that failed goes again as it was.
func (o *Outbox) take(q *queue, now time.Time) (r Receiver, taken []*entry, next time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, e := range q.entries {
		if e.sending {
			taken = append(taken, e)
		}
	}
	if taken != nil {
		return q.Receiver, taken, next
	}
	o.dropOutdatedResolutions(q)
	for _, e := range q.entries {
		if e.Due.After(now) && !o.closing {
			next = wakeup.Sooner(next, e.Due)
			continue
		}
		if taken != nil && !e.goesWith(taken[0]) {
			continue
		}
		e.sending = true
		taken = append(taken, e)
		if of := (countOf{e.Message.Spec, e.owner}); q.counts[of] == e {
			delete(q.counts, of)
		}
	}
	return q.Receiver, taken, next
}

func (o *Outbox) messageOf(taken []*entry) *Message {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.compose(taken)
}

// compose returns the one message for some entries.
func (o *Outbox) compose(taken []*entry) *Message {
	last := taken[len(taken)-1]
	m := last.Message
	m.host = cmp.Or(last.Host, o.host)
	if last.stage() == resolution {
		m = m.resolvedBy(last.Recovery)
		return &m
	}
	m.Count = 0
	for _, e := range taken {
		m.Count += e.Message.Count
	}
	if m.Count > 1 {
		sum := sha256.Sum256(fmt.Append(nil, m.ID, m.Count))
		m.ID = fmt.Sprintf("%x", sum[:8])
		m.Reason = fmt.Sprintf("%s more violations, all in Riffle's log. The latest: %s", readable.Number(m.Count), m.Reason)
	}
	return &m
}

// settle records an attempt, and reports whether the message is done with.
func (o *Outbox) settle(q *queue, taken []*entry, err error, now time.Time) (done bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	defer o.settled.Notify()
	_, permanent := errors.AsType[permanentError](err)
	switch {
	case err == nil:
		q.status.Sent++
		o.noteSuccess(q)
		o.noteDelivery(q, taken, now)
	case permanent || now.Sub(taken[0].Made) > q.GiveUpAfter:
		m := o.compose(taken)
		q.status.Failures++
		q.status.Lost += uint64(m.Count)
		q.status.Error = err.Error()
		o.logger.Error("an alert is given up on",
			zap.String("receiver", q.Name), zap.String("id", m.ID), zap.Int("count", m.Count), zap.Error(err))
		o.remove(q, taken)
	default:
		o.noteFailure(q, err, now)
		return false
	}
	return true
}

func (o *Outbox) noteSuccess(q *queue) {
	if q.status.Error != "" {
		o.logger.Info("alerts are being delivered again", zap.String("receiver", q.Name))
	}
	q.status.Error = ""
}

func (o *Outbox) noteFailure(q *queue, err error, now time.Time) {
	if q.status.Error == "" || now.Sub(q.warned) > time.Minute {
		o.logger.Warn("an alert could not be delivered, and is tried again",
			zap.String("receiver", q.Name), zap.Int("waiting", len(q.entries)), zap.Error(err))
		q.warned = now
	}
	q.status.Failures++
	q.status.Error = err.Error()
}

// Close gives receivers that are not failing a while to take what waits, and
// then stops. It returns the number of messages left.
func (o *Outbox) Close(grace time.Duration) (left int) {
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	o.mu.Lock()
	o.closing = true
	for _, q := range o.queues {
		q.wake.Notify()
	}
	o.mu.Unlock()
	for ctx.Err() == nil && slices.ContainsFunc(o.Status(), func(s Status) bool { return s.Waiting > 0 && s.Error == "" }) {
		wait(ctx, o.settled, time.Time{})
	}
	o.mu.Lock()
	for _, q := range o.queues {
		q.stop()
	}
	o.mu.Unlock()
	o.senders.Wait()
	for _, s := range o.Status() {
		left += s.Waiting
	}
	return left
}
