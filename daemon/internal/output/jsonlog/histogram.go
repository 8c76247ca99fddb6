package jsonlog

import (
	"slices"
	"time"
)

// bounds span a request within one host to a job that takes a day. Each is at most three times the one before.
var bounds = [...]time.Duration{
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond, 10 * time.Millisecond, 25 * time.Millisecond,
	50 * time.Millisecond, 100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2500 * time.Millisecond, 5 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 6 * time.Hour, 12 * time.Hour, 24 * time.Hour,
}

// Histogram counts how long keys were pending. It is a plain value, so that a copy can leave the daemon's loop.
type Histogram struct {
	// Seconds is the sum of the waits.
	Seconds float64
	// counts has the waits that fit each bound and no lower one, and then those that fit none.
	counts [len(bounds) + 1]uint64
}

func (h *Histogram) add(waited time.Duration) {
	bucket, _ := slices.BinarySearch(bounds[:], waited)
	h.counts[bucket]++
	h.Seconds += waited.Seconds()
}

// Cumulative returns the number of waits, and for each bound in seconds how many were no longer than that.
func (h *Histogram) Cumulative() (count uint64, atMost map[float64]uint64) {
	atMost = make(map[float64]uint64, len(bounds))
	for i, bound := range bounds {
		count += h.counts[i]
		atMost[bound.Seconds()] = count
	}
	return count + h.counts[len(bounds)], atMost
}

func (r *Reporter) settled(spec string, waited time.Duration) {
	h := r.Waits[spec]
	if h == nil {
		h = new(Histogram)
		r.Waits[spec] = h
	}
	h.add(waited)
}
