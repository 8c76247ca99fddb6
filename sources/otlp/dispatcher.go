package otlp

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"riffle/sources"
)

const (
	// maxSenders have streams of their own, and each file counts as one. Any further ones share the stream sharedSender.
	maxSenders   = 4096
	sharedSender = "otlp/others"
	// listenerStream has no lines, and the gaps of all senders.
	listenerStream = "otlp"
)

// dispatcher hands the parts of requests to their senders, each part once. It lasts for one Run.
type dispatcher struct {
	*source
	ctx     context.Context
	sink    sources.Sink
	workers sync.WaitGroup
	started time.Time
	// retriesUntil is when exporters will have tried again what they could not send before started.
	retriesUntil time.Time
	unsent       *unsent

	// mu guards the rest, and the senders' state.
	mu      sync.Mutex
	senders map[string]*sender
	// known has all senders' receipts.
	known map[partID]holding
	// lastBacklog is when a request last had lines from the middle of a file.
	lastBacklog time.Time
}

// holding is a receipt with the sender whose position has it.
type holding struct {
	*receipt
	sender *sender
}

// ticket follows a request to its checkpoint.
type ticket struct {
	request *request
	// holdings are by part.
	holdings []holding
	unsaved  atomic.Int32
	// saved is closed, after release has been called, once all parts are checkpointed.
	saved   chan struct{}
	release func()
}

func (t *ticket) partSaved() {
	if t.unsaved.Add(-1) == 0 {
		t.release()
		close(t.saved)
	}
}

func newDispatcher(ctx context.Context, s *source, sink sources.Sink) *dispatcher {
	return &dispatcher{source: s, ctx: ctx, sink: sink, started: time.Now(), senders: map[string]*sender{}, known: map[partID]holding{}}
}

// open takes up the saved senders, and starts the streams.
func (d *dispatcher) open() error {
	saved := d.sink.Saved()
	positions := map[string]position{}
	var lastActive time.Time
	for name, data := range saved.Positions {
		p, err := unmarshalPosition(data)
		if err != nil {
			return fmt.Errorf("the saved position of %q cannot be used: %w", name, err)
		}
		positions[name] = p
		if p.active.After(lastActive) {
			lastActive = p.active
		}
	}
	if len(positions) > 0 {
		d.retriesUntil = d.started.Add(retryWait(d.started.Sub(lastActive), d.retryWindow))
	}

	d.unsent = newUnsent(d.sink.Open(listenerStream), d.retryWindow)
	var gap string
	if saved.First {
		gap = "what was sent before the source first listened is not known"
	}
	if err := sources.Gap(d.ctx, d.unsent.stream, gap); err != nil {
		return err
	}
	if time.Now().Before(d.retriesUntil) {
		// The last run may have ended as a backlog began. The first request will show that.
		d.unsent.awaitFiles(d.retriesUntil)
	}
	d.workers.Go(func() { d.unsent.run(d.ctx) })

	d.mu.Lock()
	defer d.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(positions)) {
		s := d.addSender(name, positions[name])
		for _, r := range s.receipts {
			d.known[r.id] = holding{r, s}
		}
		s.isUnsaved = true
		s.wake.notify()
	}
	return nil
}

// addSender needs mu.
func (d *dispatcher) addSender(name string, from position) *sender {
	s := &sender{dispatcher: d, name: name, stream: d.sink.Open(name), wake: newSignal(), position: from}
	s.isRetrying = time.Now().Before(d.retriesUntil)
	d.senders[name] = s
	d.workers.Go(func() { s.run(d.ctx) })
	return s
}

// submit queues a request that has records. A resend is queued too, with nothing left to send, so
// that it is answered only after the first: that may still be on its way to a checkpoint.
func (d *dispatcher) submit(r *request, release func()) *ticket {
	t := &ticket{request: r, saved: make(chan struct{}), release: release}
	// Under one lock every stream is behind before any has its part, and so the parts are merged by time.
	d.mu.Lock()
	defer d.mu.Unlock()
	parts := d.partsOf(r)
	t.unsaved.Store(int32(len(parts)))
	d.noteFiles(parts, time.Now())
	for _, p := range parts {
		h := d.holdingOf(p, r.isDated)
		t.holdings = append(t.holdings, h)
		h.sender.enqueue(job{part: p, receipt: h.receipt, ticket: t})
	}
	return t
}

// partsOf divides a request by file, unless a release that did not has left a receipt for it. It needs mu.
func (d *dispatcher) partsOf(r *request) (parts []*part) {
	for _, p := range r.parts {
		h, isKnown := d.known[p.id]
		isResend := isKnown && (r.isDated || !h.isAnswered)
		if p.byFile == nil || isResend {
			parts = append(parts, p)
		} else {
			parts = append(parts, p.byFile...)
		}
	}
	return parts
}

// noteFiles waits for the other files of a backlog that has just begun. Only one
// that follows a pause counts, or busy files would hold events back for ever. It needs mu.
func (d *dispatcher) noteFiles(parts []*part, now time.Time) {
	switch {
	case slices.ContainsFunc(parts, (*part).isInBacklog):
		if now.Sub(d.lastBacklog) > 3*longestTurn {
			d.unsent.awaitFiles(now.Add(d.turnWait()))
		}
		d.lastBacklog = now
	case d.lastBacklog.IsZero():
		d.unsent.awaitNoFiles()
	}
}

func (d *dispatcher) turnWait() time.Duration { return min(longestTurn, d.retryWindow) }

// holdingOf needs mu.
func (d *dispatcher) holdingOf(p *part, isDated bool) holding {
	h, isKnown := d.known[p.id]
	if !isKnown {
		h = holding{&receipt{id: p.id}, d.senderOf(p)}
		d.known[p.id] = h
	}
	// A heartbeat without a time is the same each time. Its client has no cause to resend one that was answered.
	if !isDated && h.isAnswered {
		h.sent = 0
	}
	h.isAnswered = false
	h.sender.renew(h.receipt)
	for _, dropped := range h.sender.trim(len(d.senders)) {
		delete(d.known, dropped.id)
	}
	return h
}

// senderOf needs mu.
func (d *dispatcher) senderOf(p *part) *sender {
	name := p.sender
	if d.senders[name] == nil && len(d.senders) >= maxSenders {
		d.sink.Drop("too_many_senders", len(p.records))
		name = sharedSender
	}
	if d.senders[name] == nil {
		// One that was forgotten must not count its undated requests from where it did before.
		return d.addSender(name, position{undated: rand.Uint64()})
	}
	return d.senders[name]
}

// answered comes before the 200 is written, since the client's next request may follow that at once.
func (d *dispatcher) answered(t *ticket) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, h := range t.holdings {
		h.isAnswered = true
		// This decides whether the next one like it counts, so it cannot wait to be saved with that.
		if !t.request.isDated {
			h.sender.isUnsaved = true
			h.sender.wake.notify()
		}
	}
}

// forget ends a sender unless it has work, and reports whether it did.
func (d *dispatcher) forget(s *sender) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(s.queue) > 0 {
		return false
	}
	for _, r := range s.receipts {
		delete(d.known, r.id)
	}
	delete(d.senders, s.name)
	s.stream.Close()
	return true
}

// signal wakes one goroutine, and is never missed.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) notify() {
	select {
	case s <- struct{}{}:
	default:
	}
}
