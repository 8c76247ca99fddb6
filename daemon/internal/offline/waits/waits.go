// Package waits measures how long pending keys wait for their next event.
package waits

import (
	"hash/maphash"
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

const (
	// maxKeys is as many as a spec holds by default. Waits of further keys are not measured.
	maxKeys = engine.DefaultMaxKeys
	// maxKept is how many of an event's waits its median and percentile rest on.
	maxKept = 200_000
)

// Recorder has the waits after each of a spec's events.
type Recorder struct {
	// After is by the event's number.
	After []Waits
	// Unmeasured counts the waits that began while maxKeys others were open.
	Unmeasured uint64
	// pending is by a hash of the key, so that its size does not follow the keys' lengths.
	pending map[uint64]began
	seed    maphash.Seed
}

type began struct {
	event int
	at    engine.Time
}

// NewRecorder is for a spec with that many events.
func NewRecorder(events int) *Recorder {
	return &Recorder{After: make([]Waits, events), pending: map[uint64]began{}, seed: maphash.MakeSeed()}
}

// Judged follows each event. An answer that comes after its timeout counts too.
func (r *Recorder) Judged(j *judge.Judge, e *engine.Event) {
	key := maphash.Bytes(r.seed, e.Key)
	before, wasPending := r.pending[key]
	if wasPending && e.At >= before.at {
		r.After[before.event].add(time.Duration(e.At - before.at))
	}
	switch {
	case e.At == engine.NoTime || !j.IsPending(e.Key):
		delete(r.pending, key)
	case wasPending || len(r.pending) < maxKeys:
		r.pending[key] = began{e.Number, e.At}
	default:
		r.Unmeasured++
	}
}

// Waits are those after one event.
type Waits struct {
	Count   int
	Longest time.Duration
	// kept has every wait whose number is a multiple of 2 to the power of halvings.
	kept     []time.Duration
	halvings int
}

func (w *Waits) add(d time.Duration) {
	if w.Count%(1<<w.halvings) == 0 {
		w.kept = append(w.kept, d)
	}
	w.Count++
	w.Longest = max(w.Longest, d)
	if len(w.kept) == maxKept {
		for i := range maxKept / 2 {
			w.kept[i] = w.kept[2*i]
		}
		w.kept = w.kept[:maxKept/2]
		w.halvings++
	}
}

// Percentile returns the shortest wait that so many in a hundred are no longer than. There must be one.
func (w *Waits) Percentile(percent int) time.Duration {
	sorted := slices.Sorted(slices.Values(w.kept))
	return sorted[(len(sorted)*percent+99)/100-1]
}

// Roughly writes a wait with no more digits than a reader needs.
func Roughly(d time.Duration) string {
	switch {
	case d >= time.Minute:
		d = d.Round(time.Second)
	case d >= time.Millisecond:
		d = d.Round(time.Millisecond)
	}
	return readable.Duration(d)
}
