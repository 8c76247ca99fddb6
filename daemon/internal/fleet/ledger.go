package fleet

import (
	"maps"
	"slices"
	"time"

	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/ingest"
	"riffle/engine"
)

// ledger is what a partition knows of the stream and of the forwarders. It is stored.
type ledger struct {
	// Position is the last message that has been taken into account.
	Position uint64 `json:"position"`
	// Stream is when the stream that Position is in was created.
	Stream time.Time `json:"stream,omitzero"`
	// Now is the stream's time. Alive counts it only while messages keep coming, so
	// that an outage of NATS makes no member silent.
	Now     time.Time     `json:"now"`
	Alive   time.Duration `json:"alive"`
	Settled time.Duration `json:"settled"`
	// Founded is when the first member was heard of.
	Founded time.Duration      `json:"founded"`
	Members map[uint64]*member `json:"members"`
	// Paces relate each spec's time to the stream's.
	Paces map[string]ingest.Pace `json:"paces"`
	// Gaps has, by Now, the gaps whose warmup windows wait for their specs' time to be known.
	Gaps map[string]time.Time `json:"gaps"`
}

// member is a forwarder. One that is gone for good is still remembered, to know its messages again.
type member struct {
	Name   string `json:"name,omitempty"`
	Number uint64 `json:"number,omitempty"`
	Run    uint64 `json:"run,omitempty"`
	Serial uint64 `json:"serial,omitempty"`
	// Heard is by Alive. CaughtUp is by Now, and only for the status.
	Heard    time.Duration `json:"heard"`
	CaughtUp time.Time     `json:"caught_up,omitzero"`
	// Silent lasts until the member is heard of again and has caught up.
	Silent bool `json:"silent,omitempty"`
	// A spec that is not among Specs is one that the member has yet to be given.
	Specs map[string]bound `json:"specs"`
}

// bound is how far a member lets one spec go.
type bound struct {
	Unfed bool `json:"unfed,omitempty"`
	// It has no unsent event before Events, nor at that time unless Behind.
	Events engine.Time `json:"events"`
	Behind bool        `json:"behind,omitempty"`
	// Clock is how far the wall clock may move the spec on. Offer is the spec's
	// time at the member's last progress, and becomes Clock once it has caught up with that.
	Clock engine.Time `json:"clock"`
	Offer engine.Time `json:"offer"`
	// Latest is only for the status.
	Latest engine.Time `json:"latest"`
}

func (m *member) feeds(spec string) bool {
	return !m.Specs[spec].Unfed
}

func (l *ledger) member(id uint64) *member {
	if len(l.Members) == 0 {
		l.Founded = l.Alive
	}
	if l.Members[id] == nil {
		l.Members[id] = &member{Heard: l.Alive, CaughtUp: l.Now}
	}
	return l.Members[id]
}

// hear takes in a progress message. It returns the member if that was silent.
func (l *ledger) hear(stored time.Time, said *progress) (returned *member) {
	if !l.Now.IsZero() {
		l.Alive += min(max(stored.Sub(l.Now), 0), 2*beatEvery)
	}
	if stored.After(l.Now) {
		l.Now = stored
	}
	if said.Member == 0 {
		return nil
	}
	m := l.member(said.Member)
	if said.Run == m.Run && said.Serial <= m.Serial {
		return nil
	}
	follows, caughtUp := said.Run == m.Run && said.Serial == m.Serial+1, true
	before := m.Specs
	m.Name, m.Run, m.Serial, m.Heard, m.Specs = said.Name, said.Run, said.Serial, l.Alive, make(map[string]bound, len(said.Specs))
	for name, s := range said.Specs {
		b, known := before[name]
		if !known {
			b.Clock, b.Offer = engine.NoTime, engine.NoTime
		}
		if caughtUp = caughtUp && s.CaughtUp; s.CaughtUp && follows {
			b.Clock = b.Offer
		}
		if b.Events, b.Behind = max(s.Latest, b.Clock), s.Limit != nil; b.Behind {
			b.Events, b.Clock = *s.Limit, min(b.Clock, *s.Limit)
		}
		if pace, known := l.Paces[name]; s.Clock != engine.NoTime && (!known || s.Latest >= pace.Latest) {
			l.Paces[name] = ingest.Pace{Latest: s.Latest, Offset: s.Clock.UTC().Sub(stored)}
		}
		b.Offer, b.Latest, b.Unfed = l.timeOf(name), s.Latest, s.Unfed
		m.Specs[name] = b
	}
	if m.Silent {
		returned = m
	}
	if caughtUp {
		m.CaughtUp, m.Silent = stored, false
	}
	return returned
}

func (l *ledger) timeOf(spec string) engine.Time {
	if pace, known := l.Paces[spec]; known {
		return pace.At(l.Now)
	}
	return engine.NoTime
}

// silence returns the members that have just been silent for too long.
func (l *ledger) silence(limit time.Duration) (silent []*member) {
	for _, id := range slices.Sorted(maps.Keys(l.Members)) {
		if m := l.Members[id]; !m.Silent && l.Alive-m.Heard > limit {
			m.Silent, silent = true, append(silent, m)
		}
	}
	return silent
}

// bounds returns how far a spec's events may be judged, and its clock moved.
func (l *ledger) bounds(spec string, founding time.Duration) (limit hold.Place, clock engine.Time) {
	if len(l.Members) == 0 || l.Alive-l.Founded < founding {
		return hold.Start, engine.NoTime
	}
	limit, clock = hold.End, l.timeOf(spec)
	for _, m := range l.Members {
		b, knows := m.Specs[spec]
		switch {
		case m.Silent || b.Unfed:
		case !knows:
			return hold.Start, engine.NoTime
		case b.Behind:
			limit, clock = hold.Earlier(limit, hold.Place{At: b.Events, Rank: hold.Start.Rank}), min(clock, b.Clock)
		default:
			limit, clock = hold.Earlier(limit, hold.Place{At: b.Events}), min(clock, b.Clock)
		}
	}
	return limit, clock
}
