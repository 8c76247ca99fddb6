package dedupe

import (
	"testing"

	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

func TestLinesAreBounded(t *testing.T) {
	var l Lines
	const extra = 2 * chunkLength
	dropped := 0
	for i := range uint64(MaxLines + extra) {
		dropped += l.Add(i, 0)
	}
	if dropped != extra || l.Bytes() > MaxLines*lineBytes || l.Has(extra-1) || !l.Has(extra) {
		t.Errorf("%d were dropped, and the rest take %d bytes", dropped, l.Bytes())
	}
}

func TestExpiredLinesLeaveTheState(t *testing.T) {
	var l Lines
	saved := checkpoint.Memory{}
	const lines, window = 10 * chunkLength, chunkLength
	for i := range lines {
		l.Expire(engine.Time(i - window))
		l.Add(uint64(i), engine.Time(i))
		if i%70 == 69 {
			var changes checkpoint.Changes
			l.Save(&changes, "l/")
			saved.Apply(changes)
			l = Lines{}
			if err := l.Load(saved, "l/", func() {}); err != nil {
				t.Fatal(err)
			}
		}
		if !l.Has(uint64(max(0, i-window))) || len(saved) > 3 {
			t.Fatalf("at line %d, with %d chunks stored", i, len(saved))
		}
	}
}

func TestFormatOneStillLoads(t *testing.T) {
	const fixture = "\x01" + "\x09\x00\x00\x00\x00\x00\x00\x00" + "\x07\x01\x00\x00\x00\x00\x00\x00"
	load := func(value string) (l Lines, err error) {
		err = l.Load(checkpoint.Memory{"l/0000000000000002": []byte(value)}, "l/", func() {})
		return l, err
	}
	if l, err := load(fixture); err != nil || !l.Has(0x107) || l.chunks[0].latest != 9 {
		t.Errorf("got %+v, %v", l, err)
	}
	for _, bad := range []string{fixture[:12], "\x02" + fixture[1:]} {
		if _, err := load(bad); err == nil {
			t.Errorf("%q was loaded", bad)
		}
	}
}
