package file

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
)

// A part that no rotated name has may have gone to any file nearby. This file searches those.

// traceNearby searches the files whose names say nothing for a part, and reports whether one has it.
func (t *tracer) traceNearby(p *part) bool {
	nearby := t.finder.nearby(t.view, p)
	// The very file comes before any copy of it.
	if i := slices.IndexFunc(nearby, func(c *candidate) bool { return c.Identity == p.File.Identity }); i >= 0 {
		c := nearby[i]
		t.view.insert(0, c)
		if p.handle != nil {
			p.bind(c)
			return true
		}
		c.handle, c.denied = disk.Open(c.path, c.Identity)
		p.open(c)
		t.confirm(p)
		if c.blank == p {
			// It was empty under its last name, and stays the part's.
			c.blank = nil
			t.parts.move(p, c)
		}
		if c.owner == p {
			return true
		}
	}
	var best *rival
	for _, c := range nearby {
		if c.Identity == p.File.Identity || t.view.has(c.Identity) || !t.finder.isPlausible(t.view, p, c) {
			continue
		}
		c.handle, _ = disk.Open(c.path, c.Identity)
		if c.handle != nil {
			c.readFingerprint()
			best = p.betterOf(best, &rival{candidate: c})
		}
	}
	if best == nil {
		return false
	}
	t.view.insert(0, best.candidate)
	t.tryFile(p, best.candidate)
	return best.owner == p
}

// rival is a file that may have more of a part than another.
type rival struct {
	*candidate
	// measured is the length of its content, or zero until that is needed. Finding it may mean decompressing the whole file.
	measured int64
}

func (r *rival) length() int64 {
	if r.measured == 0 {
		r.measured = r.handle.End().End()
	}
	return r.measured
}

// betterOf returns the file that has more of the part, or nil if neither has it, and closes the other.
// A backup may have all that was read, and still lack the lines after that. earlier may be nil.
func (p *part) betterOf(earlier, c *rival) *rival {
	likeness := compare(&p.Text, c.candidate, p.handle)
	isBetter := likeness == same || likeness == longer || p.IsBlank() && len(c.fingerprint) == 0
	if isBetter && earlier != nil {
		// Only exact times show that both have one text, and not two that begin alike.
		isBetter = content.IsFinelyDated(p.Fingerprint) && c.length() > earlier.length()
	}
	better, other := earlier, c
	if isBetter {
		better, other = c, earlier
	}
	if other != nil {
		other.handle.Close()
	}
	if better != nil {
		better.handle.Rest()
	}
	return better
}

// isPlausible reports whether a nearby file that begins as the part does could be believed
// to have it. The less there is to know a part by, the more the file's name must say.
func (f *finder) isPlausible(w *view, p *part, c *candidate) bool {
	name := filepath.Base(c.path)
	seemsRotated := rotation.LooksRotated(w.name, name) && f.isNew(c.Status)
	switch {
	case p.IsBlank():
		return seemsRotated && c.name.IsCompressed() && p.handle == nil && !f.isNamedForNeighbour(w, c)
	case !p.IsDistinctive():
		return seemsRotated
	case f.isNew(c.Status) && content.IsFinelyDated(p.Fingerprint):
		return true
	case f.isNew(c.Status) && c.name.IsCompressed() && content.HasStamp(p.Fingerprint):
		return true // nobody writes to it, so it is no neighbour that has only begun alike
	default:
		return seemsRotated || strings.Contains(name, rotation.StemOf(w.name)) && (content.IsFinelyDated(p.Fingerprint) || p.Offset > 4*content.FingerprintBytes)
	}
}

func (f *finder) isNamedForNeighbour(w *view, c *candidate) bool {
	return slices.ContainsFunc(c.name.Stems, func(stem string) bool {
		path := filepath.Join(w.dir, stem)
		return path != f.self.path && f.registry.isEstablished(path)
	})
}

// searchDepth reaches archive/2026-03/ below a log's directory.
const searchDepth = 2

// nearby returns the files near the log that are not in its view, and recent enough to have a part, oldest first.
func (f *finder) nearby(w *view, p *part) []*candidate {
	// A copy may be a little older than the last lines that were seen.
	since := p.File.Modified - int64(time.Minute)
	stem := rotation.StemOf(w.name)
	var found []*candidate
	var search func(dir string, depth int)
	search = func(dir string, depth int) {
		listed := f.dirs.List(dir)
		// A directory that has gained no file since then may still have one that was written over.
		hasNewFiles := listed.Dir.Modified >= since
		entries := listed.Entries
		if depth == 0 {
			entries = listed.Unclaimed(dir, f.shared, f.self.claimed)
		}
		for _, entry := range entries {
			name := entry.Name()
			path := filepath.Join(dir, name)
			isAkin := depth == 0 || hasNewFiles || strings.Contains(name, stem) || rotation.LooksRotated(w.name, name)
			if !isAkin || !entry.Type().IsRegular() || f.registry.isRead(path) || isBeingCompressed(listed, name) {
				continue
			}
			s, err := disk.Stat(path)
			if err == nil && s.Modified >= since && !w.has(s.Identity) && !f.claims.isOthers(f.self, s.Identity) {
				found = append(found, f.newCandidate(path, s, rotation.Other))
			}
		}
		if depth < searchDepth {
			for _, below := range listed.Subdirs {
				search(filepath.Join(dir, below), depth+1)
			}
		}
	}
	search(w.dir, 0)
	if olddir := f.olddirOf(w.dir); olddir != w.dir {
		search(olddir, 0)
	}
	sortByTurn(found)
	return found
}
