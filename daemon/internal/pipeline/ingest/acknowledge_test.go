package ingest

import (
	"context"
	"slices"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/sources"
)

// handle is a source whose sink the test uses itself.
type handle chan sources.Sink

func (h handle) Run(ctx context.Context, sink sources.Sink) error {
	h <- sink
	<-ctx.Done()
	return nil
}

func (b *bench) configureHandle() sources.Sink {
	h := make(handle)
	b.configure(Input{Source: h}, "x")
	return <-h
}

// push sends a batch that asks to be acknowledged, and pumps until it has been admitted.
func (b *bench) push(to sources.Stream, more bool, lines ...string) (isAcknowledged *bool) {
	b.Helper()
	batch, err := to.Batch(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	for _, line := range lines {
		batch.Lines = append(batch.Lines, []byte(line))
	}
	isAcknowledged = new(bool)
	batch.First, batch.More, batch.Position = int64(len(b.owed)), more, sources.Bytes("position")
	batch.Checkpointed = func() { *isAcknowledged = true }
	owed := len(b.owed)
	to.Send(batch)
	b.pumpUntil(func() bool { return len(b.owed) > owed })
	return isAcknowledged
}

func TestABatchIsAcknowledgedOnlyOnceItsPositionIsCommitted(t *testing.T) {
	b, saved := newBench(t), checkpoint.Memory{}
	sink := b.configureHandle()
	isAcknowledged := b.push(sink.Open("log"), false)
	saver := checkpoint.NewCheckpointer(time.Now(), time.Hour, wakeup.New(), func(changes checkpoint.Changes) error {
		if *isAcknowledged {
			t.Error("it was acknowledged before the commit")
		}
		saved.Apply(changes)
		return nil
	})
	if err := saver.Flush(time.Now(), b.Barrier); err != nil || *isAcknowledged || b.IsAwaited() {
		t.Fatal("a source that is not ready has no position saved, and yet it was acknowledged or awaited", err)
	}

	sink.Ready()
	b.pumpUntil(b.IsAwaited)
	if err := saver.Flush(time.Now(), b.Barrier); err != nil || !*isAcknowledged || saved.Get("stream/1/log") == nil || b.IsAwaited() {
		t.Errorf("acknowledged: %v, saved: %q, error: %v", *isAcknowledged, saved.Keys(""), err)
	}
}

func TestAStreamThatWaitsForItsSenderHoldsJudgingButNotAcknowledgements(t *testing.T) {
	b := newBench(t)
	sink := b.configureHandle()
	slow, quick := sink.Open("slow"), sink.Open("quick")
	b.push(slow, true)
	b.push(quick, true)
	sink.Ready()
	// The second line follows a leap, which in any other backlog would wait for the lines after it.
	b.push(quick, true, "2026-03-01T10:00:05Z x")
	b.push(quick, true, "2026-03-01T11:00:00Z x")
	if len(b.found) > 0 {
		t.Fatalf("%q were judged before the slow stream's earlier line", b.found)
	}
	b.push(slow, false, "2026-03-01T10:00:01Z x")
	// The last line waits until its second is over.
	if want := []string{"x:4", "x:2"}; !slices.Equal(b.found, want) {
		t.Errorf("got %q, want %q", b.found, want)
	}
}
