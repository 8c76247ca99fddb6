package eventtime

import (
	"maps"
	"slices"
	"time"

	"riffle/engine"
)

// Progress says how far a forwarder has read. It is published once all events
// up to there are in the fleet's stream. One without a member only marks the passing of time.
type Progress struct {
	Member uint64 `json:"member,omitempty"`
	Name   string `json:"name,omitempty"`
	// Run is new at each start of the forwarder, and Serial counts within it.
	Run    uint64                  `json:"run,omitempty"`
	Serial uint64                  `json:"serial,omitempty"`
	Specs  map[string]SpecProgress `json:"specs,omitempty"`
}

// SpecProgress is one spec's share of a Progress.
type SpecProgress struct {
	// Unfed says that none of the forwarder's sources is for the spec.
	Unfed bool `json:"unfed,omitempty"`
	// Watermark is the time before which no line is unread, or nil if none is.
	Watermark *engine.Time `json:"limit,omitempty"`
	// CaughtUp says that all lines have been read that were written before the
	// last progress message was stored. No two machines' clocks are compared.
	CaughtUp bool `json:"caught_up,omitempty"`
	// Latest is the latest line's time, and Now the spec's time now. Both may be NoTime.
	Latest engine.Time `json:"latest"`
	Now    engine.Time `json:"clock"`
}

// Progress returns the route's. acknowledged is when the last one was known to be stored, or zero.
func (r *Route) Progress(acknowledged, now time.Time) SpecProgress {
	p := SpecProgress{
		Unfed: len(r.sources) == 0, Latest: r.anchor.Latest, Now: r.anchor.At(now),
		CaughtUp: !acknowledged.IsZero() && !r.ReadThrough(now).Before(acknowledged),
	}
	if watermark := r.Watermark(); watermark != End {
		p.Watermark = &watermark.At
	}
	return p
}

// Ledger is what a worker's partition knows of the forwarders. It is stored.
type Ledger struct {
	// Now is the fleet's wall clock: when NATS stored the latest progress. Alive counts
	// time only while progress keeps coming, so that an outage of NATS makes no member silent.
	Now   time.Time     `json:"now"`
	Alive time.Duration `json:"alive"`
	// Settled and Founded are by Alive: the last look at all members, and when the first was heard of.
	Settled time.Duration      `json:"settled"`
	Founded time.Duration      `json:"founded"`
	Members map[uint64]*Member `json:"members"`
	Anchors map[string]Anchor  `json:"paces"`
	// Gaps is only read, from state in which the sequencers did not have their GapNoticed.
	Gaps map[string]time.Time `json:"gaps,omitempty"`
}

// NewLedger returns one that knows no member.
func NewLedger() Ledger {
	return Ledger{Members: map[uint64]*Member{}, Anchors: map[string]Anchor{}}
}

// Member is a forwarder. One that is gone for good is still remembered, to know its messages again.
type Member struct {
	Name string `json:"name,omitempty"`
	// Number is that of its last message of events, and Run and Serial those of its last progress.
	Number uint64 `json:"number,omitempty"`
	Run    uint64 `json:"run,omitempty"`
	Serial uint64 `json:"serial,omitempty"`
	// Heard is by Alive. CaughtUp is by Now, and only for the status.
	Heard    time.Duration `json:"heard"`
	CaughtUp time.Time     `json:"caught_up,omitzero"`
	// Silent lasts until the member is heard of again and has caught up.
	Silent bool `json:"silent,omitempty"`
	// A spec that is not among Specs is one that the member has yet to be given.
	Specs map[string]MemberSpec `json:"specs"`
}

// MemberSpec is how far a member lets one spec go.
type MemberSpec struct {
	Unfed bool `json:"unfed,omitempty"`
	// It has no unsent event before Watermark, nor at that time unless Behind.
	Watermark engine.Time `json:"events"`
	Behind    bool        `json:"behind,omitempty"`
	// Through is how far the wall clock may move the spec on. Offer is the spec's
	// time at the member's last progress, and becomes Through once it has caught up with that.
	Through engine.Time `json:"clock"`
	Offer   engine.Time `json:"offer"`
	// Latest is only for the status.
	Latest engine.Time `json:"latest"`
	// Offset is the spec's time at the member less the fleet's wall clock, or nil if that is not known.
	Offset *time.Duration `json:"offset,omitempty"`
}

// Feeds reports whether the member may have events of a spec.
func (m *Member) Feeds(spec string) bool { return !m.Specs[spec].Unfed }

