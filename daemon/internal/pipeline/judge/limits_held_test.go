package judge

import (
	"runtime"
	"testing"

	"riffle/daemon/internal/output/notice"
	"riffle/engine"
)

func TestHeldEventsStopAt256MiB(t *testing.T) {
	const limit, events = 256 << 20, 34_000
	liveBytes := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	b := newBench(parse(t, "reorder: 1h"))
	text := make([]byte, 8000)
	before := liveBytes()
	for i := range events {
		b.take(engine.Event{Number: i % 2, Key: []byte("1"), Text: text, At: engine.Time(i)})
	}
	if took := liveBytes() - before; took < limit-limit/20 || took > limit+limit/20 {
		t.Errorf("the held events take %d MiB", took>>20)
	}
	entries := b.board.Entries()
	if len(entries) != 1 || entries[0].Reason != notice.Forced || int(entries[0].Count)+b.Input.Held() != events || len(b.found) > 0 {
		t.Errorf("%d are held, with the notices %v and %d violations", b.Input.Held(), entries, len(b.found))
	}
}
