package learn

import "slices"

// edges tell which rounds a log's beginning or end may have cut short.
type edges struct {
	// Before startsAt and after endsAt, in lines, a round's other events may lie outside the log.
	startsAt, endsAt int64
	// isInitial and isFinal mark the events that nearly always begin a round, and end one.
	isInitial, isFinal map[int]bool
}

func (e edges) isAtStart(l *line) bool { return l.order < e.startsAt }
func (e edges) isAtEnd(l *line) bool   { return l.order > e.endsAt }

func (e edges) mayCut(round trace) bool {
	last := len(round.lines) - 1
	return e.isAtStart(round.lines[0]) && !e.isInitial[round.events[0]] || e.isAtEnd(round.lines[last]) && !e.isFinal[round.events[last]]
}

func (e edges) whole(rounds []trace) []trace {
	return slices.DeleteFunc(slices.Clone(rounds), e.mayCut)
}

// edgesOf goes by the longest usual distance between a round's events. In a log
// that is hardly longer than its rounds, it takes a shorter one rather than lose most of them.
func edgesOf(rounds []trace, lines int64) edges {
	e := edges{endsAt: lines}
	e.isInitial = mostlyAt(rounds, func(trace) int { return 0 })
	e.isFinal = mostlyAt(rounds, func(t trace) int { return len(t.events) - 1 })
	distances := distancesIn(rounds)
	for _, perMille := range []int{999, 990, 950, 900} {
		if len(distances) == 0 {
			break
		}
		margin := distances[len(distances)*perMille/1000] * 3 / 2
		e.startsAt = margin + 1
		e.endsAt = lines - margin
		if len(e.whole(rounds))*3 >= len(rounds) {
			break
		}
	}
	return e
}

// distancesIn returns how many lines lie between each event of a trace and its next, sorted.
func distancesIn(traces []trace) []int64 {
	var distances []int64
	for _, t := range traces {
		for i := 1; i < len(t.lines); i++ {
			distances = append(distances, t.lines[i].order-t.lines[i-1].order)
		}
	}
	slices.Sort(distances)
	return distances
}

// mostlyAt marks the events that are nearly always at one place of the rounds that have them.
func mostlyAt(rounds []trace, place func(trace) int) map[int]bool {
	const nearlyAlways = 0.95
	there := map[int]int{}
	with := map[int]int{}
	for _, round := range rounds {
		there[round.events[place(round)]]++
		for _, event := range round.events {
			with[event]++
		}
	}
	marks := map[int]bool{}
	for event, n := range there {
		marks[event] = float64(n) >= nearlyAlways*float64(with[event])
	}
	return marks
}
