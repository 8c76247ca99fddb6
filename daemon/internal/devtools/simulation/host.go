package simulation

import (
	"fmt"
	"math/rand/v2"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/spec"
)

// Host stands in for ingest and a file source: it reads logs into a real merger.
type Host struct {
	Routes []*merge.Route

	rng     *rand.Rand
	matcher *spec.Matcher
	merger  *merge.Merger
	source  *merge.Source
	readers []*reader
	// isSurveyWanted lasts until the next step.
	isSurveyWanted bool
}

// Setup is what a host is started with.
type Setup struct {
	Name    string
	Logs    [][]Line
	Specs   []*spec.Spec
	Matcher *spec.Matcher
	Outputs []order.Output
	Board   *notice.Board
	Live    bool
	// Saved is the last checkpoint, or nil.
	Saved checkpoint.Reader
}

// hostState is what a host stores.
type hostState struct {
	Anchors []order.Anchor
	Read    []int
	Streams []merge.StreamState
}

const hostKey = "host"

// NewHost starts to read where the last checkpoint left off.
func NewHost(rng *rand.Rand, setup Setup, now time.Time) *Host {
	h := &Host{rng: rng, matcher: setup.Matcher, merger: merge.NewMerger(merge.Options{Live: setup.Live, Board: setup.Board})}
	for i, s := range setup.Specs {
		h.Routes = append(h.Routes, h.merger.NewRoute(s, setup.Outputs[i]))
	}
	h.merger.SetRoutes(h.Routes)
	h.source = h.merger.NewSource()
	h.source.SetRoutes(h.Routes, now)
	h.source.SetSurvey(func() { h.isSurveyWanted = true })
	for i, lines := range setup.Logs {
		r := &reader{host: h, name: fmt.Sprint(setup.Name, "log", i), lines: lines, batchLines: pick(rng, 1, 2, 5, 1000), noticesAt: now}
		r.stream = h.source.NewStream(r.name, r, now)
		r.tell(true, now)
		h.readers = append(h.readers, r)
	}
	if setup.Saved != nil {
		h.load(setup.Saved, now)
	}
	h.source.SetPhase(merge.Running, now, now)
	return h
}

func (h *Host) load(saved checkpoint.Reader, now time.Time) {
	var state hostState
	_, err := checkpoint.GetJSON(saved, hostKey, &state)
	must(err)
	for i, anchor := range state.Anchors {
		h.Routes[i].Restore(anchor)
	}
	for i, read := range state.Read {
		r := h.readers[i]
		r.sent = read
		r.admitted = read
		r.stream.Restore(state.Streams[i], now)
	}
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// Barrier adds the positions, and passes on to the outputs.
func (h *Host) Barrier(b *checkpoint.Barrier) {
	var state hostState
	for _, r := range h.Routes {
		state.Anchors = append(state.Anchors, r.Anchor())
	}
	for _, r := range h.readers {
		state.Read = append(state.Read, r.admitted)
		state.Streams = append(state.Streams, r.stream.State())
	}
	checkpoint.PutJSON(&b.Changes, hostKey, state)
	h.merger.Barrier(b)
}

// Survey has the host look for unread lines.
func (h *Host) Survey(now time.Time) { h.source.Survey(now) }

// Pause says that the process stops for a while. A daemon always has a step planned, whose lateness then shows that.
func (h *Host) Pause(now time.Time) { h.merger.StepBy(now.Add(time.Second)) }

// Lose drops the lines of a log that wait to be read, and returns them. The next batch reports a gap.
func (h *Host) Lose(log int, now time.Time) []Line {
	r := h.readers[log]
	lost := r.lines[r.sent:r.writtenBy(now)]
	r.sent += len(lost)
	r.gap = "lines were lost"
	return lost
}

// Step lets some readers read, and has the merger do a little work. It returns when to step again, or zero.
func (h *Host) Step(now time.Time) time.Time {
	const moment = time.Millisecond
	h.merger.Begin(now)
	if h.isSurveyWanted {
		h.isSurveyWanted = false
		for _, r := range h.readers {
			r.survey(now)
		}
		h.source.Surveyed(now)
	}
	var next time.Time
	for _, r := range h.readers {
		if h.rng.IntN(4) > 0 {
			r.read(now)
		}
	}
	for admitted := 0; admitted < 4 && h.merger.Admit(now); admitted++ {
		next = now.Add(moment)
	}
	h.merger.Settle(now)
	if h.isSurveyWanted {
		next = now.Add(moment)
	}
	for _, r := range h.readers {
		next = wakeup.Sooner(next, r.next(now))
	}
	next = wakeup.Sooner(next, h.merger.Next())
	if !next.IsZero() && next.Before(now.Add(moment)) {
		return now.Add(moment)
	}
	return next
}
