package otlp

import (
	"time"
)

// retryWait is how long an exporter that has been failing for a while may take to try again, up to a limit.
// The Collector and the Go SDK first wait 5 seconds, and half as long again each time, give or take a half.
// So their next wait is at most 7.5 seconds more than one and a half times all of those before it.
func retryWait(failing, limit time.Duration) time.Duration {
	const least = 10 * time.Second
	failing = min(max(failing, 0), limit)
	return min(least+failing*3/2, limit)
}

// longestHold is how far refusals may keep Riffle behind the present. Any later, and alerts are of little use.
const longestHold = 5 * time.Minute

// backoff is a run of refusals, which lasts until the last one's client has had time to try again.
type backoff struct{ since, until time.Time }

func (s backoff) withRefusal(now time.Time, window time.Duration) backoff {
	if !now.Before(s.until) {
		s.since = now
	}
	s.until = now.Add(retryWait(now.Sub(s.since), window))
	return s
}

// through is the moment after which records may be waiting in an exporter, or zero if the backoff is over.
func (s backoff) through(now time.Time) time.Time {
	switch {
	case !now.Before(s.until):
		return time.Time{}
	case now.Sub(s.since) > longestHold:
		return now.Add(-longestHold)
	default:
		return s.since
	}
}
