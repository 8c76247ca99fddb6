package learn

import "slices"

// mended returns, made whole, the rounds that are cut short and show what no whole round does: two events as
// neighbours. A round with many retries lasts long, so a log often has its loop only in rounds that it cuts short.
//
// Each gets the shortest beginning and end that whole rounds have around its first and last events.
func mended(cut, whole []trace, e edges) (rounds []trace) {
	type neighbours struct{ before, after int }
	isKnown := map[neighbours]bool{}
	beginnings, ends := map[int][]int{}, map[int][]int{}
	keepShortest := func(shortest map[int][]int, event int, events []int) {
		if known, has := shortest[event]; !has || len(events) < len(known) {
			shortest[event] = events
		}
	}
	for _, round := range whole {
		last := len(round.events) - 1
		for i, event := range round.events {
			if i > 0 {
				isKnown[neighbours{round.events[i-1], event}] = true
			}
			if e.isInitial[round.events[0]] {
				keepShortest(beginnings, event, round.events[:i])
			}
			if e.isFinal[round.events[last]] {
				keepShortest(ends, event, round.events[i+1:])
			}
		}
	}
	for _, round := range cut {
		isNews := false
		for i := 1; i < len(round.events); i++ {
			isNews = isNews || !isKnown[neighbours{round.events[i-1], round.events[i]}]
		}
		if isNews {
			events := slices.Concat(beginnings[round.events[0]], round.events, ends[round.events[len(round.events)-1]])
			rounds = append(rounds, trace{key: round.key, events: events})
		}
	}
	return rounds
}
