package judge

import (
	"fmt"
	"iter"
	"math"
	"net/url"
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/engine"
	"riffle/spec"
)

// prefix begins the names of every judge's stored values.
const prefix = "spec/"

func prefixOf(name string) string { return prefix + url.PathEscape(name) + "/" }

// head is a judge's entry point in the state.
type head struct {
	version
	// Previous is the version before, whose events may still be in a fleet's stream.
	Previous *version `json:"previous,omitempty"`
	// The monitors are in the segments from First up to Next.
	First uint64 `json:"first"`
	Next  uint64 `json:"next"`
	// Cursor is the monitors'. The first release did not store it.
	Cursor int `json:"cursor,omitempty"`
	order.SequencerState
	// Clocks are those that do not simply show the spec's time.
	Clocks []savedClock `json:"clocks,omitempty"`
}

// savedClock is an engine.LogClock. Its source is bytes, since a file's name need not be UTF-8.
type savedClock struct {
	Source []byte        `json:"source"`
	Name   string        `json:"name,omitempty"`
	Offset time.Duration `json:"skew"`
}

// store is what a judge knows of its stored state.
type store struct {
	// changed is for changes that did not come through the sequencer.
	changed     bool
	first, next uint64
	// recentBytes is about what keys kept of the last recentEvents events together.
	recentBytes int
	// isUnstored says that the next barrier must have every key.
	isUnstored bool
	// version is the spec's, and previous is nil unless that has had another meaning.
	version  version
	previous *version
	// lastEdit is the one that Converter last needed, or nil.
	lastEdit *edit
	// reader is nil except during Load.
	reader checkpoint.Reader
}

const recentEvents = 64

// Unsaved is about how many bytes the next barrier will get for what changed.
func (j *Judge) Unsaved() int {
	const keyBytes = 80
	return j.Stats().Unsaved*(keyBytes+j.recentBytes/recentEvents) + j.Input.Unsaved() + j.overdue.Unsaved() + j.lines.Unsaved()
}

func (j *Judge) headKey() string { return prefixOf(j.Spec.Name) + "head" }

func (j *Judge) originsKey() string { return prefixOf(j.Spec.Name) + "origins" }

func (j *Judge) overduePrefix() string { return prefixOf(j.Spec.Name) + "overdue/" }

func (j *Judge) saveOverdue(c *checkpoint.Changes) {
	if !j.overdue.IsChanged() {
		return
	}
	j.overdue.Save(c, j.overduePrefix(), j.version.Meaning)
}

func (j *Judge) segmentKey(number uint64) string {
	return fmt.Sprintf("%ssegment/%016x", prefixOf(j.Spec.Name), number)
}

// Barrier implements order.Consumer.
func (j *Judge) Barrier(b *checkpoint.Barrier, input order.SequencerState) {
	j.saveOverdue(&b.Changes)
	if !j.Spec.Dedupe {
		j.lines.Clear() // an earlier version of the spec may have had it
	}
	j.lines.Save(&b.Changes, j.linesPrefix())
	j.origins.save(&b.Changes, j.originsKey())
	if !j.changed && !input.Changed && !j.monitors.Wasteful() {
		return
	}
	j.changed = false
	segment, needed := j.nextSegment()
	b.Put(j.segmentKey(j.next), segment)
	j.next++
	for ; j.first < j.next-uint64(needed); j.first++ {
		b.Delete(j.segmentKey(j.first))
	}
	h := head{version: j.version, Previous: j.previous, First: j.first, Next: j.next, Cursor: j.monitors.Cursor(), SequencerState: input}
	for _, c := range j.monitors.Clocks() {
		if c.Skew != 0 {
			h.Clocks = append(h.Clocks, savedClock{[]byte(c.Source), c.Name, c.Skew})
		}
	}
	checkpoint.PutJSON(&b.Changes, j.headKey(), h)
}

// nextSegment is the monitors' Save.
func (j *Judge) nextSegment() (segment []byte, needed int) {
	if !j.isUnstored {
		segment, needed = j.monitors.Save()
		// Only a large gap or lost detail needs this format, and a segment with every key has no gap.
		const leanFormat = 3
		isUnreadable := j.SavesForFirstRelease && segment[0] == leanFormat && j.Stats().Shed == 0
		if !isUnreadable {
			return segment, needed
		}
	}
	j.isUnstored = false
	return j.monitors.SaveAll(), 1
}

