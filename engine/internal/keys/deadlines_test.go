package keys

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"testing"
)

// model has each key's deadline, as the table should.
type model map[string]modelDeadline

type modelDeadline struct {
	in    Queue
	at    int64
	order uint64
}

// earliest returns the key whose deadline comes first, of those that are wanted, or "".
func (m model) earliest(offsets []int64, isWanted func(Queue) bool) (first string, at int64) {
	for key, d := range m {
		due := d.at + offsets[d.in]
		if isWanted(d.in) && (first == "" || cmp.Or(cmp.Compare(due, at), cmp.Compare(d.order, m[first].order)) < 0) {
			first, at = key, due
		}
	}
	return first, at
}

func (m model) compare(t *Table, offsets []int64) error {
	name := func(id ID) string {
		if id == 0 {
			return ""
		}
		return string(t.Key(id))
	}
	for id := ID(t.Len()); id > 0; id-- {
		want, has := m[name(id)]
		if at, ok := t.Deadline(id); ok != has || at != want.at {
			return fmt.Errorf("%s has the deadline %d, and should have %d", name(id), at, want.at)
		}
	}
	want, wantAt := m.earliest(offsets, func(Queue) bool { return true })
	if id, at := t.Earliest(); name(id) != want || at != wantAt {
		return fmt.Errorf("the earliest is %q at %d, and should be %q at %d", name(id), at, want, wantAt)
	}
	for in := range Queue(len(offsets)) {
		want, _ := m.earliest(offsets, func(q Queue) bool { return q == in })
		if id, at := t.EarliestIn(in); name(id) != want || at != m[want].at {
			return fmt.Errorf("the earliest in %d is %q, and should be %q", in, name(id), want)
		}
	}
	return nil
}

func TestDeadlinesAreTheSameWhetherPacedOrInAHeap(t *testing.T) {
	mixed := 0
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 0))
		table, want := NewTable(), model{}
		offsets := make([]int64, 3)
		var now int64
		for order := range uint64(400) {
			now += []int64{0, 0, 1, 5, 5, 5, 5, -3}[rng.IntN(8)]
			key := fmt.Sprint(rng.IntN(2 + int(seed%30)))
			id, hash := table.Find([]byte(key))
			if id == 0 {
				id = table.Add([]byte(key), hash, 0)
				table.SetTouched(id, now, order)
			}
			other := modelDeadline{Queue(rng.IntN(len(offsets))), now + rng.Int64N(200), order}
			switch rng.IntN(24) {
			case 0, 1, 2:
				table.Remove(id)
				delete(want, key)
			case 3:
				table.ClearDeadline(id)
				delete(want, key)
			case 4:
				other.order = table.Slot(id).Order()
				table.SetDeadline(id, other.in, other.at)
				want[key] = other
			case 5, 6:
				table.Renew(id, now, order, other.in, other.at)
				want[key] = other
			case 7:
				table.SetTouched(id, now, order)
				table.Use(id, List(rng.IntN(int(NoList))))
			case 8:
				table.SetTouched(id, now-7, table.Slot(id).Order())
			case 9:
				table.Use(id, Waiting)
			case 10:
				table.Use(id, NoList)
			case 11:
				offsets[other.in] = rng.Int64N(50)
				table.SetTiming(other.in, Timing{Offset: offsets[other.in]})
			default:
				table.Renew(id, now, order, 1, now+100)
				want[key] = modelDeadline{1, now + 100, order}
			}
			if err := want.compare(table, offsets); err != nil {
				t.Fatalf("seed %d, step %d: %v", seed, order, err)
			}
			if table.pace.count > 1 && table.pace.count < len(want) {
				mixed++
			}
		}
	}
	if mixed < 10_000 {
		t.Errorf("only %d steps had both paced keys and others", mixed)
	}
}
