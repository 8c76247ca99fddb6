package file

import (
	"slices"
	"sync"
)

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
