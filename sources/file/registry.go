package file

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
)

// peer is what the other logs can see of a log, without its lock.
type peer struct {
	path string
	// series is shared by logs whose names differ only in a date. Otherwise it is the path, since a log's own files can take turns too.
	series string
	// sighted is set when another log has come across one of this one's files.
	sighted   atomic.Bool
	published atomic.Pointer[snapshot]
	// claimed is for the log itself, which changes it through claims.
	claimed []disk.Identity
}

// registry is what a source's logs may know of each other. It is safe for concurrent use.
type registry struct {
	mu   sync.RWMutex
	logs map[string]*peer
	// series are by their keys.
	series map[string]*series
	// fingerprints has those of the logs' published parts.
	fingerprints fingerprints
	// unreads counts the times that a path has stopped being read.
	unreads atomic.Uint64
}

// series is the logs that one writer uses in turn, such as one for each day of the week.
type series struct {
	members int
	// lastBegun is the time of the file that gave its first lines last.
	lastBegun int64
}

func (r *registry) add(l *peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.logs == nil {
		r.logs = map[string]*peer{}
		r.series = map[string]*series{}
	}
	r.logs[l.path] = l
	r.fingerprints.add(l, l.publishedParts())
	if r.series[l.series] == nil {
		r.series[l.series] = &series{}
	}
	r.series[l.series].members++
}

func (r *registry) remove(l *peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.logs, l.path)
	r.unreads.Add(1)
	r.fingerprints.remove(l, l.publishedParts())
	s := r.series[l.series]
	s.members--
	if s.members == 0 {
		delete(r.series, l.series)
	}
}

func (r *registry) find(path string) *peer {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.logs[path]
}

// isRead reports whether a path is a log's live file, and has one of its parts.
func (r *registry) isRead(path string) bool {
	l := r.find(path)
	return l != nil && hasOpenPart(l.publishedParts(), path)
}

func hasOpenPart(parts []record, path string) bool {
	for i := range parts {
		if parts[i].Path == path && !parts[i].Sealed {
			return true
		}
	}
	return false
}

// isEstablished reports whether a path is a log that has had a live file of its own.
func (r *registry) isEstablished(path string) bool {
	l := r.find(path)
	if l == nil {
		return false
	}
	p := l.published.Load()
	return p != nil && p.position.HadLive
}

// publish shows a log's position to the others. Only one goroutine at a time publishes for a log.
func (r *registry) publish(l *peer, s *snapshot) {
	r.replace(l, s, l.publishedParts(), s.parts())
}

// amend is publish for an amendment. before is what it replaces.
func (r *registry) amend(l *peer, s *snapshot, before *record) {
	r.replace(l, s, []record{*before}, []record{*s.part})
}

// replace stores a snapshot. before and after include all the parts in which it differs from the last.
func (r *registry) replace(l *peer, s *snapshot, before, after []record) {
	if hasOpenPart(before, l.path) && !hasOpenPart(after, l.path) {
		defer r.unreads.Add(1) // after the change, so that whoever sees the count sees that too
	}
	if slices.EqualFunc(before, after, func(a, b record) bool { return bytes.Equal(a.Fingerprint, b.Fingerprint) }) {
		l.published.Store(s)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	l.published.Store(s)
	if r.logs[l.path] == l {
		r.fingerprints.remove(l, before)
		r.fingerprints.add(l, after)
	}
}

func (l *peer) publishedParts() []record {
	if s := l.published.Load(); s != nil {
		return s.parts()
	}
	return nil
}

func (r *registry) noteBegun(l *peer, modified int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.series[l.series]; s != nil {
		s.lastBegun = max(s.lastBegun, modified)
	}
}

func (r *registry) lastBegun(l *peer) int64 {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.series[l.series].lastBegun
}

// namesake returns the log that a path is named after, as app.log.bak and .app.log.x7Ab are after app.log, or nil.
func (r *registry) namesake(path string) *peer {
	dir, name := filepath.Split(path)
	name = strings.TrimPrefix(name, ".")
	for {
		end := strings.LastIndexAny(name, ".~")
		if end <= 0 {
			return nil
		}
		name = name[:end]
		if l := r.find(dir + name); l != nil {
			return l
		}
	}
}

// partsLike returns the other logs' parts that begin as a file does.
func (r *registry) partsLike(l *peer, fingerprint []byte) []*record {
	r.mu.RLock()
	defer r.mu.RUnlock()
	var alike []*record
	for other := range r.fingerprints.logsLike(fingerprint) {
		parts := other.publishedParts()
		for i := range parts {
			if other != l && len(parts[i].Fingerprint) > 0 && content.BeginAlike(parts[i].Fingerprint, fingerprint) {
				alike = append(alike, &parts[i])
			}
		}
	}
	return alike
}
