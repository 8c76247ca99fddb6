package file

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"riffle/sources/file/internal/content"
	"riffle/sources/file/internal/disk"
	"riffle/sources/file/internal/rotation"
	"riffle/sources/internal/split"
)

const positionVersion = 1

// position is a log's stored state. Its slices are never changed in place.
type position struct {
	Version int `json:"version"`
	// Generations counts the parts that have given lines.
	Generations uint64 `json:"generations,omitempty"`
	// HadLive is false for a log that has only ever been written under dated names.
	HadLive bool `json:"had_live,omitempty"`
	// LiveAt is the live file's time when nothing was known to have been rotated
	// since. No file that was born before it can have been rotated unseen.
	LiveAt int64    `json:"live_at,omitempty"`
	Parts  []record `json:"parts"`
	// Ignored are files that have nothing new in them, for as long as they do not change.
	Ignored []disk.Signature `json:"ignored,omitempty"`
	Scheme  rotation.Scheme  `json:"scheme,omitzero"`
	Joiner  split.Joiner     `json:"joiner,omitzero"`
}

// MarshalBinary returns what parsePosition reads.
func (p *position) MarshalBinary() ([]byte, error) { return json.Marshal(p) }

func parsePosition(data []byte) (position, error) {
	var p position
	if err := json.Unmarshal(data, &p); err != nil {
		return p, fmt.Errorf("the saved position is damaged: %w", err)
	}
	if p.Version != positionVersion {
		return p, fmt.Errorf("the saved position has format %d, and this release reads %d", p.Version, positionVersion)
	}
	if p.LiveAt == 0 && p.HadLive && len(p.Parts) > 0 {
		p.LiveAt = p.Parts[len(p.Parts)-1].File.Modified
	}
	return p, nil
}

// record is what is stored of a part. Only Sealed is a state, and the package's comment draws it. The
// other marks are facts about the text, which can hold whether or not it is sealed.
type record struct {
	// Path and File are where the part was last seen.
	Path string         `json:"path"`
	File disk.Signature `json:"file"`
	content.Text
	// Generation is given with the first bytes read, so that empty files, which a
	// replay may never meet, do not change it.
	Generation uint64         `json:"generation,omitempty"`
	Splitter   split.Splitter `json:"splitter,omitzero"`
	// Unnumbered is for a part whose count of lines is not that of its file.
	Unnumbered bool `json:"unnumbered,omitempty"`
	// Sealed parts are finished and closed. They are remembered so as not to be
	// read again under another name.
	Sealed bool `json:"sealed,omitempty"`
	// Skipped parts were never read, and are known only by File.
	Skipped bool `json:"skipped,omitempty"`
	// Truncated says that the live file was emptied of the part.
	Truncated bool `json:"copy,omitempty"`
	// Outdated says that all was read, and that the writer has gone on to another file since.
	Outdated bool `json:"outdated,omitempty"`
	// Gap is a gap to report once the part is read.
	Gap string `json:"gap,omitempty"`
	// Missing is when the part's file was found to be gone.
	Missing time.Time `json:"missing,omitzero"`
}

// position returns all but the parts.
func (l *log) position() position {
	f := &l.finder
	return position{
		Version: positionVersion, Generations: l.reader.generations, Joiner: l.reader.joiner,
		HadLive: f.hadLive, LiveAt: f.liveAt, Ignored: f.ignored, Scheme: f.scheme,
	}
}

func (l *log) restore(saved position) {
	l.reader.generations, l.reader.joiner = saved.Generations, saved.Joiner
	f := &l.finder
	f.hadLive, f.liveAt, f.ignored, f.scheme = saved.HadLive, saved.LiveAt, saved.Ignored, saved.Scheme
	f.arrival = restored
	for _, r := range saved.Parts {
		l.parts.all = append(l.parts.all, &part{record: r, standing: member})
	}
	l.claims.update(&l.peer, l.parts.all)
	l.publish()
}

// snapshot is a log's position at one moment. It never changes.
//
// A log with a thousand unread parts sends at least a thousand batches, each with a snapshot, and few
// of those are ever looked at. So one may be only an amendment to the one before, until it is asked for.
type snapshot struct {
	// position has no Parts if this is an amendment.
	position position
	// earlier is nil, or has all the parts but for the one at slot, which is now part.
	earlier *snapshot
	slot    int
	part    *record

	once    sync.Once
	amended []record
}

// MarshalBinary implements sources.Batch.Position.
func (s *snapshot) MarshalBinary() ([]byte, error) {
	whole := s.position
	whole.Parts = s.parts()
	return whole.MarshalBinary()
}

func (s *snapshot) parts() []record {
	if s.earlier == nil {
		return s.position.Parts
	}
	s.once.Do(func() {
		var amendments []*snapshot
		base := s
		for ; base.earlier != nil; base = base.earlier {
			amendments = append(amendments, base)
		}
		s.amended = slices.Clone(base.position.Parts)
		for _, a := range slices.Backward(amendments) {
			s.amended[a.slot] = *a.part
		}
	})
	return s.amended
}

// publish returns the log's position, and shows it to the other logs.
func (l *log) publish() *snapshot {
	s := &snapshot{position: l.position()}
	records := make([]record, 0, len(l.parts.all))
	for i, p := range l.parts.all {
		if p.isLeftover() {
			continue
		}
		p.slot = len(records)
		records = append(records, l.parts.recordAt(i))
		p.published = &records[p.slot]
	}
	s.position.Parts = records
	l.registry.publish(&l.peer, s)
	return s
}

// publishOne is publish for a log in which only the part at an index has changed. That is no leftover.
func (l *log) publishOne(index int) *snapshot {
	p := l.parts.all[index]
	r := l.parts.recordAt(index)
	s := &snapshot{position: l.position(), earlier: l.published.Load(), slot: p.slot, part: &r}
	if s.earlier.earlier != nil && s.earlier.slot == s.slot {
		s.earlier = s.earlier.earlier // or a large part would leave an amendment for each batch
	}
	l.registry.amend(&l.peer, s, p.published)
	p.published = s.part
	return s
}

// recordAt returns what is stored of the part at an index.
func (s *partList) recordAt(index int) record {
	// Old parts are many and are known by their signature, so less of them is stored.
	const recent, shortened = 3, 128
	r := s.all[index].record
	if r.Sealed && index < len(s.all)-recent {
		r.Fingerprint = r.Fingerprint[:min(shortened, len(r.Fingerprint))]
		r.Tail = r.Tail[max(0, len(r.Tail)-shortened):]
	}
	return r
}
