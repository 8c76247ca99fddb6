package check

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
	"riffle/spec"
)

// Test runs one of a spec's tests. It returns how the outcome differs from what
// the test says, a line at a time, or nil if it passed.
func Test(ctx context.Context, s *spec.Spec, t spec.Test) []string {
	if t.Violations == nil {
		return []string{"the test has no violations key, so it asserts nothing: list them, or write violations: []"}
	}
	var found []*violation.Violation
	result := Run(ctx, Job{
		Specs: []*spec.Spec{s}, Logs: []Log{{Name: "test", Reader: strings.NewReader(t.Log)}}, Partial: t.Partial,
		Report: func(v *violation.Violation) { found = append(found, v) },
	})
	got := make([]spec.Expected, len(found))
	for i, v := range found {
		got[i] = flatten(v)
	}
	var lines []string
	owners := pair(t.Violations, got)
	for i, want := range t.Violations {
		if slices.Contains(owners, i) {
			continue
		}
		lines = append(lines, "- expected "+readable.Pairs(want))
		if at := nearest(want, got, owners); at >= 0 {
			owners[at] = i
			lines = append(lines, "+ got      "+readable.Pairs(project(got[at], want)), "           "+describe(found[at]))
		} else {
			lines = append(lines, "  but there was no such violation")
		}
	}
	for at, v := range found {
		if owners[at] < 0 {
			lines = append(lines, "+ got      "+describe(v), "  which the test does not list")
		}
	}
	for _, err := range result.Errors {
		lines = append(lines, err.Error())
	}
	if lines != nil {
		lines = append(lines, result.Warnings()...)
	}
	return lines
}

func describe(v *violation.Violation) string {
	return fmt.Sprintf("%s at line %d: %s", v.Kind, v.Line, v.Reason)
}

func flatten(v *violation.Violation) spec.Expected {
	flat := spec.Expected{
		"id": v.ID, "spec": v.Spec, "severity": v.Severity, "kind": v.Kind, "text": v.Text,
		"expected": strings.Join(v.Expected, ", "), "trace": strconv.Itoa(len(v.Trace)), "uncertain": strconv.FormatBool(v.Uncertain),
	}
	place := func(path string, step violation.Step) {
		flat[path+"event"] = step.Event
		flat[path+"source"] = step.Source
		flat[path+"at"] = step.At.Format(time.RFC3339Nano)
		flat[path+"line"] = strconv.FormatInt(step.Line, 10)
	}
	place("", violation.Step{Event: v.Event, At: v.At, Source: v.Source, Line: v.Line})
	for i, step := range v.Trace {
		place(fmt.Sprintf("trace.%d.", i), step)
	}
	if m := v.Mismatch; m != nil {
		flat["mismatch.field"] = m.Field
		flat["mismatch.value"] = m.Value
		flat["mismatch.first_value"] = m.FirstValue
		place("mismatch.first.", m.First)
	}
	for name, value := range v.Key {
		flat["key."+name] = value
	}
	for name, value := range v.Fields {
		flat["fields."+name] = value
	}
	return flat
}

// differences counts the fields of want that got does not have. Times may be in any zone.
func differences(want, got spec.Expected) (n int) {
	for name, value := range want {
		mayBeTime := name == "at" || name == "mismatch.first.at" || strings.HasPrefix(name, "trace.")
		if t, err := time.Parse(time.RFC3339Nano, value); err == nil && mayBeTime {
			value = t.UTC().Format(time.RFC3339Nano)
		}
		if has, ok := got[name]; !ok || has != value {
			n++
		}
	}
	return n
}

func project(got, want spec.Expected) spec.Expected {
	part := maps.Clone(got)
	maps.DeleteFunc(part, func(name, _ string) bool {
		_, isWanted := want[name]
		return !isWanted
	})
	return part
}

// pair returns the index of the expectation that each violation meets, or -1.
// A vague expectation gives way to one that only its violation meets.
func pair(want, got []spec.Expected) []int {
	owners := slices.Repeat([]int{-1}, len(got))
	var place func(i int, tried []bool) bool
	place = func(i int, tried []bool) bool {
		for at := range got {
			if !tried[at] && differences(want[i], got[at]) == 0 {
				tried[at] = true
				if owners[at] < 0 || place(owners[at], tried) {
					owners[at] = i
					return true
				}
			}
		}
		return false
	}
	for i := range want {
		place(i, make([]bool, len(got)))
	}
	return owners
}

func nearest(want spec.Expected, got []spec.Expected, owners []int) int {
	best := -1
	for at := range got {
		if owners[at] < 0 && (best < 0 || differences(want, got[at]) < differences(want, got[best])) {
			best = at
		}
	}
	return best
}
