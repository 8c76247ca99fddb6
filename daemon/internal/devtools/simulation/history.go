// Package simulation is for tests. It makes up logs whose truth is known, and
// reads them through the real matcher, merger, sequencers and judges on a virtual
// clock. A seed fixes every choice, so a failure can be run again.
package simulation

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"riffle/spec"
)

// Timeout is that of the spec which a history's keys are for.
const Timeout = 30 * time.Second

// Margin is how far every wait in a history is from Timeout.
const Margin = 6 * time.Second

// Began is when every history does.
var Began = time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)

// Spec returns the spec "a b" with Timeout, and more keys of YAML.
func Spec(name, more string) *spec.Spec {
	return parse(name, fmt.Sprintf("prefix: '%s=(?P<k>\\w+) '\nkey: k\nevents: {a: ^a, b: ^b}\nexpect: a b\ntimeout: %s\n%s", name, Timeout, more))
}

func parse(name, text string) *spec.Spec {
	s, err := spec.Parse(name, []byte(text))
	if err != nil {
		panic(err)
	}
	return s
}

// Fate is what really happens to a key.
type Fate string

// The fates.
const (
	Correct Fate = "correct"
	// Stuck gets no answer, Late one after its deadline, and Unasked only an answer.
	Stuck   Fate = "stuck"
	Late    Fate = "late"
	Unasked Fate = "unasked"
	// Doubtful has times that do not show its fate, so any verdict is right.
	Doubtful Fate = "doubtful"
)

// Key is one key's truth.
type Key struct {
	Fate           Fate
	Began, Answers time.Time
}

// Line is a line with when it was really written.
type Line struct {
	Written time.Time
	// Delay is how long before that it happened, and was dated.
	Delay time.Duration
	// Error is what the clock that dated it is off by.
	Error time.Duration
	// Key is "" for a line that is no event. Lines of one Key are written in the order in which they happened.
	Key, Message string
	// IsContinuation says that it has no timestamp, like a line of a stack trace.
	IsContinuation bool
	// Sequence tells apart the hosts that share a log. It is set for all of its lines, or for none.
	Sequence uint64
}

func (l Line) happened() time.Time { return l.Written.Add(-l.Delay) }

func (l Line) dated() time.Time { return l.happened().Add(l.Error) }

// postpone has the line written later, with the same timestamp.
func (l *Line) postpone(until time.Time) {
	l.Delay += until.Sub(l.Written)
	l.Written = until
}

// Text is the line as its log has it.
func (l Line) Text() []byte {
	if l.IsContinuation {
		return []byte(l.Message)
	}
	return fmt.Appendf(nil, "%s %s", l.dated().Format(time.RFC3339Nano), l.Message)
}

func sortByWriting(lines []Line) {
	slices.SortStableFunc(lines, func(a, b Line) int { return a.Written.Compare(b.Written) })
}

// History is some logs, with the truth about their keys.
type History struct {
	Logs [][]Line
	Keys map[string]Key
	// Ended is after every line and deadline.
	Ended time.Time
	// HostError is what the clock of one of a fleet's machines is off by.
	HostError time.Duration
}

// Layout says where a key's events are written.
type Layout uint8

// The layouts.
const (
	OneLogForEachKey Layout = iota
	KeysSpanLogs
)

// NewHistory returns tidy logs, with events of the spec k and a few of the spec j.
func NewHistory(rng *rand.Rand, layout Layout) *History {
	h := &History{Logs: make([][]Line, 1+rng.IntN(3)), Keys: map[string]Key{}}
	now := Began.Add(time.Second)
	for n := range 5 + rng.IntN(25) {
		now = now.Add(upTo(rng, 8*time.Second))
		if rng.IntN(15) == 0 {
			now = now.Add(upTo(rng, 3*time.Hour))
		}
		h.addKey(rng, fmt.Sprint(n), now, layout)
	}
	for i := range h.Logs {
		h.addNoise(rng, i)
	}
	h.end(now)
	return h
}

// end gives each log a line that is well past every deadline, and puts its lines in order.
func (h *History) end(lastKeyBegan time.Time) {
	h.Ended = lastKeyBegan.Add(5 * Timeout)
	for i := range h.Logs {
		h.Logs[i] = append(h.Logs[i], Line{Written: h.Ended.Add(-Timeout), Message: "idle"})
		sortByWriting(h.Logs[i])
	}
}

func upTo(rng *rand.Rand, most time.Duration) time.Duration {
	return time.Duration(rng.Int64N(int64(most))).Truncate(time.Millisecond)
}

func (h *History) addKey(rng *rand.Rand, name string, began time.Time, layout Layout) {
	// A key's events are further apart than a reader takes to notice one.
	const leastWait = time.Second
	key := Key{Fate: []Fate{Correct, Correct, Correct, Correct, Stuck, Late, Unasked}[rng.IntN(7)], Began: began}
	key.Answers = began.Add(leastWait + upTo(rng, Timeout-Margin-leastWait))
	if key.Fate == Late {
		key.Answers = began.Add(Timeout + Margin + upTo(rng, Timeout))
	}
	of := "k"
	if rng.IntN(6) == 0 {
		of = "j"
	}
	log := rng.IntN(len(h.Logs))
	if key.Fate != Unasked {
		h.Logs[log] = append(h.Logs[log], Line{Written: began, Key: name, Message: of + "=" + name + " a"})
	}
	if layout == KeysSpanLogs {
		log = rng.IntN(len(h.Logs))
	}
	if key.Fate != Stuck {
		h.Logs[log] = append(h.Logs[log], Line{Written: key.Answers, Key: name, Message: of + "=" + name + " b"})
	}
	h.Keys[name] = key
}

func (h *History) addNoise(rng *rand.Rand, log int) {
	for _, line := range h.Logs[log] {
		for range rng.IntN(3) {
			h.Logs[log] = append(h.Logs[log], Line{Written: line.Written.Add(upTo(rng, 5*time.Second)), Message: "noise"})
		}
	}
}
