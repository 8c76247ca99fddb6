package learn

import "slices"

// edges tell which rounds a log's beginning or end may have cut short.
type edges struct {
	// end is the order of the log's last line.
	end int64
	// before and after say, by event, how many lines away a round's neighbouring event may be. least is for any event.
	before, after map[int]int64
	least         int64
	// isInitial and isFinal mark the events that nearly always begin a round, and that mostly end one.
	isInitial, isFinal map[int]bool
}

// mayFollowStart reports whether a key's first event may have had others before the log began.
func (e edges) mayFollowStart(event int, l *line) bool {
	return !e.isInitial[event] && l.order <= max(e.least, e.before[event])
}

// mayOutlastEnd reports whether a key's last event may have others after the log's end.
func (e edges) mayOutlastEnd(event int, l *line) bool {
	return e.end-l.order < max(e.least, e.after[event])
}

func (e edges) mayCutEnd(round trace) bool {
	last := len(round.lines) - 1
	return e.mayOutlastEnd(round.events[last], round.lines[last]) && !e.isFinal[round.events[last]] && !round.isFollowed
}

func (e edges) mayCut(round trace) bool {
	return e.mayFollowStart(round.events[0], round.lines[0]) && !round.follows || e.mayCutEnd(round)
}

func (e edges) whole(rounds []trace) []trace {
	return slices.DeleteFunc(slices.Clone(rounds), e.mayCut)
}

// edgesOf goes by the longest usual distances to and from each event. In a log
// that is hardly longer than its rounds, it takes shorter ones rather than lose most of them.
func edgesOf(rounds []trace, end int64) edges {
	e := edges{end: end}
	// A log's end often falls in a burst of work, so an event that ends most of its rounds will do.
	const nearlyAlways, mostly = 0.95, 0.7
	e.isInitial = mostlyAt(rounds, nearlyAlways, func(trace) int { return 0 })
	e.isFinal = mostlyAt(rounds, mostly, func(t trace) int { return len(t.events) - 1 })
	to, from := map[int][]int64{}, map[int][]int64{}
	for _, t := range rounds {
		for i := 1; i < len(t.lines); i++ {
			distance := t.lines[i].order - t.lines[i-1].order
			to[t.events[i]] = append(to[t.events[i]], distance)
			from[t.events[i-1]] = append(from[t.events[i-1]], distance)
		}
	}
	const enoughRounds, usual = 4 * leastRounds, 900
	e.least = margin(distancesIn(rounds), usual)
	for _, perMille := range []int{999, 990, 950, usual} {
		e.before = margins(to, perMille)
		e.after = margins(from, perMille)
		if whole := len(e.whole(rounds)); whole*3 >= len(rounds) || whole >= enoughRounds {
			break
		}
	}
	return e
}

func margins(distances map[int][]int64, perMille int) map[int]int64 {
	byEvent := map[int]int64{}
	for event, own := range distances {
		slices.Sort(own)
		byEvent[event] = margin(own, perMille)
	}
	return byEvent
}

// margin is half as much again as some share of the sorted distances keep to.
func margin(distances []int64, perMille int) int64 {
	if len(distances) == 0 {
		return 0
	}
	return distances[len(distances)*perMille/1000] * 3 / 2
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

// mostlyAt marks the events that are at one place of their rounds at least some share of the time.
func mostlyAt(rounds []trace, leastShare float64, place func(trace) int) map[int]bool {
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
		marks[event] = float64(n) >= leastShare*float64(with[event])
	}
	return marks
}
