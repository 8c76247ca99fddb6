package eventtime

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"riffle/engine"
)

// This is the RemoteMerger's work for specs whose hosts are apart. A host waits only for the members of its name.

func (m *RemoteMerger) indexHosts() {
	m.byHost = map[string][]*Member{}
	for _, member := range m.Members {
		for _, host := range member.hosts() {
			m.byHost[host] = append(m.byHost[host], member)
		}
	}
}

// nameBySource is for a member's first events, which come before the progress that names it.
func (m *RemoteMerger) nameBySource(member *Member, source string) {
	host, _, hasHost := strings.Cut(source, ":")
	known, _, _ := strings.Cut(member.Name, ":")
	if hasHost && (host != known || member.Name == "") {
		m.rename(member, cmp.Or(host, ":")) // a name may begin with its colon
	}
}

// rename gives a member its name, and its host any gap that waited for that.
func (m *RemoteMerger) rename(member *Member, name string) {
	if name == member.Name || name == "" {
		return
	}
	host, before := hostOf(name), member.hosts()
	if !slices.Contains(before, host) {
		m.byHost[host] = append(m.byHost[host], member)
	}
	member.Name = name
	member.FormerHosts = slices.DeleteFunc(before, func(other string) bool { return other == host })
	if !member.OwesGap {
		return
	}
	member.OwesGap = false
	for i := range m.routes {
		if r := &m.routes[i]; r.hasBranches() {
			m.gapInBranch(r, host)
		}
	}
}

func (m *RemoteMerger) takeInBranch(r *remoteRoute, it *Item, from *Member) {
	// Only a gap or a watermark of the first release has no source. From a new member it can precede any that has.
	if from.Name == "" {
		from.OwesGap = from.OwesGap || it.Kind == Gap
		return
	}
	host := hostOf(from.Name)
	if it.Clock.Source == "" {
		it.Clock.Source = host
	}
	r.branch(host).Take(it, m.reachOfHost(r, host).watermark)
	r.leaveBranch(host)
}

// gapInBranch comes after all that the branch holds, for those events' answers may be what is missing.
func (m *RemoteMerger) gapInBranch(r *remoteRoute, host string) {
	branch := r.branch(host)
	branch.release(End)
	branch.Take(&Item{Kind: Gap, Place: Start, Time: engine.NoTime, Clock: engine.LogClock{Source: host}, Wall: m.Now}, End)
	branch.release(End)
	r.leaveBranch(host)
}

func (m *RemoteMerger) gapInAllBranches(r *remoteRoute) {
	for _, host := range slices.Sorted(maps.Keys(m.byHost)) {
		m.gapInBranch(r, host)
	}
}

func (m *RemoteMerger) reachOfHost(r *remoteRoute, host string) reach {
	own := m.newReach(r.spec.Name)
	for _, member := range m.byHost[host] {
		if !member.isAway() {
			own.include(member, r.spec.Name)
		}
	}
	return own
}

// timeOfHost is the spec's time now by a host's own logs. The fleet's may be months before that, if
// the only events so far are from another host's old log. A host that has had none is taken to be of the present.
func (m *RemoteMerger) timeOfHost(r *remoteRoute, host string) engine.Time {
	latest := engine.NoTime
	for _, member := range m.byHost[host] {
		if offset := member.Specs[r.spec.Name].Offset; offset != nil {
			latest = max(latest, capped(timeOf(m.Now).Add(*offset), m.Now))
		}
	}
	if latest == engine.NoTime {
		return timeOf(m.Now)
	}
	return latest
}

func (m *RemoteMerger) settleBranch(r *remoteRoute, host string) {
	branch, reach := r.branch(host), m.reachOfHost(r, host)
	if !branch.GapNoticed.IsZero() && r.anchor.isKnown() {
		branch.openWarmup(m.timeOfHost(r, host), m.Now, lastRank, reach.watermark)
	}
	branch.advance(reach, m.Now)
	r.leaveBranch(host)
}

// settleBranchesOf follows a member's progress.
func (m *RemoteMerger) settleBranchesOf(member *Member) {
	for i := range m.routes {
		r := &m.routes[i]
		if !r.hasBranches() {
			continue
		}
		for _, host := range member.hosts() {
			m.settleBranch(r, host)
		}
	}
	member.FormerHosts = slices.DeleteFunc(member.FormerHosts, func(host string) bool { return m.leaveIfVacant(member, host) })
}

// leaveIfVacant reports whether nothing is left under a member's former host, and then takes the member from it.
func (m *RemoteMerger) leaveIfVacant(member *Member, host string) bool {
	for _, r := range m.routes {
		if r.byHost[host] != nil || r.consumer.HostDue(host) != engine.NoTime {
			return false
		}
	}
	m.byHost[host] = slices.DeleteFunc(m.byHost[host], func(other *Member) bool { return other == member })
	if len(m.byHost[host]) == 0 {
		delete(m.byHost, host)
	}
	return true
}

// settleApart does what no member's own progress does. It moves on the hosts that have gone, and forgets idle keys.
func (m *RemoteMerger) settleApart(r *remoteRoute) {
	m.openQuietWarmup(r.Sequencer, End)
	r.release(End)
	var gone []string
	slowest := m.newReach(r.spec.Name)
	for _, member := range m.Members {
		if member.isAway() {
			gone = append(gone, member.hosts()...)
		} else {
			slowest.include(member, r.spec.Name)
		}
	}
	slices.Sort(gone)
	for _, host := range gone {
		m.settleBranch(r, host)
	}
	if t := min(slowest.watermark.At, r.anchor.At(m.Now)); t != engine.NoTime {
		r.Tick(t, m.Now)
		idleUpTo := t
		for _, branch := range r.byHost {
			idleUpTo = min(idleUpTo, branch.deadlinesUpTo(t))
		}
		r.consumer.Watermark(idleUpTo.Add(-r.spec.Reorder)) // even if nothing is due, since the hosts' events only set the clock back
	}
	r.consumer.Settle()
}
