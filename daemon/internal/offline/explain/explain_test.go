package explain

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/offline/check"
	"riffle/spec"
)

const (
	jobs = `
prefix: '(?P<host>\w+) job=(?P<job>\w+) '
key: [host, job]
events: {start: ^start, done: ^done}
expect: start done
timeout: 1m
`
	jobsLog = `2026-03-01T10:00:00Z east job=1 start
2026-03-01T10:00:01Z west job=1 start
2026-03-01T10:00:02Z east job=1 done
2026-03-01T10:00:03Z east job=2 done
2026-03-01T10:00:04Z east job=3 cache is cold
2026-03-01T10:00:05Z east job=3 retry 1 of 5
2026-03-01T10:00:06Z east job=3 retry 2 of 5
2026-03-01T10:05:00Z a line of another program
`
)

func parse(t *testing.T, text string) *spec.Spec {
	s, err := spec.Parse("jobs.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func explainLog(t *testing.T, specText, log string, key ...string) (string, error) {
	var out strings.Builder
	job := check.Job{Specs: []*spec.Spec{parse(t, specText)}, Logs: []check.Log{{Name: "app.log", Reader: strings.NewReader(log)}}}
	_, err := Log(t.Context(), &out, job, key)
	return out.String(), err
}

// says expects the phrases in this order, however they are spaced.
func says(t *testing.T, text string, phrases ...string) {
	t.Helper()
	rest := strings.Join(strings.Fields(text), " ")
	for _, phrase := range phrases {
		var isFound bool
		_, rest, isFound = strings.Cut(rest, phrase)
		if !isFound {
			t.Fatalf("%q is missing or out of order in:\n%s", phrase, text)
		}
	}
}

func TestProtocol(t *testing.T) {
	var out strings.Builder
	Protocol(&out, parse(t, jobs))
	says(t, out.String(), "expect start done", "key host, job", "again and again", "deadlines 1m for a pending key's next event",
		"correct start done", "unexpected done", "incomplete start")
}

func TestRolesAndDeadlines(t *testing.T) {
	var out strings.Builder
	Protocol(&out, parse(t, `
prefix: '(?P<host>\w+) job=(?P<job>\w+) '
key: [host, job]
events:
  start: {match: ^start, timeout: 5s}
  done: ^done
  fail: {match: ^fail, rate: {max: 2, per: 1h}, severity: critical}
  boot: {prefix: '(?P<host>\w+) kernel: ', match: ^up, scope: [host], ends: true}
expect: overlap(start done) | fail
within: 1h
`))
	says(t, out.String(), "5s after start", "1h for a key to settle", "fail may come at most 2 times within 1h, and has the severity critical",
		"boot ends every key with its host", "does not cover overlap")
}

func TestNextScheduled(t *testing.T) {
	s := parse(t, "time: {zone: UTC}\nevents: {due: {cron: '0 3 * * *', timeout: 1h}, ran: ran}\nexpect: due ran\n")
	got := nextScheduled(s, time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC))
	says(t, strings.Join(got, "\n"), "2026-03-02T03:00:00.000Z due", "2026-03-03T03:00:00.000Z due", "2026-03-04T03:00:00.000Z due")
}

func TestEveryLineIsAccountedFor(t *testing.T) {
	out, _ := explainLog(t, jobs, jobsLog)
	says(t, out, "read 8", "passed 7", "a line of another program", "2 start", "2 done", "1 2s 2s 2s start",
		"2 retry 1 of 5 (app.log:6)", "1 cache is cold (app.log:5)", "1 timeout", "1 unexpected")
}

func TestStoryOfAKey(t *testing.T) {
	for key, phrases := range map[string][]string{
		"east,1": {"app.log:1 start", "next: done, by 2026-03-01T10:01:00.000Z", "app.log:3 done", "the key is settled"},
		"west,1": {"app.log:2 start", "violation timeout"},
		"east,2": {"app.log:4 done", "violation unexpected", "muted until start"},
		"east,3": {"No event has this key"},
	} {
		out, _ := explainLog(t, jobs, jobsLog, key)
		says(t, out, phrases...)
	}
}

func TestWaysToNameAKey(t *testing.T) {
	step := regexp.MustCompile(`(?m)^app.log:(\d+)`)
	for values, want := range map[string][]string{
		"1":           {"1", "2", "3"},
		"job=1":       {"1", "2", "3"},
		"host=1":      nil,
		"east":        {"1", "3", "4"},
		"1 east":      {"1", "3"},
		"host=west 1": {"2"},
	} {
		out, _ := explainLog(t, jobs, jobsLog, strings.Fields(values)...)
		var got []string
		for _, groups := range step.FindAllStringSubmatch(out, -1) {
			got = append(got, groups[1])
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s follows the lines %v, want %v", values, got, want)
		}
	}
}

func TestSpecWithoutAKeyIsFollowedByTheEmptyOne(t *testing.T) {
	const keyless = "events: {a: a, b: b}\nexpect: a b\n"
	_, err := explainLog(t, keyless, "a\n", "1")
	says(t, fmt.Sprint(err), "has no key", "--key ''")
	out, _ := explainLog(t, keyless, "a\n", "")
	says(t, out, "app.log:1 a", "violation incomplete")
}
