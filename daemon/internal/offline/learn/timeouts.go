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
	never          = time.Duration(-1)
)

// Deadlines says what a spec's timeouts are worth.
type Deadlines uint8

const (
	// Measured timeouts rest on the waits in the log.
	Measured Deadlines = iota
	// Guessed ones are for a log whose times could not be read.
	Guessed
	// Idle ones never apply, since a key may end after any of its events.
	Idle
)

// addTimeouts sets the document's times from the waits in correct rounds. end is the time of the log's last line.
func (d *document) addTimeouts(p *protocol, end engine.Time, isDated bool) error {
	rounds := slices.DeleteFunc(slices.Clone(p.whole), p.rejects)
	d.timeouts = map[int]time.Duration{}
	after, err := d.waitsIn(rounds)
	if err != nil {
		return err
	}
	switch {
	case !slices.ContainsFunc(rounds, p.hasWait):
		d.deadlines = Idle
	case !isDated:
		d.deadlines = Guessed
	}
	if !isDated {
		d.timeout = guessedTimeout
		d.warmup = guessedTimeout
		return nil
	}
	d.addWaitsOfCutRounds(after, p)
	d.addOpenWaits(after, p, end)
	var timeouts []time.Duration
	var longest time.Duration
	for _, w := range after {
		longest = max(longest, w.Longest)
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
		d.timeout = roundUp(headroom * longest)
	}
	for place, event := range d.order {
		if own := roundUp(headroom * after[place].Longest); own > d.timeout {
			d.timeouts[event] = own
		} else {
			d.longest = max(d.longest, after[place].Longest)
		}
	}
	if event, isResting := p.restingEvent(); isResting {
		d.timeouts[event] = never
	}
	// A key that is settled may also go on, and must not be forgotten or unknown by then.
	pause := roundUp(headroom * max(longest, longestPause(rounds), longestPause(p.cut)))
	d.warmup = pause
	if pause > engine.DefaultForgetAfter {
		d.forgetAfter = pause
	}
	return nil
}

// addWaitsOfCutRounds counts those too, since the slowest rounds are the likeliest to reach the log's edges.
func (d *document) addWaitsOfCutRounds(after []waits.Waits, p *protocol) {
	for _, round := range p.cut {
		for i, event := range round.events[:len(round.events)-1] {
			place := slices.Index(d.order, event)
			if place >= 0 && after[place].Count > 0 && round.lines[i].at != engine.NoTime {
				after[place].Longest = max(after[place].Longest, time.Duration(round.lines[i+1].at-round.lines[i].at))
			}
		}
	}
}

// addOpenWaits counts waits that the log's end has cut short, where they are too many to be faults. They last at least that long.
func (d *document) addOpenWaits(after []waits.Waits, p *protocol, end engine.Time) {
	const fewFaults = 2
	for place, event := range d.order {
		var longer []time.Duration
		for _, round := range p.cut {
			last := len(round.events) - 1
			wait := time.Duration(end - round.lines[last].at)
			if round.events[last] == event && round.lines[last].at != engine.NoTime && wait > after[place].Longest && p.edges.mayCutEnd(round) {
				longer = append(longer, wait)
			}
		}
		if float64(len(longer)) > max(fewFaults, mostRejected/2*float64(p.rounds)) {
			after[place].Longest = slices.Max(longer)
		}
	}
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
	if d == never {
		return "never"
	}
	if d >= day && d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return readable.Duration(d)
}
