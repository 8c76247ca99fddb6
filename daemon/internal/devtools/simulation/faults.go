package simulation

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"
)

// Fault makes one log of a tidy history untidy.
type Fault func(rng *rand.Rand, h *History, log int)

// Faults are all that a live log may have, by name: each wrong clock and each kind of late writing, alone and combined.
var Faults = allFaults()

func allFaults() map[string]Fault {
	all := maps.Clone(WrongClocks)
	for name, late := range LateWriting {
		all[name] = InTurn(late, ShowLateness)
	}
	all["resent keys"] = resendKeys
	all["sparse"] = thinOut
	// The buffer is under 10 seconds, so it is seen once and must be remembered through every silence.
	all["sparse and buffered"] = InTurn(thinOut, buffers(9*time.Second), ShowLateness)
	for name := range WrongClocks {
		all[name+" and more"] = combinedWith(name)
	}
	return all
}

// InTurn applies several faults to the same log.
func InTurn(faults ...Fault) Fault {
	return func(rng *rand.Rand, h *History, log int) {
		for _, fault := range faults {
			fault(rng, h, log)
		}
	}
}

// Everywhere applies a fault to every log.
func (h *History) Everywhere(rng *rand.Rand, fault Fault) {
	for log := range h.Logs {
		fault(rng, h, log)
	}
}

// combinedWith gives a log one of the other faults, and then the wrong clock of that name.
func combinedWith(clock string) Fault {
	// A misdated line is placed by where it stands, so its delay adds to a wait. That must stay within Margin.
	const delay = Margin - time.Second
	others := []Fault{buffers(delay), startDates(delay), quoteDates, thinOut}
	// If the first line after a step is a resent one, nothing shows how far the clock was set.
	if clock != clockSetBack {
		others = append(others, resendLines)
	}
	return func(rng *rand.Rand, h *History, log int) {
		InTurn(pick(rng, others...), ShowLateness, WrongClocks[clock])(rng, h, log)
		for _, line := range h.Logs[log] {
			// A stray gets the benefit of the doubt, which late lines and silences around it make larger than Margin.
			if h.Keys[line.Key].Fate == Late {
				h.doubt(line.Key)
			}
		}
	}
}

func (h *History) doubt(key string) { h.Keys[key] = Key{Fate: Doubtful} }

func pick[T any](rng *rand.Rand, choices ...T) T {
	return choices[rng.IntN(len(choices))]
}

// thinOut leaves the logs nothing but events, and adds keys that are so far apart that each begins with a leap.
func thinOut(rng *rand.Rand, h *History, log int) {
	for i, lines := range h.Logs {
		h.Logs[i] = slices.DeleteFunc(lines, func(line Line) bool { return line.Key == "" })
	}
	slow := Key{Fate: Late, Began: h.Ended, Answers: h.Ended.Add(far + time.Minute)}
	h.Keys["slow"] = slow
	h.Logs[log] = append(h.Logs[log],
		Line{Written: slow.Began, Key: "slow", Message: "k=slow a"},
		Line{Written: slow.Answers, Key: "slow", Message: "k=slow b"})
	now := slow.Answers
	for n := range 2 {
		now = now.Add(far + 2*time.Minute + upTo(rng, 5*time.Minute))
		h.addKey(rng, fmt.Sprint("lone", n), now, OneLogForEachKey)
	}
	h.end(now)
}

// BeginWithEvents gives each log a key of each spec within its first second.
func BeginWithEvents(_ *rand.Rand, h *History, _ int) {
	for i := range h.Logs {
		var lines []Line
		for _, message := range []string{"k=first%d a", "k=first%d b", "j=first%d a", "j=first%d b"} {
			lines = append(lines, Line{Written: Began.Add(100 * time.Millisecond), Key: fmt.Sprint("first", i), Message: fmt.Sprintf(message, i)})
		}
		h.Logs[i] = append(lines, h.Logs[i]...)
		h.Keys[fmt.Sprint("first", i)] = Key{Fate: Correct}
	}
}
