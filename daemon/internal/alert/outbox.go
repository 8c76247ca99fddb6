package alert

import (
	"context"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/wakeup"
	"riffle/daemon/violation"
)

const (
	keyPrefix = "outbox/"
	// window is the period of Receiver.Burst.
	window = time.Minute
	// A storm's first count is sent this soon. Each further one waits twice as long, up to a window.
	firstCount = 5 * time.Second
)

// entry is a message that waits. It is stored.
type entry struct {
	Message Message   `json:"message"`
	Made    time.Time `json:"made"`
	// Due is set for a count, which grows until then and until it is sent.
	Due time.Time `json:"due,omitzero"`

	key string
	// owner is the partition whose checkpoint has the entry.
	owner int
	// bytes is about what the entry takes, or zero until that is needed.
	bytes           int
	sending         bool
	stored, unsaved bool
}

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
	wake    wakeup.Signal
	stop    context.CancelFunc
	entries []*entry
	storms  map[string]*storm
	counts  map[countOf]*entry
	status  Status
	warned  time.Time
}

func newQueue() *queue {
	return &queue{wake: wakeup.New(), storms: map[string]*storm{}, counts: map[countOf]*entry{}}
}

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
	Error    string `json:"error,omitempty"`
}

// Outbox holds messages until they are delivered. It is safe for concurrent use.
type Outbox struct {
	logger  *zap.Logger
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
	return &Outbox{logger: logger, settled: wakeup.New(), deleted: map[int][]string{}}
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
		q.Receiver, o.queues = r, append(o.queues, q)
	}
	for _, q := range old {
		q.stop()
		if len(q.entries) > 0 {
			o.abandon(q.Name, len(q.entries))
			o.remove(q, slices.Clone(q.entries))
		}
	}
}

func (o *Outbox) abandon(receiver string, messages int) {
	o.logger.Warn("undelivered alerts are dropped, for their receiver is no longer configured", zap.String("receiver", receiver), zap.Int("messages", messages))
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
		s.began, s.sent = now, 0
	}
	if s.sent < q.Burst && len(q.entries) < q.Capacity && o.hasRoom(q) {
		s.sent++
		o.push(q, &entry{Message: Message{*v, 1}, Made: now, owner: owner})
		return
	}
	q.status.Folded++
	if e := q.counts[countOf{v.Spec, owner}]; e != nil {
		e.Message, e.unsaved = Message{*v, e.Message.Count + 1}, true
		return
	}
	if !s.due.After(now) {
		s.delay = min(max(2*s.delay, firstCount), window)
		s.due = now.Add(s.delay)
		o.logger.Warn("too many alerts: the rest are sent as a count, and the log has every one", zap.String("receiver", q.Name), zap.String("spec", v.Spec))
	}
	e := &entry{Message: Message{*v, 1}, Made: now, Due: s.due, owner: owner}
	q.counts[countOf{v.Spec, owner}] = e
	o.push(q, e)
}

func (o *Outbox) push(q *queue, e *entry) {
	o.serial = max(o.serial+1, e.Made.UnixNano())
	e.key, e.unsaved = fmt.Sprintf("%s%s/%016x", keyPrefix, url.PathEscape(q.Name), o.serial), true
	q.entries = append(q.entries, e)
	q.wake.Notify()
}

func (o *Outbox) remove(q *queue, done []*entry) {
	q.entries = slices.DeleteFunc(q.entries, func(e *entry) bool {
		gone := slices.Contains(done, e)
		if gone && e.stored {
			o.deleted[e.owner] = append(o.deleted[e.owner], e.key)
		}
		return gone
	})
}

// Save adds what changed among an owner's messages since the last Save.
func (o *Outbox) Save(owner int, c *checkpoint.Changes) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, key := range o.deleted[owner] {
		c.Delete(key)
	}
	delete(o.deleted, owner)
	for _, q := range o.queues {
		for _, e := range q.entries {
			if e.owner == owner && e.unsaved {
				checkpoint.PutJSON(c, e.key, e)
				e.stored, e.unsaved = true, false
			}
		}
	}
}

// Load takes up an owner's saved messages. It follows Configure.
func (o *Outbox) Load(owner int, r checkpoint.Reader) error {
	var loaded []*entry
	for _, key := range r.Keys(keyPrefix) {
		e := &entry{key: key, owner: owner, stored: true}
		if _, err := checkpoint.GetJSON(r, key, e); err != nil {
			return err
		}
		loaded = append(loaded, e)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	orphans := map[string]int{}
	for _, e := range loaded {
		name, _, _ := strings.Cut(strings.TrimPrefix(e.key, keyPrefix), "/")
		if at := slices.IndexFunc(o.queues, func(q *queue) bool { return url.PathEscape(q.Name) == name }); at >= 0 {
			o.queues[at].entries = append(o.queues[at].entries, e)
			o.queues[at].wake.Notify()
		} else {
			o.deleted[owner] = append(o.deleted[owner], e.key)
			orphans[name]++
		}
	}
	for name, messages := range orphans {
		o.abandon(name, messages)
	}
	return nil
}

// Release leaves an owner's messages to whoever loads its checkpoint.
func (o *Outbox) Release(owner int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, q := range o.queues {
		q.entries = slices.DeleteFunc(q.entries, func(e *entry) bool { return e.owner == owner })
		maps.DeleteFunc(q.counts, func(of countOf, _ *entry) bool { return of.owner == owner })
	}
	delete(o.deleted, owner)
}

// Status returns each receiver's.
func (o *Outbox) Status() []Status {
	o.mu.Lock()
	defer o.mu.Unlock()
	list := make([]Status, len(o.queues))
	for i, q := range o.queues {
		list[i] = q.status
		list[i].Name, list[i].Type, list[i].Waiting = q.Name, q.Type, len(q.entries)
	}
	return list
}