// SaveAnew has the next barrier take all that the judge has, and not only what changed.
func (j *Judge) SaveAnew() {
	j.changed = true
	j.isUnstored = true
	j.Input.SaveAnew()
	j.overdue.SaveAnew()
	j.lines.SaveAnew()
	j.origins.isUnsaved = true
}

// Outcome says what became of a spec's keys when it was loaded or replaced.
type Outcome struct {
	// Found is false if nothing was saved for the spec.
	Found bool
	// Changed is for a spec whose expect, events or key changed. Unknown keys may
	// then be at any point of the new protocol for the length of Window.
	Changed, Kept bool
	Window        time.Duration
	// LostSome says that some keys could not be given their new form, or belong to another partition now.
	LostSome bool
}

// Load restores a new judge.
func (j *Judge) Load(r checkpoint.Reader) (Outcome, error) {
	var h head
	found, err := checkpoint.GetJSON(r, j.headKey(), &h)
	if !found || err != nil {
		return Outcome{}, err
	}
	if err := j.origins.load(r.Get(j.originsKey())); err != nil {
		return Outcome{}, fmt.Errorf("spec %s: %w", j.Spec.Name, err)
	}
	j.first = h.First
	j.next = h.Next
	j.reader = r
	defer func() { j.reader = nil }()
	segments := func(yield func([]byte) bool) {
		for number := h.First; number < h.Next; number++ {
			if !yield(r.Get(j.segmentKey(number))) {
				return
			}
		}
	}
	j.previous = h.Previous
	outcome, err := j.restore(r, &h, segments)
	if err != nil {
		return outcome, fmt.Errorf("spec %s: %w", j.Spec.Name, err)
	}
	for _, c := range h.Clocks {
		j.monitors.SetClock(engine.LogClock{Source: string(c.Source), Name: c.Name, Skew: c.Offset}, engine.NoTime)
	}
	return outcome, nil
}

// whileLoading keeps to the budget, which may be smaller than the one that the state was saved with.
func (j *Judge) whileLoading() {
	j.budget.enforce()
	checkpoint.Progress(j.reader)
}

func (j *Judge) restore(r checkpoint.Reader, h *head, segments iter.Seq[[]byte]) (Outcome, error) {
	loadRest := func(events int) error {
		if err := j.Input.Load(r, h.SequencerState, events); err != nil {
			return err
		}
		if err := j.lines.Load(r, j.linesPrefix(), j.whileLoading); err != nil {
			return err
		}
		return j.overdue.Load(r, j.overduePrefix(), h.Meaning, j.whileLoading)
	}
	if h.serves(j.version) {
		if err := j.monitors.Resume(segments, h.Cursor); err != nil {
			return Outcome{}, err
		}
		return Outcome{Found: true, Kept: true}, loadRest(len(j.events))
	}
	from, err := h.completed(j.version)
	if err != nil {
		return Outcome{}, err
	}
	return j.inherit(from, segments, func() error { return loadRest(math.MaxInt) })
}

// Replace goes on under another version of the spec.
func (j *Judge) Replace(s *spec.Spec) (Outcome, error) {
	from, to := j.version, versionOf(s)
	j.Input.SetSpec(s)
	j.lastEdit = nil
	if from.serves(to) {
		j.Spec, j.version, j.changed = s, to, true
		j.monitors.SetRules(j.rulesOf(s))
		j.connect()
		return Outcome{Found: true, Kept: true}, nil
	}
	j.countLosses()
	clocks := j.monitors.Clocks()
	segment := j.monitors.SaveAll()
	j.begin(s)
	outcome, err := j.inherit(from, slices.Values([][]byte{segment}), func() error { return nil })
	for _, c := range clocks {
		j.monitors.SetClock(c, engine.NoTime)
	}
	return outcome, err
}

// Forget deletes all that the judge has saved.
func (j *Judge) Forget(c *checkpoint.Changes) {
	j.Input.Forget(c)
	j.abandonAll()
	j.saveOverdue(c)
	j.lines.Clear()
	j.lines.Save(c, j.linesPrefix())
	for number := j.first; number < j.next; number++ {
		c.Delete(j.segmentKey(number))
	}
	c.Delete(j.originsKey())
	c.Delete(j.headKey())
}
