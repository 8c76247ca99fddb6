package members

import (
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

// Merger is a worker's Merger, for one partition. Its streams are the
// forwarders, and its wall clock is the time at which NATS stored each message.
// So whoever replays the messages reaches the same verdicts.
type Merger struct {
	*Membership
	// Silence is how long a member that says nothing holds the others back, and
	// Founding how long a new fleet waits for its members.
	Silence, Founding time.Duration
	// Retention is how long the stream keeps messages. A member that is away for longer is forgotten, unless it is zero.
	Retention time.Duration

	routes []route
	// byHost has the members that have a name. Nearly every host has one.
	byHost map[string][]*Member
	// sinceAdvance counts the progress messages since all routes were last advanced.
	sinceAdvance int
}

type route struct {
	*order.Sequencer
	watermark order.Place
	// slowest and foremost are the earliest and the latest of the members' watermarks.
	slowest, foremost engine.Time
	room              roomState
}

// SetRoutes gives each spec's sequencer. Take knows them by their indexes.
func (m *Merger) SetRoutes(sequencers []*order.Sequencer) {
	m.routes = m.routes[:0]
	for _, s := range sequencers {
		low := m.watermarkOfFleet(s.Spec().Name)
		m.routes = append(m.routes, route{Sequencer: s, watermark: order.Start, slowest: low.watermark.At, foremost: low.foremost})
		s.WhenFull = order.HoldOn
		s.SetAnchor(m.anchor(s.Spec().Name))
		s.ArrangeBranches()
		if noticed, isOpen := m.Gaps[s.Spec().Name]; isOpen {
			s.Rejoined(noticed)
		}
	}
	m.Gaps = nil
	m.indexHosts()
}

// Hear comes before the items of a member's message.
func (m *Merger) Hear(from *Member) {
	if from.Silent {
		m.noteReturn(from)
	}
	from.Heard = m.Alive
}

// noteReturn is for each message of a member that was silent, until it has caught up. Its backlog comes after the
// events that answer it, so it can only raise false alarms. Where hosts are apart that is not so, but its idle keys may be gone.
func (m *Merger) noteReturn(member *Member) {
	for i := range m.routes {
		r := &m.routes[i]
		if !r.HasBranches() || member.isAway() {
			m.gapIn(r, member)
		}
	}
	member.IsBack = true
}

// Take is given an item of a member's message, and when that was stored.
func (m *Merger) Take(route int, it *order.Item, from *Member, stored time.Time) {
	r := &m.routes[route]
	own := from.Specs[r.Spec().Name]
	it.Place.At = capped(it.Place.At, stored)
	switch it.Kind {
	case order.Event:
		if moment := it.Moment(); capped(moment, stored) != moment {
			r.Count(notice.Future, readable.Place(it.Event.Source, it.Event.Line))
			it.Clock.Skew = timeline.Between(it.Event.At, timeline.TimeOf(stored))
		}
		if !own.Behind {
			it.Wall = stored
		}
		it.Log.HasRivals = it.Log.HasRivals || len(m.Members) > 1 && !r.Spec().Rules.OneLog
	case order.Gap:
		// Unless it is in a backlog, the gap reaches to the present, past what others have sent meanwhile.
		if it.Place.At == engine.NoTime || !own.Behind {
			it.Time = max(it.Time, r.Anchor().At(m.nowAt(stored)))
		}
		it.Wall = stored
	case order.CaughtUp:
		it.Wall = r.wallOf(own, it.Wall, stored)
	case order.Watermark, order.ClockState, order.Beginning, order.Rejoining, order.Lateness, order.Naming:
	}
	if own.Offset != nil && !r.Anchor().IsReplay() {
		// The member's lateness lasts as long here as it does there, whatever its clock says.
		it.Late.Until = it.Late.Until.Add(r.Anchor().Offset - *own.Offset)
	}
	if from.Name == "" || it.Kind == order.Event {
		m.nameBySource(from, it.Clock.Source)
	}
	if r.HasBranches() {
		m.takeInBranch(r, it, from)
	} else {
		r.Take(it, r.watermark)
	}
}

// wallOf turns a moment by a member's wall clock into one by the fleet's. If
// the member's clock is not known to be right, that moment counts as now, which is late but safe.
func (r *route) wallOf(own MemberSpec, moment, stored time.Time) time.Time {
	const delay = time.Second
	if own.Offset == nil || r.Anchor().IsReplay() || (*own.Offset-r.Anchor().Offset).Abs() > delay || moment.After(stored.Add(order.FutureLimit)) {
		return stored
	}
	return moment.Add(-r.Anchor().Offset)
}

// Gap is for a member's lines that are missing up to now, or for any member's if it is nil.
func (m *Merger) Gap(member *Member) {
	for i := range m.routes {
		m.gapIn(&m.routes[i], member)
	}
}

func (m *Merger) gapIn(r *route, member *Member) {
	switch {
	case member != nil && !member.Feeds(r.Spec().Name):
	case !r.HasBranches():
		r.Take(&order.Item{Kind: order.Gap, Place: order.Start, Time: r.Anchor().At(m.Now), Wall: m.Now}, r.watermark)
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
func (m *Merger) Progress(stored time.Time, said *Progress) (news News) {
	m.tick(stored)
	if said.Member != 0 {
		news.Lost = m.hearProgress(stored, said)
	}
	if !m.isTimeToAdvance(stored) {
		return news
	}
	m.Advanced, m.sinceAdvance = m.Alive, 0
	news.Silent = m.findSilent(m.Silence)
	for _, member := range news.Silent {
		m.Gap(member)
	}
	for i := range m.routes {
		m.advanceRoute(&m.routes[i])
	}
	m.forgetGone()
	return news
}

// forgetGone forgets the members that have no message left in the stream. Hosts come and go for ever, and each is in every checkpoint.
func (m *Merger) forgetGone() {
	for id, member := range m.Members {
		isGone := member.isAway() && !member.IsDeferred && m.Retention > 0 && m.Alive-member.Heard > m.Retention
		if isGone && m.leaveHosts(member) {
			delete(m.Members, id)
		}
	}
}

// News is what a progress message brought to light. Each is a gap.
type News struct {
	// Lost says that messages of its sender are missing from the stream.
	Lost bool
	// Silent are the members that have just been silent for too long.
	Silent []*Member
}

// hearProgress reports whether messages of the member are missing.
func (m *Merger) hearProgress(stored time.Time, said *Progress) (isLoss bool) {
	member := m.Member(said.Member)
	if said.Run == member.Run && said.Serial <= member.Serial {
		return false
	}
	m.rename(member, said.Name)
	m.Hear(member)
	isLoss = member.hasMissed(said)
	m.hear(member, said, stored)
	for i := range m.routes {
		m.routes[i].SetAnchor(m.anchor(m.routes[i].Spec().Name))
	}
	if isLoss {
		m.Gap(member)
	}
	m.advanceBranchesOf(member)
	return isLoss
}

// isTimeToAdvance keeps many members from costing their square, which looking at all of them for each one's word
// would. With a thousand, looking ten times a second was half of a worker's processor time.
func (m *Merger) isTimeToAdvance(stored time.Time) bool {
	const fewMembers, delayForEach, longestDelay = 32, 500 * time.Microsecond, time.Second
	members := len(m.Members)
	m.sinceAdvance++
	if members <= fewMembers {
		return true
	}
	if stored.Before(m.Now) { // Alive stands still while deferred messages are made up for
		return m.sinceAdvance >= members/2
	}
	return m.Alive-m.Advanced >= min(time.Duration(members)*delayForEach, longestDelay)
}

func (m *Merger) advanceRoute(r *route) {
	if r.HasBranches() {
		m.advanceApart(r)
		return
	}
	r.OpenWarmup(r.Anchor().At(m.Now), m.Now, r.watermark)
	low := m.watermarkOfFleet(r.Spec().Name)
	r.watermark = low.watermark
	advance(r.Sequencer, low, m.Now)
	r.slowest, r.foremost = low.watermark.At, low.foremost
}

func advance(s *order.Sequencer, to lowWatermark, now time.Time) {
	if to.watermark == order.Start {
		return
	}
	s.Settle(to.watermark)
	if to.through != engine.NoTime {
		s.Tick(to.through, now)
	}
}

// watermarkOfFleet is for a spec that waits for all members.
func (m *Merger) watermarkOfFleet(spec string) lowWatermark {
	all := m.newLowWatermark(spec)
	for _, member := range m.Members {
		if !member.Silent {
			all.include(member, spec)
		}
	}
	if len(m.Members) == 0 || m.Alive-m.Founded < m.Founding {
		all.watermark, all.through = order.Start, engine.NoTime
	}
	return all
}
