package simulation

import (
	"math/rand/v2"
	"time"
)

// These are the limits that Riffle promises for lateness.
const (
	// far is how far from its log's time a line is no longer taken at its word.
	far = 15 * time.Minute
	// headroom is the most that is added to the lateness that a log has shown.
	headroom = time.Second
	// A lateness below small is remembered for a day, which no history lasts. A greater one is remembered for shortMemory.
	small       = 10 * time.Second
	shortMemory = 15 * time.Minute
)

// ShowLateness has a log show how late its events can be, before any answer is at risk. Live, nothing
// else could tell. It adds a line that is on time and one that is that late, and again before they are forgotten.
func ShowLateness(_ *rand.Rand, h *History, log int) {
	delay := longestEventDelay(h.Logs[log])
	if delay == 0 {
		return
	}
	var lines []Line
	var shown time.Time
	for _, line := range h.Logs[log] {
		// What a line sees must last for as long as its key may wait.
		isFading := delay+headroom >= small && line.Written.Sub(shown) > shortMemory-3*Timeout
		if shown.IsZero() || isFading {
			shown = line.Written
			lines = append(lines, Line{Written: shown, Message: "noise"}, Line{Written: shown, Delay: delay, Message: "noise"})
		}
		lines = append(lines, line)
	}
	h.Logs[log] = lines
}

func longestEventDelay(lines []Line) time.Duration {
	var longest time.Duration
	for _, line := range lines {
		if line.Key != "" {
			longest = max(longest, line.Delay)
		}
	}
	return longest
}

// Lateness is the most by which a timeout may be delayed. Lateness belongs to a spec, so one log's counts for the keys of all.
func (h *History) Lateness() time.Duration {
	most := ifNear(h.HostError.Abs())
	for _, lines := range h.Logs {
		most = max(most, shownLateness(lines)+misplacement(lines))
	}
	if most == 0 {
		return 0
	}
	return most + headroom
}

// shownLateness is how far a line is behind the one before it, or away from the wall clock.
func shownLateness(lines []Line) time.Duration {
	var most time.Duration
	var previous time.Time
	for _, line := range lines {
		if line.IsContinuation {
			continue
		}
		fromWall := ifNear(line.Delay) + ifNear(line.Error.Abs())
		stepBack := ifNear(previous.Sub(line.dated()))
		most = max(most, fromWall, stepBack)
		previous = line.dated()
	}
	return most
}

// misplacement is how much too late a wait may begin. On a clock that is far off, it begins when its line is written.
func misplacement(lines []Line) time.Duration {
	for _, line := range lines {
		if line.Error.Abs() >= far {
			return longestEventDelay(lines)
		}
	}
	return 0
}

// ifNear returns 0 for a distance that is too great to be lateness.
func ifNear(distance time.Duration) time.Duration {
	if distance >= far {
		return 0
	}
	return distance
}
