package order

import (
	"fmt"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// eventCounter is a consumer for tests that give it nothing but events.
type eventCounter struct {
	Consumer
	events int
}

func (c *eventCounter) Event(*engine.Event, *engine.LogClock, unstable.Slack) { c.events++ }

// everyMinute has a schedule for so many keys, which begins just after the time 0.
func everyMinute(t *testing.T, keys int) (*Sequencer, *eventCounter) {
	text := "prefix: '(?P<k>.+) '\nkey: k\nevents: {due: {cron: '* * * * *'}, b: b}\nexpect: due b\ntime: {zone: UTC}\nkeys:\n"
	for i := range keys {
		text += fmt.Sprintf("- k%d\n", i)
	}
	parsed, err := spec.Parse("jobs.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	counter := &eventCounter{}
	s := NewSequencer(parsed, "", notice.NewBoard(zap.NewNop()), counter)
	s.skipSchedule(0)
	return s, counter
}

func TestALeapMakesBoundedEvents(t *testing.T) {
	const year = engine.Time(365 * 24 * time.Hour)
	for keys, want := range map[int]int{1: maxMomentsAtOnce, 1000: maxEventsAtOnce} {
		s, counter := everyMinute(t, keys)
		s.runSchedule(year, year)
		if counter.events != want || s.Schedule.Through != year {
			t.Errorf("%d keys got %d events up to %v, want %d", keys, counter.events, s.Schedule.Through, want)
		}
	}
}

func TestAnEventAheadOfTheWatermarkMakesOnlyItsOwnKeysEvents(t *testing.T) {
	const moment = engine.Time(time.Minute)
	s, counter := everyMinute(t, 1000)
	answers := s.spec.Scheduled(moment)
	cost := testing.AllocsPerRun(1, func() {
		for i := range answers {
			s.runScheduleFor(&answers[i], moment, 0)
			s.runScheduleFor(&engine.Event{Key: []byte("unlisted")}, moment, 0)
		}
	})
	s.runSchedule(moment, moment)
	if counter.events != len(answers) || int(cost) > 20*len(answers) {
		t.Errorf("%d keys got %d events, with %.0f allocations", len(answers), counter.events, cost)
	}
}
