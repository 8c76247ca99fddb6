package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/pipeline/wakeup"
)

// delivery has one of its fields set. A feed brings an inspection, then messages, and at last a failure.
type delivery struct {
	Inspection *Inspection
	Message    *message.Message
	Failure    error
}

// queuedBytes bounds the messages that wait for the worker. Beyond it and the client's window, they stay in the stream.
const queuedBytes = 2 << 20

// weight is what the delivery takes of queuedBytes.
func (d delivery) weight() int64 {
	if d.Message == nil {
		return 0
	}
	return int64(min(len(d.Message.Data), queuedBytes))
}

// Feed reads some partitions' messages and all progress, in the stream's order.
type Feed struct {
	deliveries chan delivery
	// space is what is left of queuedBytes.
	space *semaphore.Weighted
	// End makes it bring no more.
	End context.CancelFunc

	link     *Link
	wake     wakeup.Signal
	subjects map[string]int
}

// StartFeed looks for the landmarks, and then reads on at the message from.
func StartFeed(l *Link, partitions []int, from uint64, landmarks []Landmark, wake wakeup.Signal) *Feed {
	const queued = 256
	ctx, cancel := context.WithCancel(context.Background())
	f := &Feed{
		deliveries: make(chan delivery, queued), space: semaphore.NewWeighted(queuedBytes), End: cancel,
		link: l, wake: wake, subjects: map[string]int{l.progressSubject(): message.OfProgress},
	}
	for _, partition := range partitions {
		f.subjects[l.eventSubject(partition)] = partition
	}
	go func() {
		failure := f.run(ctx, from, landmarks)
		Pause(ctx, RetryAfter)
		_ = f.send(ctx, delivery{Failure: f.link.withDenial(failure)}) // unless the feed was cancelled
	}()
	return f
}

// HasDelivery reports whether receive would return at once.
func (f *Feed) HasDelivery() bool { return len(f.deliveries) > 0 }

// Receive waits for the next delivery.
func (f *Feed) Receive() delivery {
	d := <-f.deliveries
	f.space.Release(d.weight())
	return d
}

func (f *Feed) send(ctx context.Context, d delivery) error {
	if err := f.space.Acquire(ctx, d.weight()); err != nil {
		return err
	}
	select {
	case f.deliveries <- d:
		f.wake.Notify()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// run ends only with an error.
func (f *Feed) run(ctx context.Context, from uint64, landmarks []Landmark) error {
	stream, err := f.link.js.Stream(ctx, f.link.eventsStream())
	if err != nil {
		return err
	}
	found, err := inspectStream(ctx, stream, landmarks)
	if err != nil {
		return err
	}
	if err := f.send(ctx, delivery{Inspection: found}); err != nil {
		return err
	}
	settings := f.settings(max(from, found.First))
	if limit := stream.CachedInfo().Config.ConsumerLimits.InactiveThreshold; limit > 0 {
		settings.InactiveThreshold = min(settings.InactiveThreshold, limit)
	}
	consumer, err := f.link.createConsumer(ctx, stream, settings)
	if err != nil {
		return fmt.Errorf("no consumer of the stream %s can be created: %w", f.link.eventsStream(), err)
	}
	return f.pull(ctx, consumer)
}

// createConsumer leaves the last feed's consumer to expire, unless its place is needed. So a worker
// needs the permission to delete it only where consumers are limited.
func (l *Link) createConsumer(ctx context.Context, stream jetstream.Stream, settings jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	consumer, err := stream.CreateConsumer(ctx, settings)
	if hasCode(err, tooManyConsumers) {
		if last := l.lastConsumer.Swap(nil); last != nil {
			if err := stream.DeleteConsumer(ctx, *last); !errors.Is(err, jetstream.ErrConsumerNotFound) {
				l.Warn("a consumer that is no longer used could not be deleted", l.withDenial(err))
			}
			consumer, err = stream.CreateConsumer(ctx, settings)
		}
	}
	switch {
	case hasCode(err, tooManyConsumers):
		return nil, fmt.Errorf("%w: raise max_consumers to one for each worker", err)
	case errors.Is(err, jetstream.ErrConsumerMultipleFilterSubjectsNotSupported):
		return nil, fmt.Errorf("%w: %w", l.tooOld(), err)
	case err != nil:
		return nil, err
	}
	l.lastConsumer.Store(&consumer.CachedInfo().Name)
	return consumer, nil
}

func (f *Feed) settings(from uint64) jetstream.ConsumerConfig {
	settings := jetstream.ConsumerConfig{
		// Errors quote the name, and those that differ only in digits are warned of as one.
		Name: fmt.Sprint("riffle-", rand.Uint64()),

		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: from, AckPolicy: jetstream.AckNonePolicy,
		Replicas: 1, MemoryStorage: true, InactiveThreshold: 10 * time.Second,
	}
	if needsAll := len(f.subjects) > f.link.Partitions; needsAll {
		return settings
	}
	for subject := range f.subjects {
		settings.FilterSubjects = append(settings.FilterSubjects, subject)
	}
	return settings
}

func (f *Feed) pull(ctx context.Context, consumer jetstream.Consumer) error {
	// Workers publish every second, so silence means that the consumer is lost.
	const window, silence = 4 << 20, 3 * beatEvery
	var size jetstream.PullMessagesOpt = jetstream.PullMaxBytes(window)
	// The server gives each consumer its max_request_batch, and brings nothing for a request that is larger.
	if batch := consumer.CachedInfo().Config.MaxRequestBatch; batch > 0 {
		size = jetstream.PullMaxMessagesWithBytesLimit(batch, window)
	}
	messages, err := consumer.Messages(size, jetstream.PullExpiry(2*silence))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for count := uint64(1); ; count++ {
		m, err := messages.Next(jetstream.NextMaxWait(silence))
		if errors.Is(err, nats.ErrTimeout) {
			return fmt.Errorf("the consumer has brought nothing for %s: %w", silence, err)
		}
		if err != nil {
			return err
		}
		meta, err := m.Metadata()
		if err != nil || meta.Sequence.Consumer != count {
			return errors.New("a message was lost on its way")
		}
		received := &message.Message{Mark: message.Mark{Sequence: meta.Sequence.Stream, Stored: meta.Timestamp}, Partition: f.subjects[m.Subject()], Data: m.Data()}
		if err := f.send(ctx, delivery{Message: received}); err != nil {
			return err
		}
	}
}
