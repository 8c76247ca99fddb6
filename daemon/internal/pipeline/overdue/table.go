package overdue

import (
	"container/list"
	"slices"
	"time"

	"riffle/engine"
)

// Timeout is what is remembered of one. It is stored.
type Timeout struct {
	// ID is the violation's.
	ID  string `json:"id"`
	Key []byte `json:"key"`
	// KeyFields are what is shown of a key that is hashed. A late event under an alias or with a scope lacks them.
	KeyFields []engine.Field `json:"key_fields,omitempty"`
	// Remainder is what the key still has to do.
	Remainder engine.Remainder `json:"remainder"`
	// Overall says that the key broke within, and so recovers only by finishing.
	Overall bool `json:"overall,omitempty"`
	// Source is the log of the key's last event.
	Source string `json:"source,omitempty"`
	// Deadline is by the clock of that log. Due is the same moment in the spec's time.
	Deadline engine.Time `json:"deadline"`
	Due      engine.Time `json:"due"`
	// Touched is the spec's time at the timeout, or at the key's last event since.
	Touched engine.Time `json:"touched"`

	chunk  *chunk
	groups []Group
}

// bytes is about what a timeout takes, with its place in the map and in its chunk.
func (t *Timeout) bytes() int {
	const fixed, perPart = 400, 64
	size := fixed + 2*len(t.Key) + len(t.Remainder) + len(t.groups)*(perPart+len(t.Key))
	for _, f := range t.KeyFields {
		size += perPart + len(f.Value)
	}
	return size
}

// chunkLength keeps what one recovery makes a checkpoint write to about ten kilobytes.
const chunkLength = 64

// chunk is some timeouts that were added one after another, and are stored as one value. It is never empty.
type chunk struct {
	number   uint64
	timeouts []*Timeout
	place    *list.Element
	isStored bool
}

// Table has one spec's timeouts, by their keys and in the order in which they were added.
type Table struct {
	byKey  map[string][]*Timeout
	chunks list.List
	length int
	bytes  int
	grouping
	tableStore
}

// Len is the number of timeouts.
func (t *Table) Len() int { return t.length }

// Bytes is about how much memory they take.
func (t *Table) Bytes() int { return t.bytes }

// Of returns a key's timeouts, oldest first. The list stays valid while the table changes.
func (t *Table) Of(key []byte) []*Timeout { return slices.Clone(t.byKey[string(key)]) }

// Oldest returns nil if the table is empty.
func (t *Table) Oldest() *Timeout {
	if t.length == 0 {
		return nil
	}
	return chunkAt(t.chunks.Front()).timeouts[0]
}

func chunkAt(place *list.Element) *chunk {
	c, _ := place.Value.(*chunk) // the list has nothing else
	return c
}

// Add makes a timeout the newest. To change one, remove it and add it again.
func (t *Table) Add(timeout *Timeout) {
	last := t.chunks.Back()
	if last == nil || len(chunkAt(last).timeouts) == chunkLength {
		last = t.addChunk(t.nextNumber).place
	}
	t.put(chunkAt(last), timeout)
	t.markChanged(timeout.chunk)
}

func (t *Table) addChunk(number uint64) *chunk {
	c := &chunk{number: number}
	c.place = t.chunks.PushBack(c)
	t.nextNumber = number + 1
	return c
}

func (t *Table) put(c *chunk, timeout *Timeout) {
	if t.byKey == nil {
		t.byKey = map[string][]*Timeout{}
	}
	key := string(timeout.Key)
	t.byKey[key] = append(t.byKey[key], timeout)
	t.join(timeout)
	timeout.chunk = c
	c.timeouts = append(c.timeouts, timeout)
	t.length++
	t.bytes += timeout.bytes()
}

// Remove takes a timeout that is in the table.
func (t *Table) Remove(timeout *Timeout) {
	isIt := func(other *Timeout) bool { return other == timeout }
	key := string(timeout.Key)
	t.byKey[key] = slices.DeleteFunc(t.byKey[key], isIt)
	if len(t.byKey[key]) == 0 {
		delete(t.byKey, key)
	}
	t.length--
	t.bytes -= timeout.bytes()
	t.leave(timeout)
	if t.length == 0 {
		t.byKey = nil // a map never shrinks
	}

	c := timeout.chunk
	c.timeouts = slices.DeleteFunc(c.timeouts, isIt)
	if len(c.timeouts) > 0 {
		t.markChanged(c)
		return
	}
	t.chunks.Remove(c.place)
	t.markGone(c)
}

// Shift follows a change of the spec's time in which no time has passed.
func (t *Table) Shift(d time.Duration) {
	for place := t.chunks.Front(); place != nil; place = place.Next() {
		c := chunkAt(place)
		for _, timeout := range c.timeouts {
			timeout.Due = timeout.Due.Add(d)
		}
		t.markChanged(c)
	}
}
