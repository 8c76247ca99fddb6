package learn

import (
	"bytes"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

// happening is an event that a spec finds in a line.
type happening struct {
	engine.Event
	line *line
}

func happeningsIn(s *spec.Spec, lines []*line) []happening {
	var all []happening
	match(s, lines, func(e *engine.Event, l *line) {
		kept := engine.Event{Number: e.Number, Key: bytes.Clone(e.Key), At: e.At, Text: l.text, Source: e.Source, Line: e.Line, Origin: e.Origin}
		all = append(all, happening{kept, l})
	})
	return all
}

// eventOf returns a happening's number in the vocabulary, where the catch-all comes last.
func (f *fitted) eventOf(h *happening) int {
	if h.Number < len(f.order) {
		return f.order[h.Number]
	}
	return len(f.events)
}

// finding is a violation, with the latest happening of its key.
type finding struct {
	*violation.Violation
	latest *happening
	// isExcused says that the log's beginning or end may be the cause.
	isExcused bool
}

// replay judges happenings with the real monitors, as check would.
func (f *fitted) replay(happenings []happening, e edges, end engine.Time) []finding {
	type keyState struct {
		latest *happening
		// mayBeCut excuses the one violation that beginning in mid-round can cause.
		mayBeCut bool
	}
	type place struct {
		source string
		line   int64
	}
	var findings []finding
	keys := map[string]*keyState{}
	byPlace := map[place]*keyState{}
	j := newJudge(f.spec, func(v *violation.Violation) {
		k := byPlace[place{v.Source, v.Line}]
		if k == nil {
			return
		}
		isPendingAtEnd := v.Kind == string(engine.Incomplete) && e.mayOutlastEnd(f.eventOf(k.latest), k.latest.line)
		findings = append(findings, finding{v, k.latest, isPendingAtEnd || k.mayBeCut})
		k.mayBeCut = false
	})
	for i := range happenings {
		h := &happenings[i]
		k := keys[string(h.Key)]
		if k == nil {
			k = &keyState{mayBeCut: e.mayFollowStart(f.eventOf(h), h.line)}
			keys[string(h.Key)] = k
		}
		byPlace[place{h.Source, h.Line}] = k
		if k.latest == nil {
			k.latest = h
		}
		event := h.Event
		j.Event(&event, &engine.LogClock{Source: h.Source}, unstable.Slack{})
		k.latest = h
	}
	j.Finish(end, false)
	return findings
}

func newJudge(s *spec.Spec, report func(*violation.Violation)) *judge.Judge {
	return judge.New(s, notice.NewBoard(zap.NewNop()), report)
}
