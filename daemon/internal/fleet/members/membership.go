package members

import (
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// Membership is what a worker's partition knows of the forwarders. It is stored.
type Membership struct {
	// Now is the fleet's wall clock: when NATS stored the latest progress. Alive counts
	// time only while progress keeps coming, so that an outage of NATS makes no member silent.
	Now   time.Time     `json:"now"`
	Alive time.Duration `json:"alive"`
	// Advanced and Founded are by Alive: the last look at all members, and when the first was heard of.
	Advanced time.Duration           `json:"settled"`
	Founded  time.Duration           `json:"founded"`
	Members  map[uint64]*Member      `json:"members"`
	Anchors  map[string]order.Anchor `json:"paces"`
	// Gaps is only read, from state in which the sequencers did not have their GapNoticed.
	Gaps map[string]time.Time `json:"gaps,omitempty"`
}

// NewMembership returns one that knows no member.
func NewMembership() Membership {
	return Membership{Members: map[uint64]*Member{}, Anchors: map[string]order.Anchor{}}
}

// Member is a forwarder. One that is gone is remembered while the stream may have its messages, to know them again.
type Member struct {
	Name string `json:"name,omitempty"`
	// FormerHosts are those of its earlier names that still have keys with deadlines.
	FormerHosts []string `json:"former_hosts,omitempty"`
	// Number is that of its last message of events, and Run and Serial those of its last progress.
	Number uint64 `json:"number,omitempty"`
	Run    uint64 `json:"run,omitempty"`
	Serial uint64 `json:"serial,omitempty"`
	// Sent is that of its last progress, or nil if a worker of the first release has heard that.
	Sent *uint64 `json:"sent,omitempty"`
	// Heard is by Alive. CaughtUp is by Now, and only for the status.
	Heard    time.Duration `json:"heard"`
	CaughtUp time.Time     `json:"caught_up,omitzero"`
	// Silent lasts until the member is heard of again and has caught up. IsBack is the time between those two.
	Silent bool `json:"silent,omitempty"`
	IsBack bool `json:"back,omitempty"`
	// OwesGap says that it had a gap before its name was known.
	OwesGap bool `json:"owes_gap,omitempty"`
	// IsDeferred says that the stream has messages of it that were passed over, so it is not silent. Its owner stores that.
	IsDeferred bool `json:"-"`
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

func (m *Member) isAway() bool { return m.Silent && !m.IsBack }

// hosts returns those that the member's keys may be under, the present one first.
func (m *Member) hosts() []string {
	if m.Name == "" {
		return nil
	}
	return append([]string{hostOf(m.Name)}, m.FormerHosts...)
}

// hasMissed reports whether the stream has lost a progress of the member, and with it messages of events.
func (m *Member) hasMissed(said *Progress) bool { return m.Sent != nil && said.Announced > *m.Sent }

// Member returns a forwarder, which is new if it has not been heard of.
func (ms *Membership) Member(id uint64) *Member {
	if len(ms.Members) == 0 {
		ms.Founded = ms.Alive
	}
	if ms.Members[id] == nil {
		ms.Members[id] = &Member{Heard: ms.Alive, CaughtUp: ms.Now, Sent: new(uint64)}
	}
	return ms.Members[id]
}

// longestBeat is the most time that counts between two messages of progress. Workers send one every second.
const longestBeat = 2 * time.Second

// tick moves the fleet's wall clock on to when a progress message was stored.
func (ms *Membership) tick(stored time.Time) {
	if !ms.Now.IsZero() {
		ms.Alive += min(max(stored.Sub(ms.Now), 0), longestBeat)
	}
	if stored.After(ms.Now) {
		ms.Now = stored
	}
}

// nowAt is what Now was at a message. That is earlier for one that was deferred.
func (ms *Membership) nowAt(stored time.Time) time.Time {
	if stored.Before(ms.Now) {
		return stored
	}
	return ms.Now
}

// hear takes in a member's next progress.
func (ms *Membership) hear(m *Member, said *Progress, stored time.Time) {
	follows := said.Run == m.Run && said.Serial == m.Serial+1
	before := m.Specs
	m.Run, m.Serial = said.Run, said.Serial
	if m.Sent == nil || said.Sent > *m.Sent {
		m.Sent = new(said.Sent)
	}
	m.Specs = make(map[string]MemberSpec, len(said.Specs))
	hasCaughtUp := true
	for name, progress := range said.Specs {
		last, isKnown := before[name]
		if !isKnown {
			last = MemberSpec{Through: engine.NoTime, Offer: engine.NoTime}
		}
		m.Specs[name] = ms.hearSpec(name, last, progress, follows, stored)
		hasCaughtUp = hasCaughtUp && progress.CaughtUp
	}
	if hasCaughtUp {
		m.CaughtUp = stored
		m.Silent, m.IsBack = false, false
	}
}

func (ms *Membership) hearSpec(name string, last MemberSpec, said SpecProgress, follows bool, stored time.Time) MemberSpec {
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
		offset := timeline.Between(timeline.TimeOf(stored), said.Now)
		next.Offset = &offset
		if anchor, isKnown := ms.Anchors[name]; !isKnown || latest >= anchor.Latest {
			ms.Anchors[name] = order.Anchor{Latest: latest, Offset: timeline.Between(timeline.TimeOf(stored), capped(said.Now, stored))}
		}
	}
	next.Offer = ms.anchor(name).At(ms.nowAt(stored))
	return next
}

// capped returns t, or the moment at which it was stored if it cannot have been true by then.
func capped(t engine.Time, stored time.Time) engine.Time {
	if timeline.Between(timeline.TimeOf(stored), t) > order.FutureLimit {
		return timeline.TimeOf(stored)
	}
	return t
}

func (ms *Membership) anchor(spec string) order.Anchor {
	if anchor, isKnown := ms.Anchors[spec]; isKnown {
		return anchor
	}
	return order.NoAnchor
}

// findSilent returns the members that have just been silent for too long, by their ids.
func (ms *Membership) findSilent(limit time.Duration) (silent []*Member) {
	var ids []uint64
	for id, m := range ms.Members {
		if !m.isAway() && !m.IsDeferred && ms.Alive-m.Heard > limit {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	for _, id := range ids {
		ms.Members[id].Silent, ms.Members[id].IsBack = true, false
		silent = append(silent, ms.Members[id])
	}
	return silent
}

// lowWatermark is how far some members let a spec go.
type lowWatermark struct {
	// watermark is how far its events may be judged, and through how far the wall clock may move it.
	watermark order.Place
	through   engine.Time
	// foremost is the latest of the members' watermarks.
	foremost engine.Time
}

// newLowWatermark is that of no member.
func (ms *Membership) newLowWatermark(spec string) lowWatermark {
	return lowWatermark{watermark: order.End, through: ms.anchor(spec).At(ms.Now), foremost: engine.NoTime}
}

func (low *lowWatermark) include(m *Member, spec string) {
	own, isKnown := m.Specs[spec]
	if !isKnown {
		low.watermark, low.through = order.Start, engine.NoTime
		return
	}
	if own.Unfed {
		return
	}
	place := order.Place{At: own.Watermark}
	if own.Behind {
		place.Rank = order.Start.Rank
	}
	low.watermark = order.Earlier(low.watermark, place)
	low.through = min(low.through, own.Through)
	low.foremost = max(low.foremost, own.Watermark)
}
