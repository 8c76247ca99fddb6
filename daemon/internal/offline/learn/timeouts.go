package learn

import (
	"fmt"
	"slices"
	"time"

	"riffle/daemon/internal/offline/waits"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/engine/unstable"
)

const (
	// headroom is by how much a timeout exceeds the longest wait that was seen.
	headroom = 3
	// guessedTimeout is for a log without times.
	guessedTimeout = time.Hour
	day            = 24 * time.Hour
)

// addTimeouts sets the document's times from the waits in correct rounds.
func (d *document) addTimeouts(rounds []trace, isDated bool) error {
	d.timeouts = map[int]time.Duration{}
	d.longest = -1
	if !isDated {
		d.timeout = guessedTimeout
		d.warmup = guessedTimeout
		return nil
	}
	after, err := d.waitsIn(rounds)
	if err != nil {
		return err
	}
	var timeouts []time.Duration
	for _, w := range after {
		d.longest = max(d.longest, w.Longest)
		if w.Count > 0 {
			timeouts = append(timeouts, roundUp(headroom*w.Longest))
		}
	}
	// Steps that take about as long share the spec's timeout. A much slower one gets its own.
	const muchSlower, enoughWaits = 5, 50
	d.timeout = roundUp(0)
	for _, timeout := range timeouts {
		if timeout <= muchSlower*slices.Min(timeouts) {
			d.timeout = max(d.timeout, timeout)
		}
	}
	if slices.ContainsFunc(after, func(w waits.Waits) bool { return w.Count > 0 && w.Count < enoughWaits }) {
		d.timeout = roundUp(headroom * d.longest)
	}
	for place, event := range d.order {
		if own := roundUp(headroom * after[place].Longest); own > d.timeout {
			d.timeouts[event] = own
		}
	}
	// A key that is settled may also go on, and must not be forgotten or unknown by then.
	pause := roundUp(headroom * longestPause(rounds))
	d.warmup = pause
	if pause > engine.DefaultForgetAfter {
		d.forgetAfter = pause
	}
	return nil
}

// waitsIn returns the waits of pending keys, by the events' places in the document.
func (d *document) waitsIn(rounds []trace) ([]waits.Waits, error) {
	s, err := d.parse()
	if err != nil {
		return nil, err
	}
	j := newJudge(s, func(*violation.Violation) {})
	recorder := waits.NewRecorder(len(d.order))
	for number, round := range rounds {
		key := fmt.Append(nil, number)
		for i, event := range round.events {
			if place := slices.Index(d.order, event); place >= 0 {
				// As an arrival it does not move the clock, which would forget settled keys.
				e := &engine.Event{Number: place, Key: key, At: round.lines[i].at, Arrival: true}
				j.Event(e, &engine.LogClock{}, unstable.Slack{})
				recorder.Judged(j, e)
			}
		}
	}
	return recorder.After, nil
}

func longestPause(rounds []trace) (longest time.Duration) {
	for _, round := range rounds {
		for i := 1; i < len(round.lines); i++ {
			if before := round.lines[i-1].at; before != engine.NoTime {
				longest = max(longest, time.Duration(round.lines[i].at-before))
			}
		}
	}
	return longest
}

// roundUp returns a time that a person might have written, of at least a minute.
func roundUp(d time.Duration) time.Duration {
	const m, h = time.Minute, time.Hour
	for _, round := range []time.Duration{m, 2 * m, 5 * m, 10 * m, 15 * m, 30 * m, h, 2 * h, 3 * h, 6 * h, 12 * h} {
		if d <= round {
			return round
		}
	}
	return (d + day - 1).Truncate(day)
}

func durationText(d time.Duration) string {
	if d >= day && d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return readable.Duration(d)
}
