package service

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/pipeline/memory"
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
	// passesLeft counts the steps at which memory is still to be given back.
	passesLeft int
	warned     time.Time
}

// passes is more than one, since the checkpoint of a burst may still be under way at the first.
const passes = 3

// afterLoading has the garbage of a start or a reload given back. An idle daemon would keep it for minutes.
func (m *scavenger) afterLoading() { m.passesLeft = max(m.passesLeft, 1) }

func (m *scavenger) step(r Role, logger *zap.Logger) time.Time {
	const every, manyLines, fewLines, manyKeys = 2 * time.Second, 20_000, 1000, 10_000
	now := time.Now()
	if now.Before(m.next) {
		return m.next
	}
	m.next = now.Add(every)
	view := r.View()
	lines := uint64(0)
	keys := 0
	for _, source := range view.Sources {
		lines += source.Lines
	}
	for _, j := range view.Judges {
		keys += j.Stats().Keys + j.Input.Held()
	}
	m.warn(logger, keys)
	recent := lines - min(lines, m.lines)
	m.lines = lines
	m.burst += recent
	m.peak = max(m.peak, keys)
	isBurstOver := recent < fewLines && m.burst > manyLines
	haveKeysGone := m.peak > 2*keys+manyKeys
	if isBurstOver || haveKeysGone {
		m.burst = 0
		m.peak = keys
		m.passesLeft = passes
	}
	if m.passesLeft > 0 {
		m.passesLeft--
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
	live := samples[0].Value.Uint64()
	limit := samples[1].Value.Uint64()
	if live > limit/20*19 && time.Since(m.warned) > time.Minute {
		m.warned = time.Now()
		logger.Error("memory is running out: raise max_memory",
			zap.Uint64("used_mb", live/1e6), zap.Uint64("limit_mb", limit/1e6), zap.Int("keys_and_held_events", keys))
	}
}
