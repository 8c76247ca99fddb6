package learn

import (
	"context"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"riffle/daemon/internal/offline/learn/keying"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// finish learns from all of the sample, and makes sure of the spec.
func (l *learner) finish(ctx context.Context, key *keying.Key) (*Result, error) {
	v := vocabularyOf(keyedLines(l.sample.lines, key), key)
	// The patterns may fit lines in which the key was not found, so all are matched.
	traces, err := v.tracesOf(l.sample.all())
	if err != nil {
		return nil, err
	}
	p := l.protocolOf(v, traces, func(string) bool { return false })
	if len(p.learnt) < leastRounds {
		return nil, &Refusal{tooFew(len(p.learnt)), l.trials}
	}
	accepted := slices.DeleteFunc(slices.Clone(p.learnt), p.rejects)
	d := newDocument(v, p, traces)
	d.lines = l.sample.total
	d.keys = p.keys
	d.layouts = l.sample.layouts
	if err := d.addTimeouts(accepted, l.sample.isDated); err != nil {
		return nil, err
	}
	s, err := d.parse()
	if err != nil {
		return nil, err
	}
	if at := slices.IndexFunc(s.Lint(), func(f spec.Finding) bool { return f.Error }); at >= 0 {
		return nil, &Refusal{"the spec that fits this log is of no use: " + s.Lint()[at].Message, l.trials}
	}

	l.Progress("checking the log with the spec")
	r := &Result{
		Chosen: l.trials[0], Others: l.trials[1:],
		Lines: l.sample.total, Keys: p.keys, Thinning: int(l.sample.thinning), IsDated: l.sample.isDated,
	}
	r.SetAside = l.rejectedBy(s, d, p.edges)
	const fewFaults = 2
	if rounds := max(p.keys, len(p.learnt)); float64(len(r.SetAside)) > max(fewFaults, mostRejected*float64(rounds)) {
		reason := fmt.Sprintf("the best spec rejects %d of the log's %d keys, which is too many to be faults", len(r.SetAside), p.keys)
		return nil, &Refusal{reason, l.trials}
	}
	d.tests = testsFor(ctx, s, accepted, p)
	r.Text = d.text()
	return r, nil
}

func newJudge(s *spec.Spec, report func(*violation.Violation)) *judge.Judge {
	return judge.New(s, notice.NewBoard(zap.NewNop()), report)
}

// standing is what a key's violations have shown so far. Each one moves it on.
//
//	mayBeCut → unblemished → faulty
type standing uint8

const (
	// mayBeCut is excused the one violation that beginning in mid-round can cause.
	mayBeCut standing = iota
	unblemished
	faulty
)

// rejectedBy judges the sample, and returns each key's first violation that the log's edges do not explain.
func (l *learner) rejectedBy(s *spec.Spec, d *document, e edges) []*violation.Violation {
	type keyState struct {
		last     *line
		standing standing
	}
	var rejected []*violation.Violation
	keys := map[string]*keyState{}
	j := newJudge(s, func(v *violation.Violation) {
		k := keys[v.Key[s.Key[0]]]
		switch {
		case k == nil || k.standing == faulty || v.Kind == string(engine.Incomplete) && e.isAtEnd(k.last):
		case k.standing == mayBeCut:
			k.standing = unblemished
		default:
			k.standing = faulty
			rejected = append(rejected, v)
		}
	})
	match(s, l.sample.all(), func(event *engine.Event, on *line) {
		k := keys[string(event.Key)]
		if k == nil {
			isInitial := event.Number < len(d.order) && e.isInitial[d.order[event.Number]]
			k = &keyState{standing: unblemished}
			if e.isAtStart(on) && !isInitial {
				k.standing = mayBeCut
			}
			keys[string(event.Key)] = k
		}
		k.last = on
		j.Event(event, &engine.LogClock{Source: event.Source}, unstable.Slack{})
	})
	j.Finish(l.sample.last, false)
	return rejected
}
