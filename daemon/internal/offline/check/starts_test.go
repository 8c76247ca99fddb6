package check

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/violation"
	"riffle/spec"
)

type request struct {
	id    int
	start time.Time
	took  time.Duration
}

func (r request) end() time.Time { return r.start.Add(r.took) }

func haproxyLine(r request) string {
	return fmt.Sprintf(`192.0.2.1:54321 [%s] www app/web1 0/0/1/2/%d 200 5120 - - ---- 1/1/0/0/0 0/0 "GET /?id=%d HTTP/1.1"`,
		r.start.Format("02/Jan/2006:15:04:05.000"), r.took.Milliseconds(), r.id)
}

func accessLine(at time.Time, id int, took string) string {
	return fmt.Sprintf(`192.0.2.1 - - [%s] "GET /?id=%d HTTP/1.1" 200 5120 "-" "curl" %s`, at.Format("02/Jan/2006:15:04:05 -0700"), id, took)
}

func apacheLine(r request) string {
	return accessLine(r.start, r.id, fmt.Sprint(r.took.Microseconds()))
}
func nginxLine(r request) string {
	return accessLine(r.end(), r.id, fmt.Sprintf("%.3f", r.took.Seconds()))
}

func namedLine(r request) string {
	return fmt.Sprintf("%s GET /?id=%d duration_ms=%d", r.start.Format(time.RFC3339Nano), r.id, r.took.Milliseconds())
}

func TestLinesDatedByTheirStart(t *testing.T) {
	const plain = `'id=(?P<id>\d+)'`
	during := func(r request) time.Time { return r.start.Add(r.took / 2) }
	after := func(r request) time.Time { return r.end().Add(1500 * time.Millisecond) }
	seldom := func(r request) time.Time { return r.start.Add(time.Duration(r.id%4-2) * time.Second) }
	for name, c := range map[string]struct {
		line           func(request) string
		worked         func(request) time.Time
		answered, want string
	}{
		"HAProxy":                 {haproxyLine, during, plain, "HAProxy's timers is added to the time. Name that field in the event's time, as in time: {plus: took, unit: ms}"},
		"Apache":                  {apacheLine, during, plain, "{plus: took, unit: us}"},
		"a named field":           {namedLine, during, plain, "{plus: duration_ms, unit: ms}"},
		"HAProxy, cured":          {haproxyLine, during, `{match: '/(?P<took>\d+) 200 .*id=(?P<id>\d+)', time: {plus: took, unit: ms, zone: UTC}}`, "no violation"},
		"Apache, cured":           {apacheLine, during, `{match: 'id=(?P<id>\d+).*" (?P<took>\d+)$', time: {plus: took, unit: us, zone: UTC}}`, "no violation"},
		"work after the answer":   {haproxyLine, after, plain, ""},
		"nginx and a wrong clock": {nginxLine, after, plain, ""},
		"few keys":                {haproxyLine, seldom, plain, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := spec.Parse("s", []byte("key: id\ntime: {zone: UTC}\nexpect: worked answered\nevents:\n  worked: 'id=(?P<id>\\d+) worked'\n  answered: "+c.answered))
			if err != nil {
				t.Fatal(err)
			}
			random := rand.New(rand.NewPCG(1, 1))
			var requests []request
			for id := range 100 {
				start := time.Date(2026, 3, 1, 10, 0, id, 7e6, time.UTC)
				requests = append(requests, request{id, start, time.Duration(2500+random.IntN(5000)) * time.Millisecond})
			}
			logOf := func(name string, written func(request) time.Time, line func(request) string) Log {
				slices.SortFunc(requests, func(a, b request) int { return written(a).Compare(written(b)) })
				var text strings.Builder
				for _, r := range requests {
					fmt.Fprintln(&text, line(r))
				}
				return Log{Name: name, Reader: strings.NewReader(text.String())}
			}
			app := logOf("app", c.worked, func(r request) string {
				return fmt.Sprintf("%s id=%d worked", c.worked(r).Format(time.RFC3339Nano), r.id)
			})
			result := Run(t.Context(), Job{Specs: []*spec.Spec{s}, Logs: []Log{app, logOf("proxy", request.end, c.line)}, Report: func(*violation.Violation) {}})
			got := result.Specs[0].starts.advice(s)
			if result.Violations() == 0 {
				got = cmp.Or(got, "no violation")
			}
			if !strings.Contains(got, c.want) || c.want == "" && got != "" {
				t.Errorf("got %q after %d violations, want %q", got, result.Violations(), c.want)
			}
		})
	}
}
