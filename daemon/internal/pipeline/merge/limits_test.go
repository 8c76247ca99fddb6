package merge_test

import (
	"fmt"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/merge"
)

// countedLog counts the batches that no longer wait.
type countedLog struct {
	*log
	admitted *int
}

func (l countedLog) Admitted(*merge.Batch) { *l.admitted++ }

func TestAllLogsShareTheRoomToReadAhead(t *testing.T) {
	buffer := make([]byte, 4<<20) // each batch is charged for all of it
	for name, c := range map[string]struct {
		next string
		room int
	}{
		"for late lines": {"01:00:01", 32 << 20},
		"after a leap":   {"09:00:00", 256 << 20},
	} {
		fitting := c.room / len(buffer)
		for _, logs := range []int{fitting, fitting + 1} {
			r := newRig(t, finished, "timeout: 1m")
			admitted := 0
			for i := range logs {
				l := &log{rig: r, name: fmt.Sprint(i)}
				l.stream = r.source.NewStream(l.name, countedLog{l, &admitted}, r.now)
				b := l.batch([]string{at("01:00:00", "k=1 a"), at(c.next, "k=1 b")})
				b.Buffer = buffer
				l.stream.Push(b, r.now)
				l.update(merge.Report{IsRead: true, CanResume: true})
			}
			r.step()
			if waiting := logs - admitted; waiting != fitting {
				t.Errorf("%s: %d of %d batches wait, want %d", name, waiting, logs, fitting)
			}
		}
	}
}

func TestALogWithoutEventsDelaysATimeoutByAtMost30Seconds(t *testing.T) {
	// A second is added to the lateness that a log shows.
	for late, delay := range map[time.Duration]time.Duration{29 * time.Second: 30 * time.Second, 30 * time.Second: 0} {
		t.Run(late.String(), func(t *testing.T) {
			r := newRig(t, live, "timeout: 10s", "app", "other")
			r.logs["other"].write(r.off(0, "noise"))
			r.wait(time.Second)
			r.logs["other"].write(r.off(0, "noise"), r.off(-late, "noise"))
			r.logs["app"].write(r.off(0, "k=1 a"))
			r.wait(9*time.Second + delay)
			r.expect()
			r.wait(2 * time.Second)
			r.expect("timeout 1")
		})
	}
}
