package work

import (
	"maps"

	"riffle/daemon/internal/fleet/message"
)

// offsets say which of the stream's messages a partition has taken. As a rule that is all up to the head.
//
// A partition that is full cannot simply stop there, since the messages that would let it judge what it holds are further
// on. So it takes only those members' messages, and leaves the others' in the stream. Each such member has an offset of its own:
//
//	at the head → parked ⇄ following → at the head
//
// A parked member's messages are passed over. A following member's are taken as the feed, which has gone back for them, comes by.
type offsets struct {
	head message.Mark
	// parked and following have, by member, the last message up to which none of that member's is left.
	// For one that is following, that is fed if it is later.
	parked, following map[uint64]uint64
	// fed is the last message that the feed has brought.
	fed uint64
}

// savedOffsets is the stored form.
type savedOffsets struct {
	// Position is the last message up to which all have been taken. The first release has nothing else. It
	// would read on from there, and know by their numbers the messages that it has had.
	Position uint64            `json:"position"`
	Head     message.Mark      `json:"head,omitzero"`
	Deferred map[uint64]uint64 `json:"deferred,omitempty"`
}

func (s savedOffsets) restore() offsets {
	b := offsets{head: s.Head, parked: map[uint64]uint64{}, following: map[uint64]uint64{}}
	if s.Position > b.head.Sequence {
		b.head = message.Mark{Sequence: s.Position}
	}
	maps.Copy(b.parked, s.Deferred)
	return b
}

func (b *offsets) save() savedOffsets {
	s := savedOffsets{Position: b.head.Sequence, Head: b.head, Deferred: maps.Clone(b.parked)}
	for member, after := range b.following {
		s.Deferred[member] = max(after, b.fed)
	}
	for _, after := range s.Deferred {
		s.Position = min(s.Position, after)
	}
	return s
}

func (b *offsets) hasDeferred() bool { return len(b.parked)+len(b.following) > 0 }

func (b *offsets) isDeferred(member uint64) bool {
	_, isParked := b.parked[member]
	_, isFollowing := b.following[member]
	return isParked || isFollowing
}

// mayBeDue reports whether a message can be new to the partition, whoever sent it.
func (b *offsets) mayBeDue(sequence uint64) bool {
	return sequence > b.head.Sequence || len(b.following) > 0
}

// isDue reports whether a message is the next of its member's.
func (b *offsets) isDue(member, sequence uint64) bool {
	if after, isFollowing := b.following[member]; isFollowing {
		return sequence > after
	}
	_, isParked := b.parked[member]
	return !isParked && sequence > b.head.Sequence
}

// park leaves a message that is due, and its member's later ones, in the stream.
func (b *offsets) park(member, sequence uint64) {
	delete(b.following, member)
	b.parked[member] = sequence - 1
}

// pass follows every message of the feed. It reports whether members have come back to the head.
func (b *offsets) pass(m message.Mark) (haveCaughtUp bool) {
	b.fed = m.Sequence
	if m.Sequence < b.head.Sequence {
		return false
	}
	b.head = m
	haveCaughtUp = len(b.following) > 0
	if haveCaughtUp {
		clear(b.following)
	}
	return haveCaughtUp
}

// next returns the first message that the partition has a use for.
func (b *offsets) next(isNeeded func(member uint64) bool) uint64 {
	last := b.head.Sequence
	for _, after := range b.following {
		last = min(last, max(after, b.fed))
	}
	for member, after := range b.parked {
		if after < last && isNeeded(member) {
			last = after
		}
	}
	return last + 1
}

// seek says that the feed goes on with the message from, which is no later than next.
// Every needed member that has nothing left before it follows the feed.
func (b *offsets) seek(from uint64, isNeeded func(member uint64) bool) {
	for member, after := range b.following {
		b.following[member] = max(after, b.fed)
	}
	b.fed = from - 1
	for member, after := range b.parked {
		if after >= b.fed && isNeeded(member) {
			b.following[member] = after
			delete(b.parked, member)
		}
	}
}

// skipTo is for a stream that no longer has the messages up to one. It reports whether any of those was still to be taken.
func (b *offsets) skipTo(sequence uint64) (isLoss bool) {
	isLoss = b.save().Position < sequence
	if b.head.Sequence < sequence {
		b.head = message.Mark{Sequence: sequence}
	}
	for member, after := range b.parked {
		b.parked[member] = max(after, sequence)
	}
	b.fed = max(b.fed, sequence)
	return isLoss
}

// rewindTo is for a stream whose messages after one are others than they were.
func (b *offsets) rewindTo(sequence uint64) {
	*b = b.save().restore()
	b.head = message.Mark{Sequence: min(b.head.Sequence, sequence)}
	for member, after := range b.parked {
		b.parked[member] = min(after, sequence)
	}
}
