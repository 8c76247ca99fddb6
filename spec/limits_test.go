package spec

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"riffle/engine"
)

// allocated is how many bytes some work takes from the heap, freed or not.
func allocated(work func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func TestLintComparesEventsCheaply(t *testing.T) {
	const events = 150
	for _, form := range []string{`'^step%d '`, `'user \S+ did thing%d$'`, `'(?i)job (?P<id>\d+) is in state%d\b'`, `{where: {code: c%d}}`} {
		text := "timeout: 1m\nexpect: any any\nevents:\n"
		for i := range events {
			text += fmt.Sprintf("  e%d: "+form+"\n", i, i)
		}
		s := parse(t, text+"  again: "+fmt.Sprintf(form, events-9))
		var findings []Finding
		// A proof allocates hundreds of times for one pair.
		if cost := testing.AllocsPerRun(1, func() { findings = s.Lint() }) / events / events; cost > 20 {
			t.Errorf("%s: a pair of events allocates %.0f times", form, cost)
		}
		if len(findings) != 1 || !strings.Contains(findings[0].Message, `"again" is hidden`) {
			t.Errorf("%s: got %v", form, findings)
		}
	}
}

func TestLintSaysThatMutingHidesAnEvent(t *testing.T) {
	for more, isHidden := range map[string]bool{"": true, "after_violation: restart": false} {
		findings := parse(t, "events: {a: x, b: y, crash: z}\nexpect: a b\ntimeout: 1m\n"+more).Lint()
		if len(findings) != 1 || strings.Contains(findings[0].Message, "forbidden: true") != isHidden {
			t.Errorf("with %q: got %v", more, findings)
		}
	}
}

func TestManySpecsShareTheRoomForHits(t *testing.T) {
	const lines = 2000
	var many []*Spec
	for i := range 200 {
		many = append(many, parse(t, fmt.Sprintf("events: {a: 'app%dx open'}", i)))
	}
	m := NewMatcher(many...)
	var r Result
	matchLines := func(specOf func(line int) int) {
		var in Input
		for i := range lines {
			in.Lines = append(in.Lines, fmt.Appendf(nil, "app%dx open", specOf(i)))
		}
		m.Match(in, &r)
		hits, room := 0, 0
		for _, found := range r.Specs {
			hits += len(found.Hits)
			room += cap(found.Hits)
		}
		if hits != lines || room > spareHits+6*lines {
			t.Fatalf("%d hits have room for %d", hits, room)
		}
	}
	matchLines(func(line int) int { return line % len(many) })
	for burst := range 20 {
		matchLines(func(int) int { return burst })
	}
}

func TestARepeatedLineIsOneHit(t *testing.T) {
	for times, want := range map[int]int{maxRepeats: maxRepeats, maxRepeats + 1: 0} {
		line := fmt.Appendf(nil, "app: message repeated %d times: [ failed]", times)
		if original, count := unrepeat(line); count != want || len(original) > len(line) {
			t.Errorf("%d times: got %q %d times", times, original, count)
		}
	}
}

func TestOneKeysScheduleCostsNothingForTheOthers(t *testing.T) {
	text := "prefix: '(?P<k>.+) '\nkey: k\nevents: {due: {cron: '* * * * *'}, b: b}\nexpect: due b\nkeys:\n"
	for i := range 1000 {
		text += fmt.Sprintf("- k%d\n", i)
	}
	s := parse(t, text)
	at := engine.Time(time.Hour)
	want := s.Scheduled(at)[7]
	eventsFor := func(at engine.Time, key []byte) (events []engine.Event) {
		for e := range s.PossibleFor(at, key) {
			events = append(events, *e)
		}
		return events
	}
	var got []engine.Event
	cost := allocated(func() { got = eventsFor(at, want.Key) })
	if fmt.Sprint(got) != fmt.Sprint([]engine.Event{want}) || cost > 50_000 {
		t.Errorf("got %v for %d bytes, want %v", got, cost, want)
	}
	if eventsFor(at+1, want.Key) != nil || eventsFor(at, []byte("other")) != nil {
		t.Error("there is an event at another time, or for another key")
	}
}
