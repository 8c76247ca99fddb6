package merge

import (
	"regexp"
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/order"
	"riffle/engine"
	"riffle/sources"
	"riffle/spec"
)

// For order, each sequence of a stream is a log of its own.

// precisions has the finest unit that each sequence's events have shown.
type precisions struct {
	// current is that of the last event's sequence, or zero before the first.
	current  time.Duration
	sequence uint64
	others   map[uint64]time.Duration
}

// maxSequences bounds what a stream remembers, since each OTLP request has new ones.
const maxSequences = 4096

// wholeFraction finds a time whose fraction is written although it is zero.
var wholeFraction = regexp.MustCompile(`:\d\d[.,]000`)

// learn returns a sequence's precision, given its next event's timestamp and line.
func (p *precisions) learn(sequence uint64, stamp engine.Time, line []byte) time.Duration {
	if sequence != p.sequence && p.current != 0 {
		if p.others == nil || len(p.others) == maxSequences {
			p.others = map[uint64]time.Duration{}
		}
		p.others[p.sequence] = p.current
		p.current = p.others[sequence]
	}
	p.sequence = sequence
	if p.current == 0 {
		p.current = time.Second
		// A source that has sequences may have written the time itself.
		if sequence == 0 && wholeFraction.Match(line[:min(len(line), 128)]) {
			p.current = time.Millisecond
		}
	}
	for time.Duration(stamp)%p.current != 0 {
		p.current /= 1000
	}
	return p.current
}

// logOf is for an event that has a time of its own.
func (a *admission) logOf(hit *spec.Hit, index int) order.Log {
	r := a.route
	sequence := a.sequenceOf(hit)
	if sequence == 0 && r.hasKeysOfOneStream {
		return order.Log{}
	}
	// A duration in milliseconds makes a timestamp in whole seconds no more precise.
	stamp := hit.At.Add(-a.batch.Result.Specs[a.index].Plus(index))
	precision := a.precisions.learn(sequence, stamp, hit.Text)
	log := order.Log{ID: mix(a.stream.hash, sequence) | 1, Precision: precision, HasRivals: a.hasRivals || len(a.precisions.others) > 0}
	log.IsShared = sequence != 0
	mayOthersBeWritten := r.merger.Live && a.others == order.End
	if sequence == 0 && !mayOthersBeWritten {
		log.AloneUntil = a.others.At
	}
	return log
}

// sequenceOf returns zero for a host's sequence if each key is of one host anyway.
func (a *admission) sequenceOf(hit *spec.Hit) uint64 {
	if len(a.batch.Details) == 0 {
		return 0
	}
	detail := &a.batch.Details[hit.Line]
	if a.route.hasKeysOfOneHost && slices.ContainsFunc(detail.Fields, func(f sources.Field) bool { return f.Name == "host" }) {
		return 0
	}
	return detail.Sequence
}

// findRivals looks for other logs before a batch's first event is given out, since that must wait for them.
func (a *admission) findRivals(hits []spec.Hit) {
	r := a.route
	streams := 0
	for _, source := range r.sources {
		streams += len(source.streams)
	}
	a.hasRivals = r.Spec.Skew > 0 || streams > 1 && !r.Spec.Rules.OneLog
	if len(a.batch.Details) > 0 && !a.hasRivals {
		first := a.sequenceOf(&hits[0])
		for i := range hits {
			a.hasRivals = a.hasRivals || a.sequenceOf(&hits[i]) != first
		}
	}
}

// noteKeys works out what the spec says of where a key's events are. With skew it says that they are in several logs.
func (r *Route) noteKeys() {
	s := r.Spec
	isKeyOfOneFile := slices.Contains(s.Key, "source.name") && r.sequencer != nil // in a fleet each host may have such a file
	r.hasKeysOfOneStream = s.Skew == 0 && (s.Rules.OneLog || isKeyOfOneFile)
	r.hasKeysOfOneHost = s.Skew == 0 && slices.Contains(s.Key, "host")
}
