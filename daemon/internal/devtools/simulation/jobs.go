package simulation

import (
	"fmt"
	"math/rand/v2"
	"time"

	"riffle/spec"
)

// scheduledRuns is how often the backup is due: once a minute, from a minute after Began.
const scheduledRuns = 3

// JobSpec returns a spec that combines an alias, scopes, a rate and a schedule.
func JobSpec() *spec.Spec {
	return parse("jobs", fmt.Sprintf(`
prefix: 'host=(?P<host>\w+) k=(?P<k>\w+) '
key: [host, k]
keys: [{host: db, k: backup}]
time: {zone: UTC}
events:
  due: {cron: '1-%d 10 * * *'}
  open: ^open
  fork: {match: '^fork (?P<child>\w+)', alias: {k: child}}
  retry: {match: ^retry, rate: {max: 2, per: 10s}}
  close: ^close
  sync: {prefix: 'host=(?P<host>\w+) ', match: ^sync, scope: [host]}
  boot: {prefix: 'host=(?P<host>\w+) ', match: ^boot, scope: [host], ends: true}
expect: (due | open) (fork | retry | sync)* close
timeout: %s
`, scheduledRuns, Timeout))
}

// Jobs is a history for JobSpec. A line's Key is its host, since a scope concerns all of a host's keys.
type Jobs struct {
	*History
	// violations are the true ones, as describe gives them.
	violations []string
}

// plot is what happens on one host, and the violations that this is.
type plot struct {
	lines      []timed
	violations []timed
}

// timed is a message, or a violation's kind and key, some seconds into a plot.
type timed struct {
	second int
	text   string
}

// plots have no wait within Margin of Timeout.
var plots = []plot{
	// A child finishes the work after the parent's own deadline, or too late, or never.
	{lines: []timed{{0, "k=1 open"}, {20, "k=1 fork 2"}, {44, "k=2 close"}}},
	{lines: []timed{{0, "k=1 open"}, {5, "k=1 fork 2"}, {41, "k=2 close"}}, violations: []timed{{35, "timeout 1"}}},
	{lines: []timed{{0, "k=1 open"}, {5, "k=1 fork 2"}}, violations: []timed{{35, "timeout 1"}}},
	// The child's id is used again.
	{lines: []timed{{0, "k=1 open"}, {1, "k=1 fork 2"}, {2, "k=2 close"}, {3, "k=2 open"}}, violations: []timed{{33, "timeout 2"}}},
	// A sync gives every key more time, unless it is late itself.
	{lines: []timed{{0, "k=1 open"}, {1, "k=2 open"}, {24, "sync"}, {48, "k=1 close"}}, violations: []timed{{54, "timeout 2"}}},
	{lines: []timed{{0, "k=1 open"}, {20, "k=2 open"}, {36, "sync"}, {60, "k=2 close"}}, violations: []timed{{30, "timeout 1"}}},
	// A boot ends the keys that have not timed out, with their aliases.
	{lines: []timed{{0, "k=1 open"}, {20, "k=2 open"}, {36, "boot"}}, violations: []timed{{30, "timeout 1"}}},
	{lines: []timed{{0, "k=1 open"}, {1, "k=1 fork 2"}, {25, "boot"}, {27, "k=2 close"}}, violations: []timed{{27, "unexpected 2"}}},
	// Retries that are slow enough, although one flush may bring them all.
	{lines: []timed{{0, "k=1 open"}, {1, "k=1 retry"}, {7, "k=1 retry"}, {13, "k=1 retry"}, {19, "k=1 retry"}, {43, "k=1 close"}}},
	// Retries of parent and child that are too fast, although two flushes may part them.
	{
		lines:      []timed{{0, "k=1 open"}, {1, "k=1 retry"}, {2, "k=1 fork 2"}, {5, "k=2 retry"}, {9, "k=2 retry"}, {33, "k=2 close"}},
		violations: []timed{{9, "rate 1"}},
	},
}

// backupPlots begin when the backup is due. Their lines are written before it is due again, even after longestDelay.
var backupPlots = []plot{
	{lines: []timed{{1, "k=backup close"}}},
	{lines: []timed{{24, "k=backup close"}}},
	{lines: []timed{{15, "k=backup fork dump"}, {39, "k=dump close"}}},
	{lines: []timed{{15, "sync"}, {39, "k=backup close"}}},
	{lines: []timed{{24, "boot"}}},
	{lines: []timed{{36, "k=backup close"}}, violations: []timed{{30, "timeout backup"}}},
	{violations: []timed{{30, "timeout backup"}}},
}

// NewJobs returns tidy logs of several hosts, each of which writes to one log.
func NewJobs(rng *rand.Rand) *Jobs {
	const span = (scheduledRuns + 1) * time.Minute
	j := &Jobs{History: &History{Logs: make([][]Line, 1+rng.IntN(3))}}
	for n := range 4 + rng.IntN(8) {
		began := Began.Add(5*time.Second + upTo(rng, span-time.Minute))
		j.add(pick(rng, plots...), fmt.Sprint("web", n), rng.IntN(len(j.Logs)), began)
	}
	for run := range scheduledRuns {
		due := Began.Add(time.Duration(1+run) * time.Minute)
		j.add(pick(rng, backupPlots...), "db", 0, due)
	}
	for i := range j.Logs {
		// A schedule counts from a log's first line.
		j.Logs[i] = append(j.Logs[i], Line{Written: Began.Add(time.Second), Message: "up"})
		j.addNoise(rng, i)
	}
	j.end(Began.Add(span))
	return j
}

func (j *Jobs) add(p plot, host string, log int, began time.Time) {
	when := func(t timed) time.Time { return began.Add(time.Duration(t.second) * time.Second) }
	for _, line := range p.lines {
		j.Logs[log] = append(j.Logs[log], Line{Written: when(line), Key: host, Message: "host=" + host + " " + line.text})
	}
	for _, v := range p.violations {
		j.violations = append(j.violations, describe(when(v), host, v.text))
	}
}

func describe(at time.Time, host, kindAndKey string) string {
	return fmt.Sprint(at.UTC().Format(time.StampMilli), " ", host, " ", kindAndKey)
}

// Untrue returns an error unless the alarms are just the violations that the jobs were given.
func (o *Outcome) Untrue(j *Jobs) error {
	var got []string
	for _, a := range o.Alarms {
		got = append(got, describe(a.At, a.Key["host"], a.Kind+" "+a.Key["k"]))
	}
	return differ(got, j.violations)
}
