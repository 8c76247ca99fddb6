package learn

import (
	"context"
	"fmt"
	"slices"

	"riffle/daemon/internal/offline/learn/keying"
)

// mostRejected is the share of rounds that a spec may reject. A log has only a few faults.
const mostRejected = 0.05

// finish learns from all of the sample, and makes sure of the spec.
func (l *learner) finish(ctx context.Context, key *keying.Key) (*Result, error) {
	end := &line{order: l.sample.total, at: l.sample.last}
	lines := keyedLines(l.sample.lines, key)
	f, err := l.fit(key, lines, end)
	if err != nil {
		return nil, &Refusal{err.Error(), l.trials}
	}
	p := f.protocol

	l.Progress("checking the log with the spec")
	// The patterns may fit lines in which the key was not found, so all are matched.
	happenings := happeningsIn(f.spec, l.sample.all())
	r := &Result{
		Name:   f.events[f.order[0]].name + "-" + f.events[f.order[len(f.order)-1]].name,
		Chosen: l.trials[0], Others: l.trials[1:],
		Lines: l.sample.total, Keys: p.keys, Thinning: int(l.sample.thinning),
		LineShare: float64(len(happenings)) * float64(l.sample.thinning) / float64(l.sample.total),
		KeyShare:  float64(p.keys) / float64(f.allKeys),
		LeftOut:   f.leftOut(), Deadlines: f.deadlines,
	}
	isFaulty := map[string]bool{}
	for _, found := range f.replay(happenings, p.edges, end.at) {
		if key := string(found.latest.Key); !found.isExcused && !isFaulty[key] {
			isFaulty[key] = true
			r.SetAside = append(r.SetAside, found.Violation)
		}
	}
	const fewFaults = 2
	if float64(len(r.SetAside)) > max(fewFaults, mostRejected*float64(p.rounds)) {
		reason := fmt.Sprintf("the best spec rejects %d of the log's %d keys, which is too many to be faults", len(r.SetAside), p.keys)
		return nil, &Refusal{reason, l.trials}
	}
	f.lines = l.sample.total
	f.keys = p.keys
	f.tests = testsFor(ctx, f.spec, slices.DeleteFunc(slices.Clone(p.whole), p.rejects), p)
	r.Text = f.text()
	return r, nil
}
