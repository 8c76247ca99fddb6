package service

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/memory"
)

// limitMemory puts a configuration's limit in force.
func (s *Service) limitMemory(c *config.Config) {
	judges := len(c.Specs)
	if s.Command == "work" {
		judges *= c.Fleet.Partitions
	}
	s.env.MaxMemory = memory.Apply(c.MaxMemory)
	s.env.Budget.SetLimit(s.env.MaxMemory, judges)
	s.env.Outbox.SetShare(s.env.MaxMemory.Outbox())
}

// scavenger gives memory back after a burst. The Go runtime would, but only
// minutes after the process has gone quiet.
type scavenger struct {
	next time.Time
	// lines is the count at the last step. burst counts lines, and peak is the
	// most keys, since memory was last given back.
	lines, burst uint64
	peak         int
	warned       time.Time
}

func (m *scavenger) step(r Role, logger *zap.Logger) time.Time {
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
		keys += j.Stats().Keys + j.Input.Held()
	}
	m.warn(logger, keys)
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

// warn speaks up if something that has no share is about to break the limit.
func (m *scavenger) warn(logger *zap.Logger, keys int) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/gomemlimit:bytes"}}
	metrics.Read(samples)
	if live, limit := samples[0].Value.Uint64(), samples[1].Value.Uint64(); live > limit/20*19 && time.Since(m.warned) > time.Minute {
		m.warned = time.Now()
		logger.Error("memory is running out: raise max_memory",
			zap.Uint64("used_mb", live/1e6), zap.Uint64("limit_mb", limit/1e6), zap.Int("keys_and_held_events", keys))
	}
}
