package learn

import (
	"errors"
	"fmt"
	"slices"

	"riffle/daemon/internal/offline/learn/keying"
	"riffle/daemon/internal/offline/learn/mine"
	"riffle/daemon/internal/text/readable"
	"riffle/spec"
)

// leastRounds is the fewest whole rounds that an order is learnt from.
const leastRounds = 12

// fitted is a spec that was learnt from some lines.
type fitted struct {
	*document
	protocol *protocol
	spec     *spec.Spec
}

// fit goes through all stages of learning for one key. It sees nothing but these lines, which are
// from a log that ends at the order end. Its error says why they make no spec.
func (l *learner) fit(key *keying.Key, lines []keyedLine, end *line) (*fitted, error) {
	v := vocabularyOf(lines, key)
	if len(v.events) < 2 {
		return nil, errNoOrder
	}
	traces, err := v.tracesOf(plain(lines))
	if err == nil {
		err = v.findFallbacks(traces)
	}
	if err != nil {
		return nil, fmt.Errorf("its lines make no sound patterns: %w", err)
	}
	chosen := l.designOf(v, traces, end.order)
	if chosen.skeleton == nil {
		return nil, whyNoRounds(traces)
	}
	steps := v.projected(traces, chosen.skeleton)
	p := newProtocol(steps, chosen.cut, end.order)
	p.mine(p.whole, chosen.stance, mine.Options{})
	d := newDocument(v, p, traces, steps)
	d.hasCatchAll = chosen.hasCatchAll
	d.layouts = l.sample.layouts
	if len(d.order) < 2 {
		return nil, errNoOrder
	}
	if err := d.addTimeouts(p, end.at, l.sample.hasTimes(len(lines))); err != nil {
		return nil, err
	}
	s, err := d.parse()
	if err != nil {
		return nil, err
	}
	findings := s.Lint()
	if at := slices.IndexFunc(findings, func(f spec.Finding) bool { return f.Error }); at >= 0 {
		return nil, errors.New("the spec that fits this log is of no use: " + findings[at].Message)
	}
	return &fitted{d, p, s}, nil
}

// leastLonger is the least share of rounds that must have an order to check.
const leastLonger = 0.05

func hasSeveralKinds(t trace) bool {
	return slices.ContainsFunc(t.events, func(event int) bool { return event != t.events[0] })
}

var errNoOrder = errors.New("too few keys have more than one kind of line, so there is no order to check")

func whyNoRounds(traces []trace) error {
	if share(traces, hasSeveralKinds) < leastLonger {
		return errNoOrder
	}
	return fmt.Errorf("the first three quarters of the log have %s, and it takes %d rounds that begin and end there: give it a longer log",
		readable.Count(len(traces), "key"), leastRounds)
}

func plain(keyed []keyedLine) []*line {
	lines := make([]*line, len(keyed))
	for i, l := range keyed {
		lines[i] = l.line
	}
	return lines
}
