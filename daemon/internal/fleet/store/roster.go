package store

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"riffle/daemon/internal/fleet"
)

const (
	rosterKey = "workers"
	beatEvery = time.Second
	// A worker's lease on its place ends once another has renewed its own this many
	// times without it. Counting renewals, not seconds, means that an outage of
	// NATS or a pause of the one who counts ends nobody's.
	missedBeats = 6
)

// savedRoster is the live workers, each with a count of its renewals.
type savedRoster struct {
	fleet.Versioned
	Workers map[string]uint64 `json:"workers"`
}

type sighting struct{ count, still uint64 }

// roster keeps one worker in the savedRoster, and drops from it those that have stopped.
type roster struct {
	link *Link
	// seen has each worker's count, and for how many of this one's renewals it has stood still.
	seen map[string]sighting
	// revision is that of the savedRoster when this worker last wrote it.
	revision uint64
}

var errExpelled = errors.New("the other workers took this one for dead")

// renew counts one more renewal for this worker, and drops those that have missed too many.
func (r *roster) renew(ctx context.Context, self string) (live []string, err error) {
	var seen map[string]sighting
	var isExpelled bool
	live, err = r.amend(ctx, func(workers map[string]uint64, revision uint64) {
		if revision < r.revision {
			r.restore(workers)
		}
		_, isPresent := workers[self]
		isExpelled = !isPresent && r.seen != nil
		if isExpelled {
			return
		}
		workers[self]++
		seen = r.sight(workers, self)
		maps.DeleteFunc(workers, func(name string, _ uint64) bool { return seen[name].still >= missedBeats })
	})
	if err != nil {
		return nil, err
	}
	if isExpelled {
		r.seen = nil // it joins anew
		return nil, errExpelled
	}
	r.seen = seen
	return live, nil
}

// restore is for a roster that was rolled back to before some workers joined. They still have
// their partitions' keys in memory, so the first to get through must not take those over.
func (r *roster) restore(workers map[string]uint64) {
	for name, last := range r.seen {
		if _, isPresent := workers[name]; !isPresent {
			workers[name] = last.count
		}
	}
}

func (r *roster) sight(workers map[string]uint64, self string) map[string]sighting {
	seen := map[string]sighting{}
	for name, count := range workers {
		now := sighting{count: count}
		if before := r.seen[name]; before.count == count && name != self {
			now.still = before.still + 1
		}
		seen[name] = now
	}
	return seen
}

// amend changes the roster, and tries again if another worker was first. It returns the workers that are then on it.
func (r *roster) amend(ctx context.Context, change func(workers map[string]uint64, revision uint64)) ([]string, error) {
	const attempts = 20
	for range attempts {
		saved := savedRoster{fleet.Current, map[string]uint64{}}
		revision, err := fetch(ctx, r.link, rosterKey, &saved)
		if err != nil {
			return nil, err
		}
		change(saved.Workers, revision)
		revision, err = swap(ctx, r.link, rosterKey, saved, revision)
		if err == nil {
			r.revision = revision
		}
		if !errors.Is(err, errChanged) {
			return slices.Sorted(maps.Keys(saved.Workers)), err
		}
		Pause(ctx, rand.N(RetryAfter/10))
	}
	return nil, errChanged
}
