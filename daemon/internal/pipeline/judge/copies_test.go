package judge

import (
	"testing"

	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

func TestCopiesAreKnownAfterARestartAndAnEdit(t *testing.T) {
	b := newBench(parse(t, "dedupe: true\nreorder: 1s"))
	event := func(number int, key string, line uint64) engine.Event {
		return engine.Event{Number: number, Key: []byte(key), At: engine.Time(line * 1e9), Links: &engine.Links{Line: line}}
	}
	b.take(event(0, "1", 1))
	b.take(event(1, "1", 3)) // this one is still held
	b.save()
	b.renew(parse(t, "dedupe: true\nreorder: 1s\nonce: true"))
	if _, err := b.Load(b.saved); err != nil {
		t.Fatal(err)
	}
	b.take(event(0, "1", 1))
	b.take(event(1, "1", 3))
	b.Finish(engine.NoTime, false)
	b.save()
	var c checkpoint.Changes
	b.Forget(&c)
	b.saved.Apply(c)
	if entries := b.board.Entries(); len(b.found) > 0 || len(entries) != 1 || entries[0].Count != 2 || len(b.saved) > 0 {
		t.Errorf("got %q and %v, and %q is left", b.found, entries, b.saved.Keys(""))
	}
}
