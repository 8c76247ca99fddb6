//go:build linux

package main

import (
	"strings"
	"time"
)

// The log's time runs so fast that no stall of a busy machine comes near a timeout.
const (
	bufferedSpec = "expect: a (b || c)\ntimeout: 200s\n"
	bufferedTick = 10 * time.Millisecond
	// flushEvery is longer than the timeout, so other writers' lines often pass a deadline while its answer is in a buffer.
	flushEvery = 5 * time.Minute
)

// bufferedTraffic is traffic from writers that share a log, and flush in turn. Each key stays with one writer.
// The traffic's own record has the lines in the order of their times.
type bufferedTraffic struct {
	*traffic
	buffers  [8][]string
	writerOf map[string]int
	// turn is the writer that flushes next, at nextFlush.
	turn      int
	nextFlush time.Time
}

func newBufferedTraffic(seed uint64) *bufferedTraffic {
	g := &bufferedTraffic{traffic: newTraffic(seed), writerOf: map[string]int{}}
	g.tick = bufferedTick
	g.nextFlush = g.clock
	return g
}

// flushed makes up n lines, and returns what reaches the log meanwhile.
func (g *bufferedTraffic) flushed(n int) string {
	var text strings.Builder
	for range n {
		line := g.line()
		for g.nextFlush.Before(g.clock) {
			text.WriteString(g.flush())
		}
		g.buffer(line)
	}
	return text.String()
}

func (g *bufferedTraffic) buffer(line string) {
	key := strings.Fields(line)[1]
	writer, isKnown := g.writerOf[key]
	if !isKnown {
		writer = g.IntN(len(g.buffers))
		g.writerOf[key] = writer
	}
	g.buffers[writer] = append(g.buffers[writer], line)
}

func (g *bufferedTraffic) flush() string {
	text := strings.Join(g.buffers[g.turn], "")
	g.buffers[g.turn] = nil
	g.turn = (g.turn + 1) % len(g.buffers)
	g.nextFlush = g.nextFlush.Add(flushEvery / time.Duration(len(g.buffers)))
	return text
}

// rest empties the buffers, and takes the log well past every deadline, in steps too small to be leaps.
func (g *bufferedTraffic) rest() string {
	var text strings.Builder
	for range g.buffers {
		text.WriteString(g.flush())
	}
	for range 30 {
		g.clock = g.clock.Add(time.Minute)
		text.WriteString(g.emit("idle"))
	}
	return text.String()
}
