package alert

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/readable"
	"riffle/daemon/internal/wakeup"
)

const (
	shortestRetry, longestRetry = 250 * time.Millisecond, 30 * time.Second
	// longestWish caps Retry-After, so that a wrong header cannot silence a receiver for days.
	longestWish = time.Hour
)

// deliver is one receiver's goroutine.
func (o *Outbox) deliver(ctx context.Context, q *queue) {
	for retry := shortestRetry; ctx.Err() == nil; {
		r, taken, next := o.take(q, time.Now())
		if taken == nil {
			wait(ctx, q.wake, next)
			continue
		}
		err := r.Try(ctx, compose(taken))
		if err != nil && ctx.Err() != nil {
			return
		}
		if o.settle(q, taken, err, time.Now()) {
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
	for _, e := range q.entries {
		if e.Due.After(now) && !o.closing {
			next = wakeup.Sooner(next, e.Due)
		} else if taken == nil || !taken[0].Due.IsZero() && !e.Due.IsZero() && e.Message.Spec == taken[0].Message.Spec {
			taken, e.sending = append(taken, e), true
			if of := (countOf{e.Message.Spec, e.owner}); q.counts[of] == e {
				delete(q.counts, of)
			}
		}
	}
	return q.Receiver, taken, next
}

func compose(taken []*entry) *Message {
	m := taken[len(taken)-1].Message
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
	logger := o.logger.With(zap.String("receiver", q.Name))
	_, permanent := errors.AsType[permanentError](err)
	switch {
	case err == nil:
		q.status.Sent++
		if q.status.Error != "" {
			logger.Info("alerts are being delivered again")
		}
		q.status.Error = ""
	case permanent || now.Sub(taken[0].Made) > q.GiveUpAfter:
		m := compose(taken)
		q.status.Failures++
		q.status.Lost += uint64(m.Count)
		q.status.Error = err.Error()
		logger.Error("an alert is given up on", zap.String("id", m.ID), zap.Int("count", m.Count), zap.Error(err))
	default:
		if q.status.Error == "" || now.Sub(q.warned) > time.Minute {
			logger.Warn("an alert could not be delivered, and is tried again", zap.Int("waiting", len(q.entries)), zap.Error(err))
			q.warned = now
		}
		q.status.Failures++
		q.status.Error = err.Error()
		o.settled.Notify()
		return false
	}
	o.remove(q, taken)
	o.settled.Notify()
	return true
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
