package alert

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"riffle/daemon/internal/state/checkpoint"
)

// An entry is stored under one of these, its receiver's name and a serial number. Delivered entries and
// resolutions have a prefix of their own, or the first release would send them as new violations.
const (
	waitingPrefix = "outbox/"
	firingPrefix  = "firing/"
)

// storage says what an owner's checkpoint has of an entry.
//
//	unstored → stored ⇄ outdated, and back to unstored when the entry gives up its key
type storage uint8

const (
	unstored storage = iota
	stored
	// outdated has changed since it was stored.
	outdated
)

// entryStore is how an entry stands in its owner's checkpoint.
type entryStore struct {
	key     string
	storage storage
}

func (s *entryStore) markChanged() {
	if s.storage == stored {
		s.storage = outdated
	}
}

// name gives an entry the key that it is to be stored under.
func (o *Outbox) name(e *entry, prefix string, q *queue) {
	o.serial = max(o.serial+1, e.Made.UnixNano())
	e.entryStore = entryStore{key: fmt.Sprintf("%s%s/%016x", prefix, url.PathEscape(q.Name), o.serial)}
}

func (o *Outbox) unstore(e *entry) {
	if e.storage != unstored {
		o.deleted[e.owner] = append(o.deleted[e.owner], e.key)
	}
	e.storage = unstored
}

// Save adds what changed among an owner's messages since the last Save.
func (o *Outbox) Save(owner int, c *checkpoint.Changes) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, key := range o.deleted[owner] {
		c.Delete(key)
	}
	delete(o.deleted, owner)
	for _, q := range o.queues {
		saveEntries(q.entries, owner, c)
		saveEntries(q.delivered, owner, c)
	}
}

func saveEntries(entries []*entry, owner int, c *checkpoint.Changes) {
	for _, e := range entries {
		if e.owner == owner && e.storage != stored {
			checkpoint.PutJSON(c, e.key, e)
			e.storage = stored
		}
	}
}

// SaveAnew has the next Save take all of an owner's messages.
func (o *Outbox) SaveAnew(owner int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, q := range o.queues {
		for _, e := range slices.Concat(q.entries, q.delivered) {
			if e.owner == owner {
				e.markChanged()
			}
		}
	}
}

// Load takes up an owner's saved messages. It follows Configure.
func (o *Outbox) Load(owner int, r checkpoint.Reader) error {
	var loaded []*entry
	for _, key := range slices.Concat(r.Keys(firingPrefix), r.Keys(waitingPrefix)) {
		e := &entry{owner: owner, entryStore: entryStore{key: key, storage: stored}}
		_, err := checkpoint.GetJSON(r, key, e)
		if err != nil {
			return err
		}
		if e.Recovery == nil && e.Uncleared == 0 { // the first release did not count them
			e.Uncleared = e.Message.Count
		}
		loaded = append(loaded, e)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	orphans := map[string]int{}
	for _, e := range loaded {
		_, rest, _ := strings.Cut(e.key, "/")
		name, _, _ := strings.Cut(rest, "/")
		at := slices.IndexFunc(o.queues, func(q *queue) bool { return url.PathEscape(q.Name) == name })
		if at >= 0 {
			o.queues[at].restore(e)
			continue
		}
		o.unstore(e)
		if e.stage() == waiting {
			orphans[name]++
		}
	}
	for _, q := range o.queues {
		slices.SortStableFunc(q.delivered, func(a, b *entry) int { return a.Delivered.Compare(b.Delivered) })
		o.review(q)
	}
	for name, messages := range orphans {
		o.warnOfOrphans(name, messages)
	}
	return nil
}

func (q *queue) restore(e *entry) {
	q.index(e)
	if e.stage() == delivered {
		q.delivered = append(q.delivered, e)
	} else {
		q.entries = append(q.entries, e)
	}
}

// Release leaves an owner's messages to whoever loads its checkpoint.
func (o *Outbox) Release(owner int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	isOwners := func(e *entry) bool { return e.owner == owner }
	for _, q := range o.queues {
		q.entries = slices.DeleteFunc(q.entries, isOwners)
		q.delivered = slices.DeleteFunc(q.delivered, isOwners)
		maps.DeleteFunc(q.counts, func(of countOf, _ *entry) bool { return of.owner == owner })
		maps.DeleteFunc(q.byTimeout, func(_ string, e *entry) bool { return isOwners(e) })
	}
	delete(o.deleted, owner)
}
