package alert

import (
	"strings"
	"testing"

	"go.uber.org/zap"

	"riffle/daemon/violation"
)

func TestMessagesBeyondTheShareAreCounted(t *testing.T) {
	o, q := NewOutbox(zap.NewNop()), newQueue()
	q.Receiver = Receiver{Burst: 100, Capacity: 100}
	o.queues = append(o.queues, q)
	o.SetShare(30_000)
	for range 10 {
		o.Add(0, &violation.Violation{Text: strings.Repeat("x", 10_000)})
	}
	if got := o.Status()[0]; got.Waiting != 4 || got.Folded != 7 {
		t.Errorf("got %+v", got)
	}
}