// Member returns a forwarder, which is new if it has not been heard of.
func (l *Ledger) Member(id uint64) *Member {
	if len(l.Members) == 0 {
		l.Founded = l.Alive
	}
	if l.Members[id] == nil {
		l.Members[id] = &Member{Heard: l.Alive, CaughtUp: l.Now}
	}
	return l.Members[id]
}

// longestBeat is the most time that counts between two messages of progress. Workers send one every second.
const longestBeat = 2 * time.Second

// hear takes in a progress message. It returns the member if that was silent.
func (l *Ledger) hear(stored time.Time, said *Progress) (returned *Member) {
	if !l.Now.IsZero() {
		l.Alive += min(max(stored.Sub(l.Now), 0), longestBeat)
	}
	if stored.After(l.Now) {
		l.Now = stored
	}
	if said.Member == 0 {
		return nil
	}
	m := l.Member(said.Member)
	if said.Run == m.Run && said.Serial <= m.Serial {
		return nil
	}
	follows := said.Run == m.Run && said.Serial == m.Serial+1
	before := m.Specs
	m.Name, m.Run, m.Serial, m.Heard = said.Name, said.Run, said.Serial, l.Alive
	m.Specs = make(map[string]MemberSpec, len(said.Specs))
	hasCaughtUp := true
	for name, progress := range said.Specs {
		last, isKnown := before[name]
		if !isKnown {
			last = MemberSpec{Through: engine.NoTime, Offer: engine.NoTime}
		}
		m.Specs[name] = l.hearSpec(name, last, progress, follows, stored)
		hasCaughtUp = hasCaughtUp && progress.CaughtUp
	}
	if m.Silent {
		returned = m
	}
	if hasCaughtUp {
		m.CaughtUp, m.Silent = stored, false
	}
	return returned
}

func (l *Ledger) hearSpec(name string, last MemberSpec, said SpecProgress, follows bool, stored time.Time) MemberSpec {
	next := MemberSpec{Unfed: said.Unfed, Through: last.Through, Latest: said.Latest}
	if said.CaughtUp && follows {
		next.Through = last.Offer
	}
	// A host whose clock is fast must not take the fleet's time along.
	latest := capped(said.Latest, stored)
	next.Watermark = max(latest, next.Through)
	if said.Watermark != nil {
		next.Behind, next.Watermark = true, *said.Watermark
		next.Through = min(next.Through, next.Watermark)
	}
	if said.Now != engine.NoTime {
		offset := between(timeOf(stored), said.Now)
		next.Offset = &offset
		if anchor, isKnown := l.Anchors[name]; !isKnown || latest >= anchor.Latest {
			l.Anchors[name] = Anchor{Latest: latest, Offset: between(timeOf(stored), capped(said.Now, stored))}
		}
	}
	next.Offer = l.anchor(name).At(l.Now)
	return next
}

// capped returns t, or the moment at which it was stored if it cannot have been true by then.
func capped(t engine.Time, stored time.Time) engine.Time {
	if between(timeOf(stored), t) > futureLimit {
		return timeOf(stored)
	}
	return t
}

func (l *Ledger) anchor(spec string) Anchor {
	if anchor, isKnown := l.Anchors[spec]; isKnown {
		return anchor
	}
	return noAnchor
}

// findSilent returns the members that have just been silent for too long.
func (l *Ledger) findSilent(limit time.Duration) (silent []*Member) {
	for _, id := range slices.Sorted(maps.Keys(l.Members)) {
		if m := l.Members[id]; !m.Silent && l.Alive-m.Heard > limit {
			m.Silent = true
			silent = append(silent, m)
		}
	}
	return silent
}

// watermark returns how far a spec's events may be judged, and how far the wall clock may move it.
func (l *Ledger) watermark(spec string, founding time.Duration) (watermark Place, through engine.Time) {
	if len(l.Members) == 0 || l.Alive-l.Founded < founding {
		return Start, engine.NoTime
	}
	watermark, through = End, l.anchor(spec).At(l.Now)
	for _, m := range l.Members {
		own, isKnown := m.Specs[spec]
		if m.Silent || own.Unfed {
			continue
		}
		if !isKnown {
			return Start, engine.NoTime
		}
		place := Place{At: own.Watermark}
		if own.Behind {
			place.Rank = Start.Rank
		}
		watermark, through = earlier(watermark, place), min(through, own.Through)
	}
	return watermark, through
}
