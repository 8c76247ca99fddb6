package alert

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
)

var began = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)

// bench is an outbox with one receiver, whose goroutine the test stands in for.
type bench struct {
	*Outbox
	q      *queue
	serial int
	// ids are those of the messages that deliverAll sent.
	ids []string
}

func newBench(r Receiver) *bench {
	r.Name, r.GiveUpAfter = "hook", time.Hour
	b := &bench{Outbox: NewOutbox(zap.NewNop()), q: newQueue()}
	b.q.Receiver = r
	b.queues = append(b.queues, b.q)
	return b
}

func (b *bench) raise(n int, spec string, after time.Duration) {
	for range n {
		b.serial++
		b.add(b.q, 0, &violation.Violation{ID: fmt.Sprint(b.serial), Spec: spec}, began.Add(after))
	}
}

// drain delivers all that is due, and returns each message as "SPEC*COUNT".
func (b *bench) drain(after time.Duration) []string {
	var sent []string
	for {
		_, taken, _ := b.take(b.q, began.Add(after))
		if taken == nil {
			return sent
		}
		m := b.compose(taken)
		sent = append(sent, fmt.Sprint(m.Spec, "*", m.Count))
		b.settle(b.q, taken, nil, began.Add(after))
	}
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestAStormIsFoldedIntoCountsThatAddUp(t *testing.T) {
	b := newBench(Receiver{Burst: 2, Capacity: 100})
	b.raise(10, "noisy", 0)
	b.raise(1, "quiet", 0)
	expect(t, b.drain(0), "noisy*1", "noisy*1", "quiet*1")
	b.raise(5, "noisy", 4*time.Second)
	expect(t, b.drain(firstCount), "noisy*13")
	b.raise(3, "noisy", 6*time.Second)
	expect(t, b.drain(15*time.Second))
	expect(t, b.drain(16*time.Second), "noisy*3")
	b.raise(1, "noisy", window+time.Second)
	expect(t, b.drain(window+time.Second), "noisy*1")
	if status := b.Status()[0]; status.Folded != 16 || status.Sent != 6 || status.Waiting != 0 {
		t.Errorf("got %+v", status)
	}
}

func TestAFullOutboxLosesNothing(t *testing.T) {
	b := newBench(Receiver{Burst: 100, Capacity: 2})
	b.raise(50, "s", 0)
	expect(t, b.drain(firstCount), "s*1", "s*1", "s*48")
}

func TestAMessageThatFailedGoesAgainAsItWas(t *testing.T) {
	b := newBench(Receiver{Capacity: 100})
	b.raise(3, "s", 0)
	_, taken, _ := b.take(b.q, began.Add(firstCount))
	first := *b.compose(taken)
	if b.settle(b.q, taken, errors.New("refused"), began.Add(firstCount)) {
		t.Fatal("it is done with")
	}
	b.raise(2, "s", firstCount)
	_, taken, _ = b.take(b.q, began.Add(window))
	if again := b.compose(taken); again.ID != first.ID || again.Count != 3 {
		t.Errorf("got %+v after %+v", again, first)
	}
	expect(t, b.drain(window), "s*3", "s*2")
}

func TestWhatIsGivenUpOnIsCounted(t *testing.T) {
	for after, err := range map[time.Duration]error{0: permanentError{errors.New("no")}, 2 * time.Hour: errors.New("not now")} {
		b := newBench(Receiver{Burst: 1, Capacity: 1})
		b.raise(1, "s", 0)
		_, taken, _ := b.take(b.q, began)
		if !b.settle(b.q, taken, err, began.Add(after)) || b.Status()[0].Lost != 1 || b.Status()[0].Waiting != 0 {
			t.Errorf("%v: got %+v", err, b.Status())
		}
	}
}

func TestWaitingMessagesFollowTheirOwnersCheckpoint(t *testing.T) {
	receiver, saved := Receiver{Burst: 2, Capacity: 100}, checkpoint.Memory{}
	save := func(b *bench) {
		var changes checkpoint.Changes
		b.Save(0, &changes)
		saved.Apply(changes)
	}
	before, after := newBench(receiver), newBench(receiver)
	before.raise(5, "s", 0)
	before.add(before.q, 1, &violation.Violation{Spec: "of another partition"}, began)
	save(before)
	before.Release(0)
	expect(t, before.drain(window), "of another partition*1")

	if err := after.Load(0, saved); err != nil {
		t.Fatal(err)
	}
	expect(t, after.drain(window), "s*1", "s*1", "s*3")
	save(after)
	expect(t, saved.Keys(""))
}

type recorder chan string

func (r recorder) Send(_ context.Context, m *Message) error {
	r <- m.ID
	return nil
}

func TestReceiversGetWhatTheyWant(t *testing.T) {
	got, o := make(recorder, 3), NewOutbox(zap.NewNop())
	o.Configure([]Receiver{{Name: "hook", Specs: []string{"s"}, MinSeverity: "error", Burst: 9, Capacity: 9, Timeout: time.Minute, Sender: got}})
	o.Add(0, &violation.Violation{ID: "mild", Spec: "s", Severity: "warning"})
	o.Add(0, &violation.Violation{ID: "other", Spec: "t", Severity: "error"})
	o.Add(0, &violation.Violation{ID: "wanted", Spec: "s", Severity: "critical"})
	if left := o.Close(time.Minute); left != 0 || len(got) != 1 || <-got != "wanted" {
		t.Errorf("%d are left", left)
	}
}
