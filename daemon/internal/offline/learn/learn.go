package learn

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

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
	// Key is a field, the word before the key in text, or a pattern. It may be "".
	Key string
	// Progress is told of each stage as it begins.
	Progress func(stage string)
}

// Result is a spec, with what speaks for it.
type Result struct {
	Text []byte
	// Chosen is the trial of the spec's key, and Others are those of the keys that lost.
	Chosen Trial
	Others []Trial
	// Lines counts all lines, and Keys those that were learnt from. That is one key in Thinning.
	Lines          int64
	Keys, Thinning int
	// SetAside has the first violation of each key that the spec rejects.
	SetAside []*violation.Violation
	// IsDated says whether the timeouts rest on the log's times.
	IsDated bool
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
	key, err := l.chooseKey()
	if err != nil {
		return nil, err
	}
	for {
		o.Progress("learning the events and their order for the key " + key.Name)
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
	texts := l.sample.texts()
	// A key may be inside a message, so records are also tried as text.
	for _, format := range slices.Compact([]record.Format{record.FormatOf(texts), record.Text}) {
		for _, key := range keying.Candidates(texts, format, l.Key) {
			l.trials = append(l.trials, l.try(key))
		}
		if slices.ContainsFunc(l.trials, func(t Trial) bool { return t.Fault == "" }) {
			break
		}
	}
	switch {
	case len(l.trials) > 0:
	case l.Key == "":
		return &Refusal{Reason: "no value ties these lines into sequences, as an order's or a request's id does; if one does, name it with --key"}
	case regexp.QuoteMeta(l.Key) == l.Key || fieldName.MatchString(l.Key):
		return &Refusal{Reason: fmt.Sprintf(`no field is called %q, and no value stands after that word: `+
			`give --key a pattern, as in --key 'job (?P<job>\d+)'`, l.Key)}
	default:
		key, err := keying.FromPattern(l.Key)
		if err != nil {
			return fmt.Errorf("--key: %w", err)
		}
		l.trials = append(l.trials, l.try(key))
	}
	slices.SortStableFunc(l.trials, compareTrials)
	return nil
}

var fieldName = regexp.MustCompile(`^[\w.@-]+$`)
