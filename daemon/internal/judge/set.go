package judge

import (
	"net/url"
	"slices"
	"strings"

	"go.uber.org/zap"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/notice"
	"riffle/daemon/violation"
	"riffle/spec"
)

// Set is a judge for each spec: all of run's monitoring, or one partition of a fleet's.
type Set struct {
	Judges []*Judge

	board   *notice.Board
	report  func(*violation.Violation)
	removed checkpoint.Changes
}

// Change is what became of one spec. Keys counts those it has now.
type Change struct {
	Spec string
	Outcome
	Keys    int
	Removed bool
}

// NewSet returns a set without judges.
func NewSet(board *notice.Board, report func(*violation.Violation)) *Set {
	return &Set{board: board, report: report}
}

func (p *Set) newJudge(s *spec.Spec) *Judge {
	return New(s, p.board, p.report)
}

// Load restores the specs' judges.
func (p *Set) Load(specs []*spec.Spec, r checkpoint.Reader) ([]Change, error) {
	var changes []Change
	for _, s := range specs {
		j := p.newJudge(s)
		outcome, err := j.Load(r)
		if err != nil {
			return nil, err
		}
		p.Judges, changes = append(p.Judges, j), append(changes, Change{Spec: s.Name, Outcome: outcome, Keys: j.Monitors.Stats().Keys})
	}
	for _, key := range r.Keys(Prefix) {
		if slices.ContainsFunc(specs, func(s *spec.Spec) bool { return strings.HasPrefix(key, PrefixOf(s.Name)) }) {
			continue
		}
		p.removed.Delete(key)
		if escaped, isHead := strings.CutSuffix(strings.TrimPrefix(key, Prefix), "/head"); isHead {
			name, _ := url.PathUnescape(escaped) // only for the log
			changes = append(changes, Change{Spec: name, Removed: true})
		}
	}
	return changes, nil
}

// Replace goes on under other specs.
func (p *Set) Replace(specs []*spec.Spec) ([]Change, error) {
	var changes []Change
	old := p.Judges
	p.Judges = make([]*Judge, len(specs))
	for i, s := range specs {
		change := Change{Spec: s.Name}
		if at := slices.IndexFunc(old, func(j *Judge) bool { return j.Spec.Name == s.Name }); at < 0 {
			p.Judges[i] = p.newJudge(s)
		} else {
			var err error
			p.Judges[i] = old[at]
			old = slices.Delete(old, at, at+1)
			if change.Outcome, err = p.Judges[i].Replace(s); err != nil {
				return nil, err
			}
		}
		change.Keys = p.Judges[i].Monitors.Stats().Keys
		changes = append(changes, change)
	}
	for _, j := range old {
		j.Forget(&p.removed)
		changes = append(changes, Change{Spec: j.Spec.Name, Removed: true})
	}
	return changes, nil
}

// Unsaved is about how many bytes have changed since the last Save.
func (p *Set) Unsaved() (n int) {
	for _, j := range p.Judges {
		n += j.Unsaved()
	}
	return n
}

// Save adds what changed since the last Save.
func (p *Set) Save(c *checkpoint.Changes) {
	*c, p.removed = append(*c, p.removed...), nil
	for _, j := range p.Judges {
		j.Save(c)
	}
}

// Log says what became of the spec's keys.
func (c Change) Log(logger *zap.Logger) {
	name, keys, window := zap.String("spec", c.Spec), zap.Int("keys", c.Keys), zap.Duration("warmup", c.Window)
	switch {
	case c.Removed:
		logger.Warn("the spec is no longer configured: its keys are dropped", name)
	case !c.Found:
		logger.Info("the spec is new, and joins its logs after a gap", name)
	case !c.Changed:
		logger.Info("the spec's keys are kept", name, keys)
	case c.Kept:
		logger.Warn("the spec's expect or events changed: its keys are kept but may be at any point of it, as may unknown keys during warmup", name, keys, window)
	default:
		logger.Warn("the spec's key changed: its keys are dropped, and unknown keys may be at any point of it during warmup", name, window)
	}
}
