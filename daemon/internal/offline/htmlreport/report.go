// Package htmlreport writes the page of check --html, which docs/report.md describes.
//
// While the logs are judged, a Report counts everything, keeps a few examples of the violations at each
// place in a protocol, and writes every event to a spool on disk. Only at the end is it known which
// examples are shown. Their keys' lines are then taken from the spool, so the logs are read just once.
package htmlreport

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/waits"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// Report follows one job.
type Report struct {
	file    *destination
	job     *check.Job
	tallies map[*spec.Spec]*tally
	places  places
	spool   *spool
	// first and last are the times of the first and last dated events that were judged.
	first, last engine.Time
	// lastLine is the highest number that an event's line had.
	lastLine int64
	// culprit is the entry of a violation whose event is still being judged. It is not yet in the spool.
	culprit *entry
	// recoveries are those that the event being judged has brought.
	recoveries []recovery
	board      *notice.Board
}

// tally has one spec's counts. Its slices are by the event's number.
type tally struct {
	spec      *spec.Spec
	index     int
	events    []string
	numbers   map[string]int
	judged    []uint64
	waits     *waits.Recorder
	recovered uint64
	// faults are by kind, and count the violations that the event caused, or that it would have averted by coming.
	faults []map[engine.Kind]uint64
	// places are by their names, and placedKinds has the kinds among them.
	places      map[string]*place
	placedKinds map[string]bool
}

// Begin makes sure that a report can be written to path, which must be none of the logs or other files inUse, and has it follow the job.
func Begin(path string, logs, inUse []os.FileInfo, job *check.Job) (*Report, error) {
	file, err := newDestination(path, logs, inUse)
	if err != nil {
		return nil, cannotWrite(path, err)
	}
	scratch, err := file.temporary(0o600)
	if err != nil {
		return nil, cannotWrite(path, err)
	}
	r := &Report{file: file, job: job, tallies: map[*spec.Spec]*tally{}, spool: newSpool(scratch), first: engine.NoTime, last: engine.NoTime}
	for i, s := range job.Specs {
		r.tallies[s] = newTally(s, i)
	}
	r.board = notice.NewBoard(zap.NewNop())
	job.Judged = r.judged
	job.Onlooker = r
	return r, nil
}

func cannotWrite(path string, err error) error {
	return fmt.Errorf("cannot write the report to %s: %w", path, causeOf(err))
}

func newTally(s *spec.Spec, index int) *tally {
	events := s.Protocol.Events()
	t := &tally{
		spec: s, index: index, events: events, numbers: map[string]int{}, judged: make([]uint64, len(events)),
		waits: waits.NewRecorder(len(events)), faults: make([]map[engine.Kind]uint64, len(events)),
		places: map[string]*place{}, placedKinds: map[string]bool{},
	}
	for number, name := range events {
		t.numbers[name] = number
		t.faults[number] = map[engine.Kind]uint64{}
	}
	return t
}

func (r *Report) judged(j *judge.Judge, e *engine.Event) {
	t := r.tallies[j.Spec]
	t.judged[e.Number]++
	t.waits.Judged(j, e)
	if r.first == engine.NoTime {
		r.first = e.At
	}
	if e.At != engine.NoTime {
		r.last = e.At
	}
	r.lastLine = max(r.lastLine, e.Line)

	if c := r.culprit; c != nil && c.spec == t.index && c.event == e.Number && c.line == e.Line && bytes.Equal(c.key, e.Key) {
		c.recoveries = r.recoveries // its violation's entry stands for the event
		r.spoolCulprit()
	} else {
		r.spoolCulprit()
		r.spool.add(&entry{
			spec: t.index, key: e.Key, event: e.Number, at: e.At, source: e.Source, line: e.Line, text: r.kept(e.Text), recoveries: r.recoveries,
		})
	}
	r.recoveries = r.recoveries[:0]
}

func (r *Report) spoolCulprit() {
	if r.culprit != nil {
		r.spool.add(r.culprit)
		r.culprit = nil
	}
}

// Recovered implements check.Onlooker.
func (r *Report) Recovered(s *spec.Spec, found *overdue.Recovery) {
	t := r.tallies[s]
	one := recovery{id: found.ID, late: found.Late()}
	t.recovered++
	if s.Rules.Roles[found.Event].Scope == nil {
		r.recoveries = append(r.recoveries, one)
		return
	}
	// A scoped event is not judged for a key that has timed out, so it needs an entry of its own.
	r.spoolCulprit()
	r.spool.add(&entry{
		spec: t.index, key: found.EngineKey, event: t.numbers[found.Event], at: timeOf(found.At),
		source: found.Source, line: found.Line, text: r.kept([]byte(found.Text)), recoveries: []recovery{one},
	})
}

// Board implements check.Onlooker.
func (r *Report) Board() *notice.Board { return r.board }

// Violated implements check.Onlooker.
func (r *Report) Violated(s *spec.Spec, found *engine.Violation, v *violation.Violation) {
	r.spoolCulprit()
	t := r.tallies[s]
	e := r.entryOf(t, found.Key, v)
	failing := []string{v.Event}
	if isSilence(e.fault) && len(v.Expected) > 0 {
		failing = v.Expected
	}
	for _, event := range failing {
		t.faults[t.numbers[event]][e.fault]++
	}
	r.places.add(t, example{Violation: v, key: found.Key, brokeWithin: found.Overall, entry: r.spool.entries})
	if isSilence(e.fault) {
		r.spool.add(e)
	} else {
		r.culprit = e
	}
}

func (r *Report) entryOf(t *tally, key []byte, v *violation.Violation) *entry {
	e := &entry{spec: t.index, key: key, fault: engine.Kind(v.Kind), event: t.numbers[v.Event], at: timeOf(v.At)}
	if !isSilence(e.fault) {
		e.source = v.Source
		e.line = v.Line
		e.text = r.kept([]byte(v.Text))
	}
	return e
}

// isSilence reports whether a violation is that no event came. Any other is caused by an event.
func isSilence(kind engine.Kind) bool { return kind == engine.Timeout || kind == engine.Incomplete }

func timeOf(t time.Time) engine.Time {
	if t.IsZero() {
		return engine.NoTime
	}
	return engine.Time(t.UnixNano())
}

// Write puts the page in place, in one step.
func (r *Report) Write(result *check.Result, version string, now time.Time) error {
	r.spoolCulprit()
	view := r.view(result)
	view.Version = version
	view.Written = moment(now, toSecond)
	r.Close() // the page may need the spool's room
	write := func(w io.Writer) error { return pageTemplate().Execute(w, view) }
	if err := r.file.replace(write); err != nil {
		return cannotWrite(r.file.name, err)
	}
	return nil
}

// Close frees the spool.
func (r *Report) Close() { r.spool.close() }
