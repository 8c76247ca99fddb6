package judge

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/engine"
)

// tightLimit leaves the judges room for about 1,500 keys with their lines, or 7,000 without.
const tightLimit memory.Limit = 8 << 20

// household is some judges with one budget.
type household struct {
	Budget
	board *notice.Board
	found []*violation.Violation
}

func newHousehold(limit memory.Limit) *household {
	h := &household{board: notice.NewBoard(zap.NewNop())}
	h.SetLimit(limit, 2)
	return h
}

func (h *household) add(t *testing.T) *Judge {
	return h.NewJudge(parse(t, ""), h.board, func(v *violation.Violation) { h.found = append(h.found, v) })
}

func (h *household) losses() map[string]uint64 {
	counts := map[string]uint64{}
	for _, e := range h.board.Entries() {
		counts[e.Reason] += e.Count
	}
	return counts
}

func (h *household) ids() (ids []string) {
	for _, v := range h.found {
		ids = append(ids, v.ID)
	}
	return ids
}

// open makes keys pending, the first half of them 15 seconds before the others.
func open(j *Judge, count int) {
	for i := range count {
		at := engine.Time(2 * i / count * 15e9)
		e := &engine.Event{Key: fmt.Append(nil, i), At: at, Origin: uint64(i), Text: fmt.Appendf(nil, "%0600d", i)}
		j.Input.Take(&order.Item{Event: e, Place: order.Place{At: at}}, order.End)
	}
}

func TestPressureChangesNoID(t *testing.T) {
	roomy, tight := newHousehold(0), newHousehold(tightLimit)
	for _, h := range []*household{roomy, tight} {
		j := h.add(t)
		open(j, 5000)
		j.Finish(30e9, false)
	}
	if len(tight.found) != 5000 || !slices.Equal(tight.ids(), roomy.ids()) {
		t.Fatalf("%d violations, whose ids differ", len(tight.found))
	}
	if reasons := slices.Collect(maps.Keys(tight.losses())); !slices.Equal(reasons, []string{notice.Shed}) {
		t.Errorf("got %v", tight.losses())
	}
	for kind, v := range map[string]*violation.Violation{"timeout": tight.found[0], "incomplete": tight.found[2500]} {
		if v.Kind != kind || !v.LostDetail || v.Text != "" || !strings.Contains(v.Reason, "max_memory") {
			t.Errorf("got %+v", v)
		}
	}
	if last := tight.found[4999]; last.LostDetail || last.Text == "" {
		t.Errorf("got %+v", last)
	}
}

func TestAFloodEvictsOnlyItsOwnKeys(t *testing.T) {
	h := newHousehold(tightLimit)
	quiet, flooded := h.add(t), h.add(t)
	open(quiet, 100)
	open(flooded, 20_000)
	used := quiet.monitors.Memory() + flooded.monitors.Memory()
	if quiet.Stats().Keys != 100 || used > tightLimit.Judges()+checkEvery {
		t.Errorf("%d bytes, and the quiet spec has %+v", used, quiet.Stats())
	}
	if int(h.losses()[notice.Evicted])+flooded.Stats().Keys != 20_000 {
		t.Errorf("%v, and %d keys are left", h.losses(), flooded.Stats().Keys)
	}
}

func TestWhatIsEvictedDoesNotDependOnTheLengthOfRuns(t *testing.T) {
	events := make([]engine.Event, 30_000)
	for i := range events {
		events[i] = engine.Event{Key: fmt.Append(nil, i), At: engine.Time(i), Origin: uint64(i), Text: make([]byte, i%700)}
	}
	var want *household
	for _, length := range []int{1, 7, 256} {
		h := newHousehold(tightLimit)
		j := h.add(t)
		for run := range slices.Chunk(events, length) {
			j.Run(run, &engine.LogClock{})
		}
		j.Finish(1e9, false)
		if length == 1 {
			want = h
		}
		if h.losses()[notice.Evicted] == 0 || !maps.Equal(h.losses(), want.losses()) || !slices.Equal(h.ids(), want.ids()) {
			t.Errorf("in runs of %d: lost %v, and one by one %v", length, h.losses(), want.losses())
		}
	}
}

func TestStateIsLoadedUnderASmallerLimit(t *testing.T) {
	roomy, tight := newHousehold(0), newHousehold(tightLimit)
	before, after := roomy.add(t), tight.add(t)
	open(before, 5000)
	var barrier checkpoint.Barrier
	before.Input.Barrier(&barrier)
	saved := checkpoint.Memory{}
	saved.Apply(barrier.Changes)
	if _, err := after.Load(saved); err != nil {
		t.Fatal(err)
	}
	if used := after.monitors.Memory(); used > tightLimit.Judges() || tight.losses()[notice.Shed] == 0 {
		t.Errorf("%d bytes, and %v", used, tight.losses())
	}
	before.Finish(30e9, false)
	after.Finish(30e9, false)
	if !slices.Equal(tight.ids(), roomy.ids()) {
		t.Errorf("%d violations, whose ids differ", len(tight.found))
	}
}

func TestNoKeyIsEvictedForEventsThatOverrunTheirShare(t *testing.T) {
	h := newHousehold(tightLimit)
	j := h.add(t)
	j.Input.WhenFull = order.HoldOn
	open(j, 100)
	for j.Input.HeldBytes() < 2*tightLimit.Judges() {
		e := &engine.Event{Key: []byte("held"), At: 20e9, Text: make([]byte, 1000)}
		j.Input.Take(&order.Item{Event: e, Place: order.Place{At: e.At}}, order.Start)
	}
	j.Settle()
	if lost := h.losses(); len(lost) > 0 {
		t.Error("got", lost)
	}
}
