package simulation

import (
	"math/rand/v2"
	"time"
)

const clockSetBack = "clock set back"

// WrongClocks are the faults that date lines wrongly, by name.
var WrongClocks = map[string]Fault{
	"lines years ahead": func(rng *rand.Rand, h *History, log int) {
		h.misdate(log, 36*365*24*time.Hour, func(Line) bool { return rng.IntN(8) == 0 })
	},
	"child in another zone": func(rng *rand.Rand, h *History, log int) {
		h.offset(log, -8*time.Hour)
		h.misdate(log, 8*time.Hour, func(Line) bool { return rng.IntN(4) == 0 })
	},
	"hosts in two zones": func(rng *rand.Rand, h *History, log int) {
		isEast := map[string]bool{}
		for _, line := range h.Logs[log] {
			isEast[line.Key] = rng.IntN(2) == 0
		}
		h.offset(log, pick(rng, 0, -5*time.Hour))
		h.misdate(log, 5*time.Hour, func(line Line) bool { return isEast[line.Key] })
	},
	clockSetBack: setBack,
	"log steadily off": func(rng *rand.Rand, h *History, log int) {
		h.offset(log, pick(rng, -2*time.Hour, 3*time.Hour, -67*time.Minute, 67*time.Minute, -time.Minute, 40*time.Second))
	},
}

func setBack(rng *rand.Rand, h *History, log int) {
	lines := h.Logs[log]
	step := pick(rng, time.Minute, 20*time.Minute, time.Hour, 400*24*time.Hour)
	first := rng.IntN(len(lines))
	for i := first; i < len(lines); i++ {
		lines[i].Error = -step
	}
	if step >= far {
		return
	}
	// So small a step is taken at its word, which shortens a wait that straddles it.
	set := lines[first].Written
	for _, line := range lines[first:] {
		if key := h.Keys[line.Key]; key.Fate == Late && !key.Began.After(set) {
			h.doubt(line.Key)
		}
	}
}

func (h *History) offset(log int, by time.Duration) {
	for i := range h.Logs[log] {
		h.Logs[log][i].Error += by
	}
}

// misdate moves some events ahead. Each has a line of the log's own clock shortly
// before and after it: without the first it looks like a step back, and without
// the second like a silence, which is real time.
func (h *History) misdate(log int, by time.Duration, isMisdated func(Line) bool) {
	var lines []Line
	for _, line := range h.Logs[log] {
		if line.Key != "" && isMisdated(line) {
			lines = append(lines,
				Line{Written: line.Written.Add(-200 * time.Millisecond), Error: line.Error, Message: "noise"},
				Line{Written: line.Written.Add(300 * time.Millisecond), Error: line.Error, Message: "noise"})
			line.Error += by
		}
		lines = append(lines, line)
	}
	sortByWriting(lines)
	h.Logs[log] = lines
}

// DoubtAnswersDatedFirst gives up the truth of each key whose answer is dated a little before its request.
// A spec with reorder takes both at their word, and may swap them.
func (h *History) DoubtAnswersDatedFirst() {
	for _, lines := range h.Logs {
		previous := map[string]time.Time{}
		for _, line := range lines {
			back := previous[line.Key].Sub(line.dated())
			if line.Key != "" && back > 0 && back < far {
				h.doubt(line.Key)
			}
			previous[line.Key] = line.dated()
		}
	}
}
