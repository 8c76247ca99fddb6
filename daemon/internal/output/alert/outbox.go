package alert

import (
	"context"
	"os"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/violation"
)

const (
	// window is the period of Receiver.Burst.
	window = time.Minute
	// A storm's first count is sent this soon. Each further one waits twice as long, up to a window.
	firstCount = 5 * time.Second
)

// storm is one spec's recent share of one receiver.
type storm struct {
	began time.Time // the window
	sent  int
	delay time.Duration
	due   time.Time
}

// queue is one receiver's part of the outbox.
type queue struct {
	Receiver
	wake wakeup.Signal
	stop context.CancelFunc
	// entries wait to be sent, in their order.
	entries []*entry
	storms  map[string]*storm
	counts  map[countOf]*entry
	status  Status
	warned  time.Time
	firing
}

func newQueue() *queue {
	return &queue{wake: wakeup.New(), storms: map[string]*storm{}, counts: map[countOf]*entry{}, firing: newFiring()}
}

// countOf finds the count that is still growing for a spec and a partition.
type countOf struct {
	spec  string
	owner int
}

// Status is a receiver's health.
type Status struct {
	Name string `json:"name"`
	Type string `json:"type"`
	// Waiting and Sent count messages. Folded and Lost count violations: those
	// that were sent as a count, and those that were given up on.
	Waiting  int    `json:"waiting"`
	Sent     uint64 `json:"sent"`
	Failures uint64 `json:"failures"`
	Folded   uint64 `json:"folded"`
	Lost     uint64 `json:"lost"`
	// Firing counts delivered messages that may yet be resolved or sent again, and Forgotten those that there was no room for.
	Firing    int    `json:"firing"`
	Forgotten uint64 `json:"forgotten"`
	Error     string `json:"error,omitempty"`
}

// Outbox holds messages until they are delivered. It is safe for concurrent use.
type Outbox struct {
	logger  *zap.Logger
	host    string
	senders sync.WaitGroup
	settled wakeup.Signal

	mu      sync.Mutex
	queues  []*queue
	deleted map[int][]string // by owner
	serial  int64
	closing bool
	// share is the bytes that all waiting messages may take, or zero for any number.
	share int
}

// NewOutbox returns an outbox without receivers.
func NewOutbox(logger *zap.Logger) *Outbox {
	host, _ := os.Hostname() // a label is left empty without one
	return &Outbox{logger: logger, host: host, settled: wakeup.New(), deleted: map[int][]string{}}
}

// Configure changes the receivers. What waits for one goes to the new one of its name.
func (o *Outbox) Configure(receivers []Receiver) {
	o.mu.Lock()
	defer o.mu.Unlock()
	old := o.queues
	o.queues = nil
	for _, r := range receivers {
		var q *queue
		if at := slices.IndexFunc(old, func(q *queue) bool { return q.Name == r.Name }); at >= 0 {
			q = old[at]
			old = slices.Delete(old, at, at+1)
		} else {
			q = newQueue()
			ctx, stop := context.WithCancel(context.Background())
			q.stop = stop
			o.senders.Go(func() { o.deliver(ctx, q) })
		}
		q.Receiver = r
		o.queues = append(o.queues, q)
		o.review(q)
	}
	for _, q := range old {
		q.stop()
		if len(q.entries) > 0 {
			o.warnOfOrphans(q.Name, len(q.entries))
			o.remove(q, slices.Clone(q.entries))
		}
		o.forget(q, slices.Clone(q.delivered))
	}
}

func (o *Outbox) warnOfOrphans(receiver string, messages int) {
	o.logger.Warn("undelivered alerts are dropped, for their receiver is no longer configured",
		zap.String("receiver", receiver), zap.Int("messages", messages))
}

// Add queues a violation for the receivers that want it. It never waits for one.
func (o *Outbox) Add(owner int, v *violation.Violation) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, q := range o.queues {
		if q.wants(v) {
			o.add(q, owner, v, time.Now())
		}
	}
}

func (o *Outbox) add(q *queue, owner int, v *violation.Violation, now time.Time) {
	s := q.storms[v.Spec]
	if s == nil || now.Sub(s.began) > 2*window {
		s = &storm{began: now}
		q.storms[v.Spec] = s
	} else if now.Sub(s.began) > window {
		s.began = now
		s.sent = 0
	}
	if s.sent < q.Burst && len(q.entries) < q.Capacity && o.hasRoom(q) {
		s.sent++
		e := &entry{Made: now, owner: owner}
		q.fold(e, v)
		o.push(q, e)
		return
	}
	q.status.Folded++
	if e := q.counts[countOf{v.Spec, owner}]; e != nil {
		q.fold(e, v)
		return
	}
	if !s.due.After(now) {
		s.delay = min(max(2*s.delay, firstCount), window)
		s.due = now.Add(s.delay)
		o.logger.Warn("too many alerts: the rest are sent as a count, and the log has every one",
			zap.String("receiver", q.Name), zap.String("spec", v.Spec))
	}
	e := &entry{Made: now, Due: s.due, owner: owner}
	q.fold(e, v)
	q.counts[countOf{v.Spec, owner}] = e
	o.push(q, e)
}

// push queues a new entry.
func (o *Outbox) push(q *queue, e *entry) {
	o.name(e, waitingPrefix, q)
	q.entries = append(q.entries, e)
	q.wake.Notify()
}

// remove takes entries out of the queue for good.
func (o *Outbox) remove(q *queue, done []*entry) {
	q.entries = without(q.entries, done)
	for _, e := range done {
		o.discard(q, e)
	}
}

// discard is for an entry that is in none of the queue's lists any more.
func (o *Outbox) discard(q *queue, e *entry) {
	q.unindex(e)
	o.unstore(e)
}

// Status returns each receiver's.
func (o *Outbox) Status() []Status {
	o.mu.Lock()
	defer o.mu.Unlock()
	list := make([]Status, len(o.queues))
	for i, q := range o.queues {
		list[i] = q.status
		list[i].Name = q.Name
		list[i].Type = q.Type
		list[i].Waiting = len(q.entries)
		list[i].Firing = len(q.delivered)
	}
	return list
}
