package overdue

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
)

const prefix = "overdue/"

// newTable groups keys by their first byte.
func newTable() *Table {
	table := &Table{}
	table.GroupsOf = func(key []byte) []Group { return []Group{{Key: string(key[:1])}} }
	return table
}

func save(table *Table, store checkpoint.Memory, meaning string) checkpoint.Changes {
	var changes checkpoint.Changes
	table.Save(&changes, prefix, meaning)
	store.Apply(changes)
	return changes
}

func load(t *testing.T, store checkpoint.Memory, meaning string) *Table {
	table := newTable()
	if err := table.Load(store, prefix, meaning, func() {}); err != nil {
		t.Fatal(err)
	}
	return table
}

// entry is what the model keeps of a timeout.
type entry struct {
	id, key string
	due     engine.Time
}

func entries(timeouts ...*Timeout) (list []entry) {
	for _, timeout := range timeouts {
		list = append(list, entry{timeout.ID, string(timeout.Key), timeout.Due})
	}
	return list
}

// agree compares a table with a plain list of its timeouts, oldest first, in all that concerns a key.
func agree(t *testing.T, table *Table, model []entry, key string) {
	t.Helper()
	if table.Len() != len(model) || len(model) > 0 && entries(table.Oldest())[0] != model[0] {
		t.Fatalf("of %d timeouts the oldest is %v, want %v", table.Len(), table.Oldest(), model)
	}
	ofKey := slices.DeleteFunc(slices.Clone(model), func(e entry) bool { return e.key != key })
	if got := entries(table.Of([]byte(key))...); !slices.Equal(got, ofKey) {
		t.Fatalf("the key has %v, want %v", got, ofKey)
	}
	inGroup := slices.DeleteFunc(slices.Clone(model), func(e entry) bool { return e.key[0] != key[0] })
	slices.SortStableFunc(inGroup, func(a, b entry) int { return int(a.due - b.due) })
	if got := entries(table.InGroup(Group{Key: key[:1]})...); !slices.Equal(got, inGroup) {
		t.Fatalf("its group has %v, want %v", got, inGroup)
	}
}

func TestTableIsAListThatOutlastsRestarts(t *testing.T) {
	const growing = 10 * chunkLength
	random := rand.New(rand.NewPCG(1, 1))
	table, store := newTable(), checkpoint.Memory{}
	var model []entry
	for step := 0; step < growing || len(model) > 0; step++ {
		key := fmt.Sprint(10 + random.IntN(40))
		if step < growing {
			added := entry{fmt.Sprintf("%04d", step), key, engine.Time(random.IntN(50))}
			table.Add(&Timeout{ID: added.id, Key: []byte(key), Due: added.due})
			model = append(model, added)
		}
		if random.IntN(2) == 0 {
			at := random.IntN(len(model))
			timeouts := table.Of([]byte(model[at].key))
			table.Remove(timeouts[slices.Index(entries(timeouts...), model[at])])
			model = slices.Delete(model, at, at+1)
		}
		switch random.IntN(30) {
		case 0:
			table.Shift(time.Microsecond)
			for i := range model {
				model[i].due = model[i].due.Add(time.Microsecond)
			}
		case 1, 2:
			save(table, store, "m")
		case 3:
			save(table, store, "m")
			table = load(t, store, "m")
		}
		agree(t, table, model, key)
	}
	save(table, store, "m")
	if table.Oldest() != nil || table.Bytes() != 0 || table.HasGroups() || table.IsChanged() || len(store) != 0 {
		t.Errorf("the empty table is %+v, and has stored %q", table, store.Keys(""))
	}
}

func TestSaveWritesOnlyTheChunksThatChanged(t *testing.T) {
	const chunks = 3
	table, store := newTable(), checkpoint.Memory{}
	for key := range chunks * chunkLength {
		table.Add(&Timeout{Key: fmt.Append(nil, key)})
	}
	writes := func(want int) {
		t.Helper()
		if got := len(save(table, store, "m")); got != want {
			t.Errorf("%d chunks are written, want %d", got, want)
		}
	}
	writes(chunks)
	writes(0)
	table.Remove(table.Oldest())
	writes(1)
	table.SaveAnew()
	writes(chunks)
}

func TestTimeoutsOfAnotherMeaningAreNamedOnceAndDeleted(t *testing.T) {
	table, store := newTable(), checkpoint.Memory{}
	table.Add(&Timeout{ID: "old", Key: []byte("k")})
	save(table, store, "before")

	table = load(t, store, "after")
	if first, second := table.TakeOutdated(), table.TakeOutdated(); !slices.Equal(first, []string{"old"}) || second != nil {
		t.Errorf("the outdated ones are %q, and then %q", first, second)
	}
	table.Add(&Timeout{ID: "new", Key: []byte("k")})
	save(table, store, "after")

	table = load(t, store, "after")
	agree(t, table, []entry{{id: "new", key: "k"}}, "k")
	if left := table.TakeOutdated(); left != nil {
		t.Error("the store still has", left)
	}
}

func TestUnusableChunksAreRefused(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{"00", `{"version": 2}`, "has format 2"},
		{"00", `{"version": 1, "timeouts": []}`, "is damaged"},
		{"00", `{"version": 1, "timeouts": [null]}`, "is damaged"},
		{"no number", `{"version": 1, "timeouts": [{}]}`, "is damaged"},
		{"00", `{`, "JSON"},
	} {
		err := newTable().Load(checkpoint.Memory{prefix + c.name: []byte(c.value)}, prefix, "m", func() {})
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func TestLateInWords(t *testing.T) {
	for seconds, want := range map[float64]string{0.0204: "20ms", 1.5: "1.5s", 90.4: "1m30s"} {
		if got := (&Recovery{LateSeconds: seconds}).Late(); got != want {
			t.Errorf("%v seconds are %s, want %s", seconds, got, want)
		}
	}
}
