package engine

import (
	"hash/maphash"

	"riffle/engine/internal/keys"
)

// logIndex groups keys by their logs. A key leaves it at a gap in its log, until it is used again.
type logIndex struct {
	store  *store
	groups *keys.Groups
	seed   maphash.Seed
}

// anyLog is the group of the keys whose log is not known. All other groups are odd.
const anyLog = 2

// groupOf is a hash, so a group may have keys of other logs.
func (x *logIndex) groupOf(log string) uint64 { return maphash.String(x.seed, log) | 1 }

// file puts a key where it now belongs. The index may be nil.
func (x *logIndex) file(id keys.ID) {
	if x == nil {
		return
	}
	if x.store.status(id) == aliased {
		x.groups.Leave(id)
		return
	}
	group := uint64(anyLog)
	if log, isKnown := x.logOf(id); isKnown {
		group = x.groupOf(log)
	}
	if !x.groups.In(id, group) {
		x.groups.Leave(id)
		x.groups.Join(id, group)
	}
}

// take visits the keys that are or may be in a log, and takes them out of the index.
func (x *logIndex) take(log string, visit func(keys.ID)) {
	for _, group := range []uint64{anyLog, x.groupOf(log)} {
		for _, id := range x.groups.Members(group) {
			if own, isKnown := x.logOf(id); !isKnown || own == log {
				x.groups.Leave(id)
				visit(id)
			}
		}
	}
}

func (x *logIndex) logOf(id keys.ID) (log string, isKnown bool) {
	h := x.store.histories.Of(id)
	own := x.store.rules.ownStep(h)
	if own < 0 {
		return "", false
	}
	return x.store.clocks.all[h.Step(own).Clock].log, true
}
