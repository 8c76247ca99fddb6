package syslog

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"riffle/sources"
	"riffle/sources/internal/classic"
)

// server is one Run. All its sockets feed one stream, in the order of arrival.
type server struct {
	*source
	sink     sources.Sink
	parser   parser
	messages chan queuedMessage
	slots    chan struct{}
	workers  sync.WaitGroup
	fail     context.CancelCauseFunc
	// overflows count the datagrams that the kernel has dropped since they were last called.
	overflows []func() int
}

// queuedMessage is a message with the time of its arrival, which need not be its own.
type queuedMessage struct {
	*classic.Message
	arrived time.Time
}

// addTo keeps b.Written at the latest arrival. Messages of different sockets may be queued out of order.
func (m queuedMessage) addTo(b *sources.Batch) {
	m.AddTo(b)
	if m.arrived.After(b.Written) {
		b.Written = m.arrived
	}
}

func (s *source) Run(parent context.Context, sink sources.Sink) error {
	const queued = 1024
	ctx, fail := context.WithCancelCause(parent)
	v := &server{
		source:   s,
		sink:     sink,
		parser:   newParser(),
		messages: make(chan queuedMessage, queued),
		slots:    make(chan struct{}, s.maxConnections),
		fail:     fail,
	}
	defer func() {
		fail(nil)
		v.workers.Wait()
		sink.Drop("stopped", len(v.messages))
	}()
	for _, a := range s.addresses {
		if err := v.listen(ctx, a); err != nil {
			return err
		}
	}
	stream := sink.Open("syslog")
	defer stream.Close()
	if err := sources.Gap(ctx, stream, "what was sent before the source listened is lost"); err != nil {
		return err
	}
	sink.Ready()
	epoch := rand.Uint64()
	next := int64(1)
	for {
		b, err := stream.Batch(ctx)
		if err != nil {
			return context.Cause(ctx)
		}
		v.fill(ctx, b)
		b.Epoch = epoch
		b.First = next
		next += int64(len(b.Lines))
		stream.Send(b)
	}
}

// fill waits for a message, and adds those that wait behind it. At the end it takes all.
func (v *server) fill(ctx context.Context, b *sources.Batch) {
	select {
	case m := <-v.messages:
		m.addTo(b)
	case <-ctx.Done():
		v.workers.Wait()
	}
	for len(v.messages) > 0 && (ctx.Err() != nil || !classic.Full(b)) {
		(<-v.messages).addTo(b)
	}
	b.More = len(v.messages) > 0
	for _, overflow := range v.overflows {
		n := overflow()
		if n > 0 {
			v.sink.Drop("udp_overflow", n)
			b.Gap = "datagrams came faster than they were read"
		}
	}
}

// deliver queues a frame's message. One with a faulty header is counted, and still judged.
func (v *server) deliver(ctx context.Context, frame []byte, cut bool, came arrival) {
	m, found := v.parser.parse(frame, came)
	if m == nil {
		return
	}
	if found != noFault {
		v.sink.Drop(string(found), 1)
	}
	m.Cut = cut
	queued := queuedMessage{m, came.at}
	// While there is room, the message is taken even if ctx has ended.
	select {
	case v.messages <- queued:
		return
	default:
	}
	select {
	case v.messages <- queued:
	case <-ctx.Done():
		v.sink.Drop("stopped", 1)
	}
}
