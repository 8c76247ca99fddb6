//go:build linux

package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

const trafficSpec = "expect: a (b || c)\ntimeout: 20s\n"

// traffic makes up lines of overlapping keys, a few of which skip a step or stop short.
type traffic struct {
	*rand.Rand
	clock, wall time.Time
	// tick is the least time between two lines, and a hundredth of the most.
	tick time.Duration
	keys int
	open []string // each a key, a space and the events still to come
	all  strings.Builder
}

func newTraffic(seed uint64) *traffic {
	return &traffic{Rand: rand.New(rand.NewPCG(seed, 1)), clock: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), wall: time.Now(), tick: time.Millisecond}
}

func (g *traffic) line() string {
	if len(g.open) < 30 {
		g.keys++
		g.open = append(g.open, fmt.Sprint(g.keys, " ", plot(g.Rand)))
	}
	at := g.IntN(len(g.open))
	key, events, _ := strings.Cut(g.open[at], " ")
	g.open[at] = key + " " + events[1:]
	if len(events) == 1 {
		g.open = slices.Delete(g.open, at, at+1)
	}
	return g.emit("k=" + key + " " + events[:1])
}

func (g *traffic) emit(text string) string {
	// The log's time always runs well ahead of the wall clock, so only the log decides on timeouts.
	g.clock, g.wall = g.clock.Add(time.Duration(1+g.IntN(100))*g.tick+2*time.Since(g.wall).Truncate(time.Millisecond)), time.Now()
	line := dated(g.clock, text) + "\n"
	g.all.WriteString(line)
	return line
}

func (g *traffic) lines(n int) string {
	var text strings.Builder
	for range n {
		text.WriteString(g.line())
	}
	return text.String()
}

// last passes all deadlines, and ends with a violation.
func (g *traffic) last() string {
	g.clock = g.clock.Add(time.Hour)
	return g.emit("k=end b")
}

const liveSpec = "expect: a (b || c)\ntimeout: 3s\nreorder: 500ms\n"

// liveTraffic is traffic that is dated by the wall clock, and whose keys go from log to log.
type liveTraffic struct {
	*rand.Rand
	keys int
	// waiting has, for each log, the keys whose next event goes there, oldest first.
	waiting [][]liveKey
	all     strings.Builder
}

type liveKey struct {
	name, events string
	last         time.Time
}

func newLiveTraffic(seed uint64, logs int) *liveTraffic {
	return &liveTraffic{Rand: rand.New(rand.NewPCG(seed, 1)), waiting: make([][]liveKey, logs)}
}

func (g *liveTraffic) linesOf(log int) func(n int) string {
	return func(n int) string {
		var text strings.Builder
		for range n {
			text.WriteString(g.line(log))
		}
		g.all.WriteString(text.String())
		return text.String()
	}
}

func (g *liveTraffic) line(log int) string {
	key := g.next(log)
	line := now("k="+key.name+" "+key.events[:1]) + "\n"
	if len(key.events) > 1 {
		to := g.IntN(len(g.waiting))
		g.waiting[to] = append(g.waiting[to], liveKey{key.name, key.events[1:], time.Now()})
	}
	return line
}

// next leaves a key stuck once it has waited for a second. So no answer is ever
// near its deadline, where a busy machine could write it too late.
func (g *liveTraffic) next(log int) liveKey {
	const leastWait, longestWait = 200 * time.Millisecond, time.Second
	for len(g.waiting[log]) > 0 && time.Since(g.waiting[log][0].last) > leastWait {
		key := g.waiting[log][0]
		g.waiting[log] = g.waiting[log][1:]
		if time.Since(key.last) < longestWait {
			return key
		}
	}
	g.keys++
	return liveKey{name: fmt.Sprint(g.keys), events: plot(g.Rand)}
}

// plot returns a key's events. A few skip a step or stop short.
func plot(rng *rand.Rand) string {
	if rng.IntN(20) == 0 {
		return []string{"ab", "bc", "abbc", "a"}[rng.IntN(4)]
	}
	return []string{"abc", "acb"}[rng.IntN(2)]
}
