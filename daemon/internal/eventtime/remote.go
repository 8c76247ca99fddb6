package eventtime

import (
	"time"

	"riffle/daemon/internal/notice"
	"riffle/daemon/internal/readable"
	"riffle/engine"
)

// RemoteMerger is a worker's Merger, for one partition. Its streams are the
// forwarders, and its wall clock is the time at which NATS stored each message.
// So whoever replays the messages reaches the same verdicts.
type RemoteMerger struct {
	*Ledger
	// Silence is how long a member that says nothing holds the others back, and
	// Founding how long a new fleet waits for its members.
	Silence, Founding time.Duration

	routes []remoteRoute
}

type remoteRoute struct {
	*Sequencer
	watermark Place
}

// SetRoutes gives each spec's sequencer. Take knows them by their indexes.
func (m *RemoteMerger) SetRoutes(sequencers []*Sequencer) {
	m.routes = m.routes[:0]
	for _, s := range sequencers {
		m.routes = append(m.routes, remoteRoute{s, Start})
		s.SetAnchor(m.anchor(s.spec.Name))
		if noticed, isOpen := m.Gaps[s.spec.Name]; isOpen {
			s.Rejoined(noticed)
		}
	}
	m.Gaps = nil
}

// Take is given an item of a member's message, and when that was stored.
func (m *RemoteMerger) Take(route int, it *Item, from *Member, stored time.Time) {
	r := &m.routes[route]
	own := from.Specs[r.spec.Name]
	it.Place.At = capped(it.Place.At, stored)
	switch it.Kind {
	case Event:
		if moment := it.moment(); capped(moment, stored) != moment {
			r.count(notice.Future, readable.Place(it.Event.Source, it.Event.Line))
			it.Clock.Skew = between(it.Event.At, timeOf(stored))
		}
		if !own.Behind {
			it.Wall = stored
		}
	case Gap:
		// Unless it is in a backlog, the gap reaches to the present, past what others have sent meanwhile.
		if it.Place.At == engine.NoTime || !own.Behind {
			it.Time = max(it.Time, r.anchor.At(m.Now))
		}
		it.Wall = stored
	case CaughtUp:
		it.Wall = r.wallOf(own, it.Wall, stored)
	case Watermark, Reading, Beginning:
	}
	r.Take(it, r.watermark)
}

// wallOf turns a moment by a member's wall clock into one by the fleet's. If
// the member's clock is not known to be right, that moment counts as now, which is late but safe.
func (r *remoteRoute) wallOf(own MemberSpec, moment, stored time.Time) time.Time {
	const delay = time.Second
	if own.Offset == nil || r.anchor.isReplay() || (*own.Offset-r.anchor.Offset).Abs() > delay || moment.After(stored.Add(futureLimit)) {
		return stored
	}
	return moment.Add(-r.anchor.Offset)
}

// Gap is for lines that are missing up to now, of the specs that it concerns.
func (m *RemoteMerger) Gap(concerns func(spec string) bool) {
	for _, r := range m.routes {
		if concerns(r.spec.Name) {
			r.Take(&Item{Kind: Gap, Place: Start, Time: r.anchor.At(m.Now), Wall: m.Now}, r.watermark)
		}
	}
}

// Progress moves the specs on as far as every member allows. It returns the
// members that have just been silent for too long.
func (m *RemoteMerger) Progress(stored time.Time, said *Progress) (silent []*Member) {
	// With many members, looking at all of them for each one's word would cost their square.
	const fewMembers, settleEvery = 32, 100 * time.Millisecond
	returned := m.hear(stored, said)
	for _, r := range m.routes {
		r.SetAnchor(m.anchor(r.spec.Name))
	}
	if returned != nil {
		// Its backlog comes after the events that answer it, so it can only raise false alarms.
		m.Gap(returned.Feeds)
	}
	if len(m.Members) > fewMembers && m.Alive-m.Settled < settleEvery {
		return nil
	}
	m.Settled = m.Alive
	silent = m.findSilent(m.Silence)
	for _, member := range silent {
		m.Gap(member.Feeds)
	}
	for i := range m.routes {
		m.settle(&m.routes[i])
	}
	return silent
}

func (m *RemoteMerger) settle(r *remoteRoute) {
	// A partition may get no event for hours, and its window must not wait for one.
	if r.anchor.isKnown() {
		r.openWarmup(r.anchor.At(m.Now), m.Now, lastRank, r.watermark)
	}
	var through engine.Time
	r.watermark, through = m.watermark(r.spec.Name, m.Founding)
	if r.watermark == Start {
		return
	}
	r.Settle(r.watermark)
	if through != engine.NoTime {
		r.Tick(through, m.Now)
	}
}
