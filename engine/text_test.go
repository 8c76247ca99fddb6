package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"riffle/engine/internal/history"
)

func BenchmarkPendingKeysWithSaves(b *testing.B) {
	const count, saveEvery = 500_000, 15_000
	rng := rand.New(rand.NewPCG(1, 2))
	events := make([]Event, count)
	for i := range events {
		key := fmt.Appendf(nil, "%016x", rng.Uint64())
		line := fmt.Sprintf("2026-01-01T00:00:00.000Z INFO [worker-1] order=%s order received customer=%d items=3 channel=web", key, rng.IntN(100_000))
		events[i] = Event{Key: key, Text: fmt.Appendf(nil, "%-119s", line)}
	}
	for name, packFrom := range map[string]int{"packed": history.ManyKeys, "plain": math.MaxInt} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				m := NewMonitors(compile(b, Grammar{Events: abc, Expect: "a b"}), Rules{Timeout: time.Hour}, nil)
				m.store.histories.PackFrom = packFrom
				for i := range events {
					m.Observe(&events[i])
					if i%saveEvery == 0 {
						m.Save()
					}
				}
			}
		})
	}
}
