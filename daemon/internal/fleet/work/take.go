package work

import (
	"errors"
	"math"
	"slices"
	"time"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/message"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/engine"
)

// take is for every message of the feed. said is nil unless it is progress. After an error the message is still to be taken.
func (p *partition) take(m *message.Message, said *message.Progress) error {
	switch {
	case !p.offsets.mayBeDue(m.Sequence):
	case said != nil:
		p.takeProgress(m.Mark, said)
	case m.Partition == p.number:
		if err := p.takeEvents(m); err != nil {
			return err
		}
	}
	if p.offsets.pass(m.Mark) {
		p.markDeferred()
	}
	return nil
}

// admits reports whether to take a member's message now. One that is due and not needed is left in the stream.
func (p *partition) admits(member, sequence uint64) bool {
	if !p.offsets.isDue(member, sequence) {
		return false
	}
	if p.needs(member) {
		return true
	}
	p.offsets.park(member, sequence)
	p.Members[member].IsDeferred = true
	p.noteDeferral()
	return false
}

// needs is true of a member that is not known, for nothing can be judged until it has said how far it has read.
func (p *partition) needs(member uint64) bool {
	known := p.Members[member]
	return known == nil || p.merger.Needs(known)
}

func (p *partition) markDeferred() {
	for id, member := range p.Members {
		member.IsDeferred = p.offsets.isDeferred(id)
	}
}

// takeProgress moves the judges on as far as every member allows.
func (p *partition) takeProgress(at message.Mark, said *message.Progress) {
	if !p.admits(said.Member, at.Sequence) {
		return
	}
	news := p.merger.Progress(at.Stored, &said.Progress)
	if news.Lost {
		p.warnOf(notice.Expired)
		p.changed = true
	}
	for _, silent := range news.Silent {
		p.warnOfSilence(silent.Name, p.config.Fleet.Silence)
		p.changed = true
	}
}

// takeEvents judges a message of events, unless it has been judged already.
func (p *partition) takeEvents(m *message.Message) error {
	events, err := message.Open(m.Data)
	if errors.Is(err, fleet.ErrDamaged) {
		if m.Sequence > p.offsets.head.Sequence {
			p.noteDamage(nil)
		}
		return nil
	}
	if err != nil {
		return err
	}
	if !p.admits(events.Member, m.Sequence) {
		return nil
	}
	from := p.Member(events.Member)
	if events.Number <= from.Number {
		return nil
	}
	if events.Revision > p.config.Fleet.Revision && !p.understands(m.Data) {
		return fleet.ErrOutdated
	}
	if events.Number > from.Number+1 {
		p.warnOf(notice.Expired)
		p.merger.Gap(from)
	}
	p.merger.Hear(from)
	from.Number = events.Number
	p.changed = true
	p.judgeEntries(events, from, m.Stored)
	return nil
}

// understands reports whether all of a message's specs are the worker's.
func (p *partition) understands(data []byte) bool {
	m, _ := message.Open(data) // it has been opened once
	for e := (message.Entry{}); m.Next(&e); {
		// Reading the entries is what fills in the specs.
	}
	return !slices.ContainsFunc(m.Specs, func(id message.SpecID) bool {
		return !slices.ContainsFunc(p.specs, func(s knownSpec) bool { return s.id == id })
	})
}

func (p *partition) judgeEntries(m *message.Opened, from *members.Member, stored time.Time) {
	var e message.Entry
	var it order.Item
	var routes []route // for each of the message's specs
	for m.Next(&e) {
		for len(routes) < len(m.Specs) {
			routes = append(routes, p.routeOf(m.Specs[len(routes)], m.Revision))
		}
		route := routes[e.Spec]
		it.Place = order.Place{At: e.Place}
		switch {
		case route.judge < 0 && !e.IsEvent():
		case route.judge >= 0 && !it.Decode(&e.Record, route.events):
			m.Bad = true
		case route.judge < 0 || route.convert != nil && it.Kind == order.Event && !route.convert(it.Event):
			p.env.Board.Add(notice.Subject{Reason: notice.Outdated, Spec: m.Specs[e.Spec].Name}, 1, "")
		default:
			p.count(route.judge, it.Kind, from)
			p.merger.Take(route.judge, &it, from, stored)
		}
	}
	for _, route := range routes {
		if route.judge >= 0 {
			p.judges.Judges[route.judge].Settle() // so that the budget knows of what is held
		}
	}
	if m.Bad {
		p.noteDamage(from)
	}
}

func (p *partition) count(route int, kind order.Kind, from *members.Member) {
	switch kind {
	case order.Event:
		p.specs[route].counts.Events++
	case order.Gap:
		p.specs[route].counts.Gaps++
		p.noteGap(from)
	}
}

// route is where a message's items for one spec go.
type route struct {
	// judge is -1 for a spec that is gone, or whose events cannot be understood any more.
	judge int
	// events bounds the events' numbers.
	events int
	// convert is nil unless the events were matched by an earlier revision of the spec.
	convert func(*engine.Event) bool
}

func (p *partition) routeOf(id message.SpecID, revision int) route {
	at := slices.IndexFunc(p.judges.Judges, func(j *judge.Judge) bool { return j.Spec.Name == id.Name })
	if at < 0 {
		return route{judge: -1}
	}
	mayLackMasks := revision < p.config.Fleet.Revision && len(p.judges.Judges[at].Spec.Redactions) > 0
	if p.specs[at].id == id && !mayLackMasks {
		return route{judge: at, events: p.specs[at].events}
	}
	if convert := p.judges.Judges[at].Converter(id.Meaning); convert != nil {
		return route{judge: at, events: math.MaxInt, convert: convert}
	}
	p.judges.Judges[at].Reopen(p.Now)
	return route{judge: -1}
}

// noteDamage is for a message of a member, which is nil if it cannot be told.
func (p *partition) noteDamage(from *members.Member) {
	p.env.Board.Add(notice.Subject{Reason: notice.Unreadable}, 1, "")
	p.merger.Gap(from)
}

// meetStream compares the partition's offsets with the stream as a new feed finds it. It reports whether that was rolled back.
func (p *partition) meetStream(found *store.Inspection) (isRolledBack bool) {
	shared, hasDiverged := found.LastShared[p.headToCheck()]
	if !p.Stream.IsZero() && !p.Stream.Equal(found.Created) {
		shared, hasDiverged = 0, true
	}
	p.Stream = found.Created
	if hasDiverged {
		// Messages that were judged already and are sent again are known by their numbers.
		p.offsets.rewindTo(shared)
		p.merger.Gap(nil)
		return true
	}
	if found.First > 1 && p.offsets.skipTo(found.First-1) {
		p.warnOf(notice.Expired)
		p.merger.Gap(nil)
	}
	return false
}

// headToCheck is the last message that the partition has seen, and a time before which it has seen them all.
func (p *partition) headToCheck() store.Landmark {
	head := p.offsets.head
	if head.Stored.IsZero() {
		return store.Landmark{Sequence: head.Sequence, SeenUntil: p.Now.UnixNano()}
	}
	return store.Landmark{Sequence: head.Sequence, SeenUntil: head.Stored.UnixNano(), IsExact: true}
}
