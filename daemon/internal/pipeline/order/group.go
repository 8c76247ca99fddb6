package order

import (
	"bytes"
	"slices"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// Where a spec has several logs, an event whose turn has come waits until its horizon, and all later items wait
// behind it. It then leaves with its group: the events of its key that are concurrent with it, those that are
// concurrent with them, and those of the key that stand in between. A scoped event or a gap event is of each key that it may reach.

const (
	// maxGroup is the most events in a group, and maxGroupInScope the most if the spec has scoped ones.
	maxGroup, maxGroupInScope = 256, 4096
	// maxGapPairs is the most events times gap events in a group. One gap event may join all the keys of a busy second.
	maxGapPairs = 1 << 18
	// maxChain is how many times skew a group may last, beyond a second. All other keys wait for it.
	maxChain = 32
)

// pass takes an item whose turn has come.
func (s *Sequencer) pass(it *Item) {
	if !s.isCopy(it) {
		s.passOriginal(it)
	}
}

func (s *Sequencer) isCopy(it *Item) bool {
	if !s.spec.Dedupe || it.Kind != Event || it.Event.Links == nil || it.Event.Links.Line == 0 {
		return false
	}
	return s.consumer.IsCopy(it.Event, it.Place.At)
}

func (s *Sequencer) passOriginal(it *Item) {
	horizon := s.Rivalry.horizonOf(it, s.spec.Skew)
	switch {
	case it.Kind == Event:
		s.releaseWaiting(it.Place.At)
	case it.Kind == Rejoining || it.Kind == Gap && s.spec.Rules.Warmup > 0:
		s.releaseWaiting(End.At) // no event may be taken to the other side of it
	}
	if s.waiting.isEmpty() && horizon <= min(it.Log.AloneUntil, s.held.first().At) {
		s.give(it)
		return
	}
	s.wait(it, horizon)
	for s.WhenFull == JudgeEarly && s.HeldBytes() > s.HeldLimit() && !s.waiting.isEmpty() {
		s.Count(notice.Forced, "")
		s.releaseFirst(End.At)
	}
}

func (s *Sequencer) wait(it *Item, horizon engine.Time) {
	w := s.waiting.push(it)
	w.horizon = horizon
	if w.Kind != Event || w.Event.Number >= len(s.scopes) { // one of an earlier version of the spec is yet to be converted
		return
	}
	if s.scopeOf(w) != nil {
		s.waiting.scoped.add(w)
		return
	}
	q := s.waiting.queueOf(w.Event.Key)
	q.add(w)
	if s.reachesOtherKeys[w.Event.Number] {
		s.waiting.join(q, s.consumer.FirstName(w.Event.Key))
		if links := w.Event.Links; links != nil && links.Alias != nil {
			s.waiting.join(q, links.Alias)
		}
	}
}

// releaseWaiting lets go of the groups that no event of time t or later can join.
func (s *Sequencer) releaseWaiting(t engine.Time) {
	for !s.waiting.isEmpty() && s.waitingDue() <= t {
		s.releaseFirst(t)
	}
}

// waitingDue is the time before which the first waiter cannot leave.
func (s *Sequencer) waitingDue() engine.Time { return s.waiting.waiters[0].horizon }

// releaseFirst lets go of the first waiter's group, or else finds that it has to wait beyond t.
func (s *Sequencer) releaseFirst(t engine.Time) {
	first := s.waiting.waiters[0]
	group, isCut := s.waiting.waiters[:1], false
	if isAlone := first.queue == nil || !first.queue.isMixed && len(s.waiting.scoped.waiters) == 0; !isAlone {
		group, isCut = s.groupOf(first)
	}
	for _, w := range group {
		first.horizon = max(first.horizon, w.horizon)
	}
	if first.horizon > t {
		return
	}
	if isCut {
		s.Count(notice.Unshuffled, readable.Place(first.Event.Source, first.Event.Line))
	}
	s.changed = true
	if len(group) == 1 {
		s.waiting.remove(first)
		s.give(&first.Item)
		return
	}
	for _, w := range group {
		s.waiting.remove(w)
	}
	s.giveGroup(group)
}

// groupOf returns the first waiter's group, as its events came. isCut says that more belong to it.
func (s *Sequencer) groupOf(first *waiter) (group []*waiter, isCut bool) {
	most := s.groupLimit()
	// An event cannot be taken to the other side of a scheduled one.
	scheduled := End.At
	if s.hasSchedule {
		scheduled = soonerTime(scheduled, s.spec.NextPossible(first.Place.At))
	}
	longest := first.Place.At.Add(time.Second + maxChain*s.spec.Skew)
	isMember := map[*waiter]bool{first: true}
	group = []*waiter{first}
	for i := 0; i < len(group); i++ {
		member := group[i]
		for _, other := range s.relativesOf(member, most) {
			belongs := other.serial < member.serial || other.Place.At < scheduled && areConcurrent(&member.Item, &other.Item, s.spec.Skew)
			switch {
			case !belongs || isMember[other]:
			case other.serial > member.serial && other.Place.At > longest:
				isCut = true
			default:
				isMember[other] = true
				group = append(group, other)
			}
		}
		if len(group) > most {
			return s.firstPart(first, most, min(scheduled, longest)), true
		}
	}
	slices.SortFunc(group, compareWaiters)
	return group, isCut
}

// groupLimit is the most events that the first waiter's group may have.
func (s *Sequencer) groupLimit() int {
	scoped := s.waiting.scoped.waiters
	switch {
	case len(scoped) == 0:
		return maxGroup
	case slices.ContainsFunc(scoped, func(w *waiter) bool { return !s.gapEvents[w.Event.Number] }):
		return maxGroupInScope
	default:
		return max(maxGroupInScope, maxGapPairs/len(scoped))
	}
}

// firstPart returns what stands for a group that is too large: the events that can leave with the first, and overtake none of their keys'.
func (s *Sequencer) firstPart(first *waiter, most int, before engine.Time) (part []*waiter) {
	candidates := first.queue.waiters
	if len(s.waiting.scoped.waiters) > 0 {
		candidates = s.waiting.waiters
	}
	for _, w := range candidates {
		if len(part) == most || w != first && w.Place.At >= before {
			break
		}
		if w.queue != nil && !w.isGone {
			part = append(part, w)
		}
	}
	return part
}

// relativesOf returns the waiting events that are for a key of w's, and are not beyond its horizon.
// Of a key with more than most of them, it returns enough to show that.
func (s *Sequencer) relativesOf(w *waiter, most int) (relatives []*waiter) {
	candidates := [][]*waiter{w.queue.waiters, s.waiting.scoped.waiters}
	if s.scopeOf(w) != nil {
		candidates = [][]*waiter{s.waiting.waiters}
	}
	for _, list := range candidates {
		for _, other := range list {
			if other.serial > w.serial && other.Place.At >= w.horizon {
				break
			}
			if other.queue != nil && !other.isGone && s.shareAKey(w, other) {
				relatives = append(relatives, other)
			}
			if len(relatives) > most*2 {
				return relatives
			}
		}
	}
	return relatives
}

func (s *Sequencer) scopeOf(w *waiter) *engine.Scope { return s.scopes[w.Event.Number] }

// shareAKey is for two events of which one is scoped, or that are in one queue.
func (s *Sequencer) shareAKey(a, b *waiter) bool {
	if s.scopeOf(a) == nil {
		a, b = b, a
	}
	scope, otherScope := s.scopeOf(a), s.scopeOf(b)
	if scope == nil {
		return true
	}
	parts, otherParts := engine.SplitKey(nil, a.Event.Key, len(s.spec.Key)), engine.SplitKey(nil, b.Event.Key, len(s.spec.Key))
	return !slices.ContainsFunc(scope.Parts, func(part int) bool {
		isInBoth := otherScope == nil || slices.Contains(otherScope.Parts, part)
		return isInBoth && !bytes.Equal(parts[part], otherParts[part])
	})
}

// giveGroup takes all of a group's events to the place of the first, so they let no more time pass than that does.
func (s *Sequencer) giveGroup(group []*waiter) {
	earliest := End.At
	for _, w := range group {
		if w.Event.At != engine.NoTime {
			earliest = min(earliest, w.Moment().Add(-w.Doubt))
		}
	}
	members := make([]unstable.Member, len(group))
	for i, w := range group {
		w.Place = group[0].Place
		if w.Event.At != engine.NoTime {
			w.Doubt = timeline.Between(earliest, w.Moment())
		}
		members[i] = unstable.Member{Event: w.Event, Clock: &w.Clock, Slack: s.prepareEvent(&w.Item)}
	}
	s.consumer.Group(members, func(i, j int) bool { return areConcurrent(&group[i].Item, &group[j].Item, s.spec.Skew) })
}

// convertWaiting is Convert for the waiters.
func (s *Sequencer) convertWaiting(convert func(*engine.Event) bool) {
	old := s.waiting.waiters
	s.waiting = waitingList{total: s.waiting.total, chunk: s.waiting.chunk}
	for _, w := range old {
		if w.isGone {
			continue
		}
		s.waiting.count(w, -1)
		if w.Kind != Event || convert(w.Event) {
			s.wait(&w.Item, w.horizon)
		}
	}
}

// GapEvents marks, by number, the events that say that lines are missing.
func GapEvents(s *spec.Spec) (marks []bool) {
	for _, name := range s.Protocol.Events() {
		marks = append(marks, s.Rules.Roles[name].Gap)
	}
	return marks
}

// scopesOf gives a gap event that has no scope the one of all keys.
func scopesOf(s *spec.Spec) (scopes []*engine.Scope) {
	for _, name := range s.Protocol.Events() {
		role := s.Rules.Roles[name]
		if role.Gap && role.Scope == nil {
			role.Scope = &engine.Scope{}
		}
		scopes = append(scopes, role.Scope)
	}
	return scopes
}
