package learn

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/learn/keying"
	"riffle/daemon/internal/offline/learn/record"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
)

// Options say what the user knows.
type Options struct {
	// IsHealthy says that every key in the log is correct.
	IsHealthy bool
	// Key has one entry for each of the key's fields, or none. Each is a field, the word before it in text, or a pattern.
	Key []string
	// Progress is told of each stage as it begins.
	Progress func(stage string)
}

// Result is a spec, with what speaks for it.
type Result struct {
	Text []byte
	// Name suits a file. It is made of the spec's first and last events.
	Name string
	// Chosen is the trial of the spec's key, and Others are those of the keys that lost.
	Chosen Trial
	Others []Trial
	// Lines counts all lines, and Keys those that were learnt from. That is one key in Thinning.
	Lines          int64
	Keys, Thinning int
	// SetAside has the first violation of each key that the spec rejects.
	SetAside []*violation.Violation
	// LineShare is the share of all lines that are events, and KeyShare that of the keys which have one.
	LineShare, KeyShare float64
	// LeftOut are the kinds of line that bear the key and are no events, the commonest first.
	LeftOut   []Kind
	Deadlines Deadlines
}

// Kind is a kind of line, as an event of a spec would describe it.
type Kind struct {
	Event string
	Lines int
}

// Refusal says why no spec was written.
type Refusal struct {
	Reason string
	// Trials are of the keys that were tried.
	Trials []Trial
}

func (r *Refusal) Error() string { return "no spec was written: " + r.Reason }

// learner is one run.
type learner struct {
	Options
	sample sample
	// trials are the best first. They are made once, on the first lines if the logs are large.
	trials []Trial
}

// Learn reads a job's logs. Its error is a *Refusal if they have no protocol to learn.
func Learn(ctx context.Context, job check.Job, o Options) (*Result, error) {
	l := &learner{Options: o}
	o.Progress("reading")
	if err := l.sample.read(ctx, job, l.chooseKey); err != nil {
		return nil, err
	}
	return l.learn(ctx)
}

// All returns a spec for each protocol of a mixed log, and at least one. Each is learnt from the lines that the earlier
// ones' keys are not in. It goes by as much of the log's beginning as can be kept.
func All(ctx context.Context, job check.Job, o Options) ([]*Result, error) {
	const mostSpecs = 20
	l := &learner{Options: o}
	o.Progress("reading")
	errFull := errors.New("the sample is full")
	if err := l.sample.read(ctx, job, func() (*keying.Key, error) { return nil, errFull }); err != nil && !errors.Is(err, errFull) {
		return nil, err
	}
	var results []*Result
	for len(results) < mostSpecs {
		result, err := l.learn(ctx)
		if _, isRefused := errors.AsType[*Refusal](err); isRefused && len(results) > 0 {
			break
		}
		if err != nil {
			return nil, err
		}
		results = append(results, result)
		l.sample.lines = slices.DeleteFunc(l.sample.lines, func(rest line) bool {
			_, isCovered := result.Chosen.key.Find(rest.text)
			return isCovered
		})
		l.trials = nil
	}
	return results, nil
}

func (l *learner) learn(ctx context.Context) (*Result, error) {
	key, err := l.chooseKey()
	if err != nil {
		return nil, err
	}
	for {
		l.Progress("learning the events and their order for the key " + key.Title())
		result, err := l.finish(ctx, key)
		refusal, isRefused := errors.AsType[*Refusal](err)
		if !isRefused {
			return result, err
		}
		l.trials[0].Fault = refusal.Reason
		slices.SortStableFunc(l.trials, compareTrials)
		key, err = l.chooseKey()
		if err != nil {
			return nil, err
		}
		if l.sample.key != nil {
			return nil, &Refusal{refusal.Reason, l.trials} // the sample has no other key whole
		}
	}
}

func (l *learner) chooseKey() (*keying.Key, error) {
	if l.trials == nil {
		if err := l.tryKeys(); err != nil {
			return nil, err
		}
	}
	if best := l.trials[0]; best.Fault != "" {
		return nil, &Refusal{fmt.Sprintf("with the likeliest key, %s, %s", best.Key, best.Fault), l.trials}
	}
	return l.trials[0].key, nil
}

// tryKeys makes at least one trial.
func (l *learner) tryKeys() error {
	if len(l.sample.lines) == 0 {
		return &Refusal{Reason: "the input has no lines"}
	}
	l.Progress("looking for the key in " + readable.Count(len(l.sample.lines), "line"))
	l.sample.format = record.FormatOf(l.sample.texts())
	if l.sample.format == record.Text {
		l.sample.dropContinuations()
	}
	texts := l.sample.texts()
	if err := l.sample.dateRows(); err != nil {
		return err
	}
	// A key may be inside a message, so records are also tried as text.
	for _, format := range slices.Compact([]record.Format{l.sample.format, record.Text}) {
		keys, err := l.candidates(texts, format)
		if err != nil {
			return err
		}
		trials := make([]Trial, len(keys))
		var running sync.WaitGroup
		for i, key := range keys {
			running.Go(func() { trials[i] = l.try(key) })
		}
		running.Wait()
		l.trials = append(l.trials, trials...)
		if slices.ContainsFunc(l.trials, func(t Trial) bool { return t.Fault == "" }) {
			break
		}
	}
	if len(l.Key) == 0 && l.sample.format.Table == nil && !slices.ContainsFunc(l.trials, func(t Trial) bool { return t.Fault == "" && t.Coverage > muchOfALog }) {
		if t := l.try(keying.None()); t.isConvincing() {
			l.trials = append(l.trials, t)
		}
	}
	if len(l.trials) == 0 {
		return &Refusal{Reason: "no value ties these lines into sequences, as an order's or a request's id does; if one does, name it with --key"}
	}
	slices.SortStableFunc(l.trials, compareTrials)
	return nil
}

// muchOfALog is the share of lines that a key must have for a spec without a key not to be tried.
const muchOfALog = 0.15

// candidates returns the keys to try in one format.
func (l *learner) candidates(texts [][]byte, format record.Format) ([]*keying.Key, error) {
	if len(l.Key) == 0 {
		return keying.Candidates(texts, format, ""), nil
	}
	var fields []*keying.Key
	for _, name := range l.Key {
		keys := keying.Candidates(texts, format, name)
		switch {
		case len(keys) > 0:
		case format != record.Text || len(l.trials) > 0:
			return nil, nil
		case regexp.QuoteMeta(name) == name || fieldName.MatchString(name):
			return nil, &Refusal{Reason: fmt.Sprintf(`no field is called %q, and no value stands after that word: `+
				`give --key a pattern, as in --key 'job (?P<job>\d+)'`, name)}
		default:
			key, err := keying.FromPattern(name)
			if err != nil {
				return nil, fmt.Errorf("--key: %w", err)
			}
			keys = append(keys, key)
		}
		if len(l.Key) == 1 {
			return keys, nil
		}
		fields = append(fields, keys[0])
	}
	key, err := keying.Join(fields, texts)
	if err != nil {
		return nil, fmt.Errorf("--key: %w", err)
	}
	return []*keying.Key{key}, nil
}

var fieldName = regexp.MustCompile(`^[\w.@:-]+$`)
