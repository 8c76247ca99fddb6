package members

import (
	"maps"
	"slices"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/pipeline/timeline"
	"riffle/engine"
)

// This is the Merger's work for specs whose hosts are apart. A host waits only for the members of its name.

// hostOf returns the host by which the monitors know a member's keys.
func hostOf(member string) string { return origin.HostIn(origin.Host(member)) }

func (m *Merger) indexHosts() {
	m.byHost = map[string][]*Member{}
	for _, member := range m.Members {
		for _, host := range member.hosts() {
			m.byHost[host] = append(m.byHost[host], member)
		}
	}
}

// nameBySource is for a member's first events, which come before the progress that names it.
func (m *Merger) nameBySource(member *Member, label string) {
	host := origin.HostIn(label)
	if host != "" && (member.Name == "" || host != hostOf(member.Name)) {
		m.rename(member, origin.Member(host))
	}
}

// rename gives a member its name, and its host any gap that waited for that.
func (m *Merger) rename(member *Member, name string) {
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
		if r := &m.routes[i]; r.HasBranches() {
			m.gapInBranch(r, host)
		}
	}
}

func (m *Merger) takeInBranch(r *route, it *order.Item, from *Member) {
	// Only a gap or a watermark of the first release has no source. From a new member it can precede any that has.
	if from.Name == "" {
		from.OwesGap = from.OwesGap || it.Kind == order.Gap
		return
	}
	host := hostOf(from.Name)
	if it.Clock.Source == "" {
		it.Clock.Source = host
	}
	r.InBranch(host, func(branch *order.Sequencer) { branch.Take(it, m.watermarkOfHost(r, host).watermark) })
}

// gapInBranch comes after all that the branch holds, for those events' answers may be what is missing.
func (m *Merger) gapInBranch(r *route, host string) {
	r.InBranch(host, func(branch *order.Sequencer) {
		branch.ReleaseAll()
		branch.Take(&order.Item{Kind: order.Gap, Place: order.Start, Time: engine.NoTime, Clock: engine.LogClock{Source: host}, Wall: m.Now}, order.End)
		branch.ReleaseAll()
	})
}

func (m *Merger) gapInAllBranches(r *route) {
	for _, host := range slices.Sorted(maps.Keys(m.byHost)) {
		m.gapInBranch(r, host)
	}
}

func (m *Merger) watermarkOfHost(r *route, host string) lowWatermark {
	own := m.newLowWatermark(r.Spec().Name)
	for _, member := range m.byHost[host] {
		if !member.isAway() {
			own.include(member, r.Spec().Name)
		}
	}
	return own
}

// timeOfHost is the spec's time now by a host's own logs. The fleet's may be months before that, if
// the only events so far are from another host's old log. A host that has had none is taken to be of the present.
func (m *Merger) timeOfHost(r *route, host string) engine.Time {
	latest := engine.NoTime
	for _, member := range m.byHost[host] {
		if offset := member.Specs[r.Spec().Name].Offset; offset != nil {
			latest = max(latest, capped(timeline.TimeOf(m.Now).Add(*offset), m.Now))
		}
	}
	if latest == engine.NoTime {
		return timeline.TimeOf(m.Now)
	}
	return latest
}

func (m *Merger) advanceBranch(r *route, host string) {
	low := m.watermarkOfHost(r, host)
	r.InBranch(host, func(branch *order.Sequencer) {
		branch.OpenWarmup(m.timeOfHost(r, host), m.Now, low.watermark)
		advance(branch, low, m.Now)
	})
}

// advanceBranchesOf follows a member's progress.
func (m *Merger) advanceBranchesOf(member *Member) {
	for i := range m.routes {
		r := &m.routes[i]
		if !r.HasBranches() {
			continue
		}
		for _, host := range member.hosts() {
			m.advanceBranch(r, host)
		}
	}
	member.FormerHosts = slices.DeleteFunc(member.FormerHosts, func(host string) bool { return m.leaveIfVacant(member, host) })
}

// leaveIfVacant reports whether nothing is left under a member's former host, and then takes the member from it.
func (m *Merger) leaveIfVacant(member *Member, host string) bool {
	isVacant := m.isVacant(host)
	if isVacant {
		m.leave(member, host)
	}
	return isVacant
}

// leaveHosts takes a member from all its hosts. It reports false if one has deadlines that only this member makes pass.
func (m *Merger) leaveHosts(member *Member) bool {
	hosts := member.hosts()
	if slices.ContainsFunc(hosts, func(host string) bool { return len(m.byHost[host]) == 1 && !m.isVacant(host) }) {
		return false
	}
	for _, host := range hosts {
		m.leave(member, host)
	}
	return true
}

func (m *Merger) isVacant(host string) bool {
	return !slices.ContainsFunc(m.routes, func(r route) bool { return r.HasBranches() && !r.IsVacant(host) })
}

func (m *Merger) leave(member *Member, host string) {
	m.byHost[host] = slices.DeleteFunc(m.byHost[host], func(other *Member) bool { return other == member })
	if len(m.byHost[host]) == 0 {
		delete(m.byHost, host)
	}
}

// advanceApart does what no member's own progress does. It moves on the hosts that have gone, and forgets idle keys.
func (m *Merger) advanceApart(r *route) {
	r.OpenWarmup(r.Anchor().At(m.Now), m.Now, order.End)
	r.ReleaseAll()
	var gone []string
	slowest := m.newLowWatermark(r.Spec().Name)
	for _, member := range m.Members {
		if member.isAway() {
			gone = append(gone, member.hosts()...)
		} else {
			slowest.include(member, r.Spec().Name)
		}
	}
	slices.Sort(gone)
	for _, host := range gone {
		m.advanceBranch(r, host)
	}
	r.SettleIdleKeys(min(slowest.watermark.At, r.Anchor().At(m.Now)), m.Now)
}
