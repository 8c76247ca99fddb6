package learn

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/violation"
	"riffle/spec"
)

// test is one of a spec's tests. Its violations are those that check finds in it.
type test struct {
	name       string
	lines      []string
	violations []*violation.Violation
}

// testsFor returns a correct round of the commonest kind, and the same with a line left out.
func testsFor(ctx context.Context, s *spec.Spec, rounds []trace, p *protocol) []test {
	const tried = 20
	typical := typicalFirst(rounds, p)
	for _, round := range typical[:min(len(typical), tried)] {
		correct := test{name: "a correct key"}
		for i, l := range round.lines {
			if firstLine, _, _ := bytes.Cut(l.text, []byte("\n")); p.Uses(round.events[i]) {
				correct.lines = append(correct.lines, string(firstLine))
			}
		}
		events := correct.run(ctx, s)
		if events < len(correct.lines) || len(correct.violations) > 0 {
			continue
		}
		for lost := len(correct.lines) - 2; lost >= 0; lost-- {
			spoiled := test{name: "a line is missing", lines: slices.Delete(slices.Clone(correct.lines), lost, lost+1)}
			events = spoiled.run(ctx, s)
			if events > 0 && len(spoiled.violations) > 0 {
				return []test{correct, spoiled}
			}
		}
		return []test{correct}
	}
	return nil
}

// typicalFirst puts the rounds first that are common, and that make a short and readable test.
func typicalFirst(rounds []trace, p *protocol) []trace {
	const longest = 30
	counts := map[string]int{}
	firsts := []trace{}
	for _, round := range rounds {
		// A key that loops for ever is shown until it is first settled.
		for end := 2; len(round.events) > longest && end <= longest; end++ {
			if p.Accepts(round.events[:end]) {
				round = round.slice(0, end)
			}
		}
		kind := fmt.Sprint(p.seen(round))
		isReadable := !slices.ContainsFunc(round.lines, func(l *line) bool { return !utf8.Valid(l.text) })
		if counts[kind] == 0 && !isReadable {
			continue
		}
		if counts[kind] == 0 {
			firsts = append(firsts, round)
		}
		counts[kind]++
	}
	worth := func(round trace) int {
		if events := p.seen(round); len(events) > 1 && len(events) <= longest {
			return counts[fmt.Sprint(events)]
		}
		return 0
	}
	slices.SortStableFunc(firsts, func(a, b trace) int { return worth(b) - worth(a) })
	return firsts
}

// run sets the test's violations, and returns how many events it has.
func (t *test) run(ctx context.Context, s *spec.Spec) int {
	result := check.Run(ctx, check.Job{
		Specs: []*spec.Spec{s}, Logs: []check.Log{{Name: "test", Reader: strings.NewReader(t.log())}},
		Report: func(v *violation.Violation) { t.violations = append(t.violations, v) },
	})
	return int(result.Specs[0].Events)
}

func (t *test) log() string { return strings.Join(t.lines, "\n") + "\n" }
