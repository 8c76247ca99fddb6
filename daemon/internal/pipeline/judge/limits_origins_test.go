package judge

import (
	"fmt"
	"testing"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/origin"
)

func TestForgottenOriginsAreCounted(t *testing.T) {
	s := parse(t, "")
	b := newBench(s)
	meet := func(from, to int) {
		for i := from; i < to; i++ {
			b.Meet(origin.Origin{Name: fmt.Sprint("topic ", i), GapGroup: "broker"})
		}
	}
	meet(0, 10_000)
	meet(0, 10_000)
	b.Meet(origin.Origin{Name: "app.log"}) // its name says all, so it needs no room
	if entries := b.board.Entries(); len(entries) > 0 {
		t.Errorf("at the limit, the notices are %v", entries)
	}
	meet(10_000, 10_003)
	entries := b.board.Entries()
	if len(entries) != 1 || entries[0].Reason != notice.Ungrouped || entries[0].Count != 3 || len(b.origins.byLabel) != 10_000 {
		t.Errorf("%d are kept, and the notices are %v", len(b.origins.byLabel), entries)
	}
}
