package order

import (
	"maps"
	"slices"
	"time"

	"riffle/engine"
)

// In a fleet, a spec with one_log need not wait for one host to judge another's keys. Its sequencer then
// has a branch for each host: a sequencer of its own, which gives its items to the same consumer.
// A branch exists only while it has something to keep, and is stored with the sequencer that it belongs to.

// branches is a sequencer's, if it is not a branch itself.
type branches struct {
	byHost map[string]*Sequencer
	// spare was a branch. It saves making one for each message.
	spare *Sequencer
}

// hostConsumer narrows a consumer's time and gaps to one host.
type hostConsumer struct {
	Consumer
	host string
}

func (c *hostConsumer) Watermark(t engine.Time) { c.HostWatermark(c.host, t) }
func (c *hostConsumer) Due() engine.Time        { return c.HostDue(c.host) }

// HasBranches reports whether a worker's sequencer keeps hosts apart. A schedule makes events for all of them at once.
func (s *Sequencer) HasBranches() bool { return s.spec.Rules.OneLog && !s.hasSchedule }

// ArrangeBranches follows a load or a change of the spec. Items that are held in the wrong place are judged now,
// since later ones would overtake them. Each key's are in order among themselves, unless they need reorder.
func (s *Sequencer) ArrangeBranches() {
	if !s.HasBranches() {
		s.flushBranches()
	}
	s.consumer.KeepHostsApart(s.HasBranches())
	if s.HasBranches() {
		s.ReleaseAll()
	}
}

// InBranch does something with a host's branch.
func (s *Sequencer) InBranch(host string, do func(branch *Sequencer)) {
	do(s.branch(host))
	s.leaveBranch(host)
}

// IsVacant reports whether a host has neither a branch nor a deadline.
func (s *Sequencer) IsVacant(host string) bool {
	return s.byHost[host] == nil && s.consumer.HostDue(host) == engine.NoTime
}

// SettleIdleKeys is Settle for a sequencer with branches. slowest is the time of the host that is furthest behind, or engine.NoTime.
func (s *Sequencer) SettleIdleKeys(slowest engine.Time, wall time.Time) {
	if slowest != engine.NoTime {
		s.Tick(slowest, wall)
		idleUpTo := slowest
		for _, branch := range s.byHost {
			idleUpTo = min(idleUpTo, branch.deadlinesUpTo(slowest), branch.waiting.first())
		}
		s.consumer.Watermark(idleUpTo.Add(-s.spec.Reorder)) // even if nothing is due, since the hosts' events only set the clock back
	}
	s.consumer.Settle()
}

// branch returns a host's. Call leaveBranch when done with it.
func (s *Sequencer) branch(host string) *Sequencer {
	branch := s.byHost[host]
	if branch == nil {
		branch = s.newBranch(host)
		s.byHost[host] = branch
	}
	branch.spec, branch.anchor = s.spec, s.anchor
	branch.reachesOtherKeys, branch.scopes = s.reachesOtherKeys, s.scopes
	branch.gapEvents = s.gapEvents
	return branch
}

func (s *Sequencer) newBranch(host string) *Sequencer {
	branch := s.spare
	s.spare = nil
	if branch == nil {
		branch = &Sequencer{WhenFull: HoldOn, board: s.board, sequencerStore: s.sequencerStore, held: heldQueue{total: s.held.total}}
		branch.waiting.total = s.held.total
	}
	branch.windows = noWindows
	branch.consumer = &hostConsumer{s.consumer, host}
	return branch
}

func (s *Sequencer) leaveBranch(host string) {
	branch := s.byHost[host]
	hasItems := !branch.held.isEmpty() || !branch.waiting.isEmpty()
	if hasItems || !branch.GapNoticed.IsZero() || len(branch.Lateness) > 0 || branch.Rivalry.Until != 0 {
		return
	}
	branch.dropWaitingChunk()
	_, spent := branch.held.sortChunks()
	s.obsolete = append(s.obsolete, spent...)
	delete(s.byHost, host)
	s.spare = branch
}

// hosts returns those that have a branch, in a fixed order.
func (s *Sequencer) hosts() []string { return slices.Sorted(maps.Keys(s.byHost)) }

func (s *Sequencer) flushBranches() {
	for _, host := range s.hosts() {
		s.InBranch(host, (*Sequencer).ReleaseAll)
	}
}
