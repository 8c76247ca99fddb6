package file

import (
	"sync"
	"sync/atomic"

	"riffle/sources/file/internal/disk"
)

// claims give each file to one log, so that one which is renamed or linked from
// one matching name to another is not read twice.
type claims struct {
	mu     sync.Mutex
	owners map[disk.Identity]*claim
	// releases counts the files that logs have let go. It changes only under mu.
	releases atomic.Uint64
}

// claim is one log's hold on a file. The log lists it in claimed, and only update lets it go.
type claim struct {
	log *peer
	// seenAt is where another log has come across the file.
	seenAt string
}

// allows reports whether no other log has the file. If one has, it is told where the file is.
func (cs *claims) allows(l *peer, c *candidate) bool {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	held := cs.owners[c.Identity]
	if held != nil && held.log != l && held.seenAt != c.path {
		held.seenAt = c.path
		held.log.sighted.Store(true)
	}
	return held == nil || held.log == l
}

// isOthers is allows, for a file that l only comes across in a search.
func (cs *claims) isOthers(l *peer, id disk.Identity) bool {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	held := cs.owners[id]
	return held != nil && held.log != l
}

func (cs *claims) sighting(id disk.Identity) string {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if held := cs.owners[id]; held != nil {
		return held.seenAt
	}
	return ""
}

// take reports whether l has the file now.
func (cs *claims) take(l *peer, id disk.Identity) bool {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.owners == nil {
		cs.owners = map[disk.Identity]*claim{}
	}
	if cs.owners[id] == nil {
		cs.owners[id] = &claim{log: l}
		l.claimed = append(l.claimed, id)
	}
	return cs.owners[id].log == l
}

// update makes l's claims those of its parts.
func (cs *claims) update(l *peer, parts []*part) {
	var ids []disk.Identity
	isKept := map[disk.Identity]bool{}
	for _, p := range parts {
		if p.File.Identity != (disk.Identity{}) && cs.take(l, p.File.Identity) {
			ids = append(ids, p.File.Identity)
			isKept[p.File.Identity] = true
		}
	}
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for _, id := range l.claimed {
		if !isKept[id] {
			delete(cs.owners, id)
			cs.releases.Add(1)
		}
	}
	l.claimed = ids
}
