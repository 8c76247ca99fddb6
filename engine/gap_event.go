package engine

import "fmt"

// observeGap is for an event with Role.Gap. Its warmup window begins at its own time.
func (m *Monitors) observeGap(o *observation) {
	if !m.rules.heedsGaps() {
		return
	}
	host := m.store.clocks.all[o.clock].host
	if scope := o.role.Scope; scope == nil {
		m.GapIn(o.Source)
	} else {
		m.warmup.set(place{host: host, log: m.windowName(scope, o.Key)}, window{waiting: m.rules.Warmup, until: NoTime})
		m.gaps.apply(gap{now: o.now, index: m.store.scopes.serving(o.role), key: o.Key})
	}
	if o.moment != NoTime {
		m.warmup.all.begin(o.moment)
		m.warmup.beginOnHost(host, o.moment)
	}
	m.warmup.pruneIfGrown(m.deadlines.now)
}

// windowName is that of the warmup window for the keys that agree with one in a scope.
// The window is kept and stored among those of the logs, none of which has such a name.
func (m *Monitors) windowName(scope *Scope, key []byte) string {
	parts := SplitKey(nil, key, len(m.rules.Key))
	name := []byte("\x00scope")
	for _, part := range scope.Parts {
		name = fmt.Appendf(name, " %d %x", part, parts[part])
	}
	return string(name)
}

func (m *Monitors) isInScopedWarmup(o *observation) bool {
	if len(m.warmup.byLog) == 0 {
		return false
	}
	for _, scope := range m.rules.gapScopes {
		if m.warmup.byLog[m.windowName(scope, o.Key)].covers(o.moment.Add(o.delay)) {
			return true
		}
	}
	return false
}
