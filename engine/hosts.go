package engine

import (
	"strings"
	"time"

	"riffle/engine/internal/keys"
)

// A source whose name has a colon belongs to a host, which is the name up to and including the first colon.

// hostOf returns "" for a source that has no host.
func hostOf(source string) string { return source[:strings.IndexByte(source, ':')+1] }

func isHost(name string) bool { return name != "" && hostOf(name) == name }

// KeepHostsApart is for monitors whose every key has its events from one host, and that are given
// different hosts' events in no order. Time then passes for each host by itself:
//
//   - A key's deadline passes by its own host's events, and by AdvanceHost.
//   - Advance and Due concern only idle keys, and Advance must be given the time of the host that is furthest
//     behind. That may go back. An idle key that its own host has outlived is still judged as an unknown one.
func (m *Monitors) KeepHostsApart(areApart bool) { m.areHostsApart = areApart }

// AdvanceHost fires a host's deadlines before t, except those of detached clocks.
func (m *Monitors) AdvanceHost(host string, t Time) {
	if t == NoTime {
		return
	}
	m.meetHost(host, t)
	for id, due := m.earliestOfHost(host); id != 0 && due < t; id, due = m.earliestOfHost(host) {
		m.expire(id, due)
	}
}

// DueOfHost returns the time after which AdvanceHost has a deadline to fire, or NoTime.
func (m *Monitors) DueOfHost(host string) Time {
	_, due := m.earliestOfHost(host)
	return due
}

// meetHost says that a host's time is t.
func (m *Monitors) meetHost(host string, t Time) {
	if m.ownTime == NoTime {
		m.dateKeys(t)
		m.ownTime = t
	}
	m.ownTime = min(m.ownTime, t)
	m.warmup.beginOnHost(host, t)
}

func (m *Monitors) earliestOfHost(host string) (first keys.ID, due Time) {
	due = NoTime
	for _, queue := range m.clocks.ofHost[host] {
		id, deadline := m.keys.EarliestIn(queue)
		timing := m.keys.Timing(queue)
		if id == 0 || timing.Detached {
			continue
		}
		if at := Time(deadline).Add(time.Duration(timing.Skew)); first == 0 || at < due {
			first = id
			due = at
		}
	}
	return first, due
}

// advanceApart stands in for Advance before an event, when hosts are apart.
func (m *Monitors) advanceApart(o observation) {
	host := hostOf(o.Source)
	m.meetHost(host, o.moment.Add(o.delay))
	switch {
	case o.Arrival:
	case m.rules.roles[o.Number].Scope != nil:
		m.AdvanceHost(host, o.moment.Add(-o.margin))
	default:
		// The host's other logs have other keys, so their deadlines can wait for AdvanceHost.
		m.expireIn(o.clock, o.At.Add(-o.margin))
	}
}

// logsOf returns the logs that a gap in a log or in a host concerns.
func (m *Monitors) logsOf(name string) []string {
	logs := []string{name}
	if !isHost(name) {
		return logs
	}
	for _, queue := range m.clocks.ofHost[name] {
		logs = append(logs, m.logs.logOf(m.clocks.names[queue].source))
	}
	return logs
}
