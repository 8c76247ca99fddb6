package unstable

import (
	"riffle/engine"
	"riffle/engine/internal/bridge"
)

var (
	excused    = bridge.Excused.(func(*engine.Monitors) uint64)
	unverified = bridge.Unverified.(func(*engine.Monitors, int) []engine.Monitor)
)

// Excused counts the times that a gap has let a pending key off what it owed.
func Excused(m *engine.Monitors) uint64 { return excused(m) }

// Unverified returns up to limit keys that a gap excused and that have not been heard of since, the longest unused first. It looks at every key.
func Unverified(m *engine.Monitors, limit int) []engine.Monitor { return unverified(m, limit) }
