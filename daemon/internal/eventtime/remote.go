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
	// byHost has the members that have a name. Nearly every host has one.
	byHost map[string][]*Member
	// unsettled counts the progress messages since all routes were last settled.
	unsettled int
}

type remoteRoute struct {
	*Sequencer
	watermark Place
	// slowest and foremost are the earliest and the latest of the members' watermarks.
	slowest, foremost engine.Time
	room              roomState
}

// SetRoutes gives each spec's sequencer. Take knows them by their indexes.
func (m *RemoteMerger) SetRoutes(sequencers []*Sequencer) {
	m.routes = m.routes[:0]
	for _, s := range sequencers {
		reach := m.reachOfFleet(s.spec.Name)
		m.routes = append(m.routes, remoteRoute{Sequencer: s, watermark: Start, slowest: reach.watermark.At, foremost: reach.foremost})
		s.WhenFull = HoldOn
		s.SetAnchor(m.anchor(s.spec.Name))
		s.arrangeBranches()
		if noticed, isOpen := m.Gaps[s.spec.Name]; isOpen {
			s.Rejoined(noticed)
		}
	}
	m.Gaps = nil
	m.indexHosts()
}

// Hear comes before the items of a member's message.
func (m *RemoteMerger) Hear(from *Member) {
	if from.Silent {
		m.noteReturn(from)
	}
	from.Heard = m.Alive
}

// noteReturn is for each message of a member that was silent, until it has caught up. Its backlog comes after the
// events that answer it, so it can only raise false alarms. Where hosts are apart that is not so, but its idle keys may be gone.
func (m *RemoteMerger) noteReturn(member *Member) {
	for i := range m.routes {
		r := &m.routes[i]
		if !r.hasBranches() || member.isAway() {
			m.gapIn(r, member)
		}
	}
	member.IsBack = true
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
			it.Time = max(it.Time, r.anchor.At(m.nowAt(stored)))
		}
		it.Wall = stored
	case CaughtUp:
		it.Wall = r.wallOf(own, it.Wall, stored)
	case Watermark, Reading, Beginning, Rejoining, Lateness:
	}
	if own.Offset != nil && !r.anchor.isReplay() {
		// The member's lateness lasts as long here as it does there, whatever its clock says.
		it.Late.Until = it.Late.Until.Add(r.anchor.Offset - *own.Offset)
	}
	if from.Name == "" || it.Kind == Event {
		m.nameBySource(from, it.Clock.Source)
	}
	if r.hasBranches() {
		m.takeInBranch(r, it, from)
	} else {
		r.Take(it, r.watermark)
	}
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

// Gap is for a member's lines that are missing up to now, or for any member's if it is nil.
func (m *RemoteMerger) Gap(member *Member) {
	for i := range m.routes {
		m.gapIn(&m.routes[i], member)
	}
}

func (m *RemoteMerger) gapIn(r *remoteRoute, member *Member) {
	switch {
	case member != nil && !member.Feeds(r.spec.Name):
	case !r.hasBranches():
		r.Take(&Item{Kind: Gap, Place: Start, Time: r.anchor.At(m.Now), Wall: m.Now}, r.watermark)
	case member != nil && member.Name != "":
		for _, host := range member.hosts() {
			m.gapInBranch(r, host)
		}
	case member != nil:
		member.OwesGap = true
	default:
		m.gapInAllBranches(r)
	}
}

// Progress moves the specs on as far as every member allows.
func (m *RemoteMerger) Progress(stored time.Time, said *Progress) (news News) {
	m.tick(stored)
	if said.Member != 0 {
		news.Lost = m.hearProgress(stored, said)
	}
	if !m.isTimeToSettle(stored) {
		return news
	}
	m.Settled, m.unsettled = m.Alive, 0
	news.Silent = m.findSilent(m.Silence)
	for _, member := range news.Silent {
		m.Gap(member)
	}
	for i := range m.routes {
		m.settle(&m.routes[i])
	}
	return news
}

// News is what a progress message brought to light. Each is a gap.
type News struct {
	// Lost says that messages of its sender are missing from the stream.
	Lost bool
	// Silent are the members that have just been silent for too long.
	Silent []*Member
}

// hearProgress reports whether messages of the member are missing.
func (m *RemoteMerger) hearProgress(stored time.Time, said *Progress) (isLoss bool) {
	member := m.Member(said.Member)
	if said.Run == member.Run && said.Serial <= member.Serial {
		return false
	}
	m.rename(member, said.Name)
	m.Hear(member)
	isLoss = member.hasMissed(said)
	m.hear(member, said, stored)
	for i := range m.routes {
		m.routes[i].SetAnchor(m.anchor(m.routes[i].spec.Name))
	}
	if isLoss {
		m.Gap(member)
	}
	m.settleBranchesOf(member)
	return isLoss
}

// isTimeToSettle keeps many members from costing their square, which looking at all of them for each one's word
// would. With a thousand, looking ten times a second was half of a worker's processor time.
func (m *RemoteMerger) isTimeToSettle(stored time.Time) bool {
	const fewMembers, delayForEach, longestDelay = 32, 500 * time.Microsecond, time.Second
	members := len(m.Members)
	m.unsettled++
	if members <= fewMembers {
		return true
	}
	if stored.Before(m.Now) { // Alive stands still while deferred messages are made up for
		return m.unsettled >= members/2
	}
	return m.Alive-m.Settled >= min(time.Duration(members)*delayForEach, longestDelay)
}

func (m *RemoteMerger) settle(r *remoteRoute) {
	if r.hasBranches() {
		m.settleApart(r)
		return
	}
	m.openQuietWarmup(r.Sequencer, r.watermark)
	reach := m.reachOfFleet(r.spec.Name)
	r.watermark = reach.watermark
	r.advance(reach, m.Now)
	r.slowest, r.foremost = reach.watermark.At, reach.foremost
}

// openQuietWarmup is for a partition that may get no event for hours. Its window must not wait for one.
func (m *RemoteMerger) openQuietWarmup(s *Sequencer, watermark Place) {
	if s.anchor.isKnown() {
		s.openWarmup(s.anchor.At(m.Now), m.Now, lastRank, watermark)
	}
}

func (s *Sequencer) advance(to reach, now time.Time) {
	if to.watermark == Start {
		return
	}
	s.Settle(to.watermark)
	if to.through != engine.NoTime {
		s.Tick(to.through, now)
	}
}

// reachOfFleet is for a spec that waits for all members.
func (m *RemoteMerger) reachOfFleet(spec string) reach {
	all := m.newReach(spec)
	for _, member := range m.Members {
		if !member.Silent {
			all.include(member, spec)
		}
	}
	if len(m.Members) == 0 || m.Alive-m.Founded < m.Founding {
		all.watermark, all.through = Start, engine.NoTime
	}
	return all
}
