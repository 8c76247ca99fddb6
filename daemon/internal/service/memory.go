package service

import (
	"runtime"
	"runtime/debug"
	"time"

	"riffle/daemon/internal/role"
)

// memory gives memory back after a burst. The Go runtime would, but only
// minutes after the process has gone quiet.
type memory struct {
	next time.Time
	// lines is the count at the last step. burst counts lines, and peak is the
	// most keys, since memory was last given back.
	lines, burst uint64
	peak         int
}

func (m *memory) step(r role.Role) time.Time {
	const every, manyLines, fewLines, manyKeys = 2 * time.Second, 20_000, 1000, 10_000
	now := time.Now()
	if now.Before(m.next) {
		return m.next
	}
	m.next = now.Add(every)
	view := r.View()
	lines, keys := uint64(0), 0
	for _, source := range view.Sources {
		lines += source.Lines
	}
	for _, j := range view.Judges {
		keys += j.Monitors.Stats().Keys + j.Held()
	}
	recent := lines - min(lines, m.lines)
	m.lines, m.burst, m.peak = lines, m.burst+recent, max(m.peak, keys)
	if recent < fewLines && m.burst > manyLines || m.peak > 2*keys+manyKeys {
		m.burst, m.peak = 0, keys
		go func() {
			runtime.GC() // pooled batches survive one collection
			debug.FreeOSMemory()
		}()
	}
	return m.next
}
