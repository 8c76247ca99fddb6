package judge

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/spec"
)

// Set is a judge for each spec: all of run's monitoring, or one partition of a fleet's.
type Set struct {
	Judges []*Judge
	// Listener is for all of them, and must be set before there are any.
	Listener Listener
	// IsInFleet says that each label has a host. It too must be set first.
	IsInFleet bool
	// Owns is each sequencer's, and must be set first as well.
	Owns func(s *spec.Spec, key []byte) bool

	budget *Budget
	board  *notice.Board
	report func(*violation.Violation)
	// removed deletes what is stored of specs that are gone.
	removed checkpoint.Changes
}

// Change is what became of one spec. Keys counts those it has now.
type Change struct {
	Spec string
	Outcome
	Keys    int
	Removed bool
}

// NewSet returns a set without judges, and with no limit on its memory.
func NewSet(board *notice.Board, report func(*violation.Violation)) *Set {
	return new(Budget).NewSet(board, report)
}

// NewSet is the function of that name, for judges that share the budget.
func (b *Budget) NewSet(board *notice.Board, report func(*violation.Violation)) *Set {
	return &Set{budget: b, board: board, report: report}
}

func (set *Set) newJudge(s *spec.Spec) *Judge {
	j := set.budget.NewJudge(s, set.board, set.report)
	j.Listen(set.Listener)
	j.Input.Owns = set.Owns
	j.origins.isInFleet = set.IsInFleet
	return j
}

// Close leaves the set's memory to the budget's other judges.
func (set *Set) Close() {
	for _, j := range set.Judges {
		set.budget.leave(j)
	}
}

// Inputs returns each judge's.
func (set *Set) Inputs() []*order.Sequencer {
	inputs := make([]*order.Sequencer, len(set.Judges))
	for i, j := range set.Judges {
		inputs[i] = j.Input
	}
	return inputs
}

// Load restores the specs' judges.
func (set *Set) Load(specs []*spec.Spec, r checkpoint.Reader) ([]Change, error) {
	var changes []Change
	for _, s := range specs {
		j := set.newJudge(s)
		outcome, err := j.Load(r)
		if err != nil {
			return nil, err
		}
		set.Judges = append(set.Judges, j)
		changes = append(changes, Change{Spec: s.Name, Outcome: outcome, Keys: j.Stats().Keys})
	}
	for _, key := range r.Keys(prefix) {
		if slices.ContainsFunc(specs, func(s *spec.Spec) bool { return strings.HasPrefix(key, prefixOf(s.Name)) }) {
			continue
		}
		set.removed.Delete(key)
		if escaped, isHead := strings.CutSuffix(strings.TrimPrefix(key, prefix), "/head"); isHead {
			name, _ := url.PathUnescape(escaped) // only for the log
			changes = append(changes, Change{Spec: name, Removed: true})
		}
	}
	return changes, nil
}

// Replace goes on under other specs.
func (set *Set) Replace(specs []*spec.Spec) ([]Change, error) {
	var changes []Change
	old := set.Judges
	set.Judges = make([]*Judge, len(specs))
	for i, s := range specs {
		change := Change{Spec: s.Name}
		at := slices.IndexFunc(old, func(j *Judge) bool { return j.Spec.Name == s.Name })
		if at < 0 {
			set.Judges[i] = set.newJudge(s)
		} else {
			set.Judges[i] = old[at]
			old = slices.Delete(old, at, at+1)
			outcome, err := set.Judges[i].Replace(s)
			if err != nil {
				return nil, err
			}
			change.Outcome = outcome
		}
		change.Keys = set.Judges[i].Stats().Keys
		changes = append(changes, change)
	}
	for _, j := range old {
		j.Forget(&set.removed)
		set.budget.leave(j)
		changes = append(changes, Change{Spec: j.Spec.Name, Removed: true})
	}
	return changes, nil
}

// OpenWindows starts the warmup windows of the specs that changed, at a moment on the wall clock.
func (set *Set) OpenWindows(changes []Change, now time.Time) {
	for _, j := range set.Judges {
		if slices.ContainsFunc(changes, func(c Change) bool { return c.Changed && c.Spec == j.Spec.Name }) {
			j.Input.Rejoined(now)
		}
	}
}

// Unsaved is about how many bytes have changed since the last barrier.
func (set *Set) Unsaved() (n int) {
	for _, j := range set.Judges {
		n += j.Unsaved()
	}
	return n
}

// DeleteRemoved comes before a barrier reaches the judges, for a spec that is gone may have come back since.
func (set *Set) DeleteRemoved(b *checkpoint.Barrier) {
	b.Changes = append(b.Changes, set.removed...)
	set.removed = nil
}

// Log says what became of the spec's keys.
func (c Change) Log(logger *zap.Logger) {
	name := zap.String("spec", c.Spec)
	keys := zap.Int("keys", c.Keys)
	window := zap.Duration("warmup", c.Window)
	switch {
	case c.Removed:
		logger.Warn("the spec is no longer configured: its keys are dropped", name)
	case !c.Found:
		logger.Info("the spec is new, and joins its logs after a gap", name)
	case !c.Changed:
		logger.Info("the spec's keys are kept", name, keys)
	case c.LostSome:
		logger.Warn("the spec's keys are stored or partitioned in another way now: those that could not follow are dropped, "+
			"and unknown keys may be at any point of it during warmup", name, keys, window)
	case c.Kept:
		logger.Warn("the spec's expect or events changed: its keys are kept with their deadlines, "+
			"and unknown keys may be at any point of it during warmup", name, keys, window)
	default:
		logger.Warn("the spec's key changed: its keys are dropped, and unknown keys may be at any point of it during warmup", name, window)
	}
}
