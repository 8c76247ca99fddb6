package fleet

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"riffle/daemon/internal/pipeline/wakeup"
)

const (
	rosterKey = "workers"
	beatEvery = time.Second
	// A worker's lease on its place ends once another has renewed its own this many
	// times without it. Counting renewals, not seconds, means that an outage of
	// NATS or a pause of the one who counts ends nobody's.
	missedBeats = 6
)

// roster is the live workers, each with a count of its renewals.
type roster struct {
	versioned
	Workers map[string]uint64 `json:"workers"`
}

// taken is a partition that has just become this worker's.
type taken struct {
	*lease
	saved *storedValues
	// unusable, if not nil, is why there is nothing in saved.
	unusable error
}

// steward keeps a worker on the roster, and takes its share of the partitions.
type steward struct {
	link *link
	room *room
	wake wakeup.Signal
	// seen has each worker's count, and for how many of this one's renewals it has stood still.
	seen   map[string]sighting
	agreed time.Time
	// revision is that of the roster when this worker last wrote it.
	revision uint64

	mu   sync.Mutex
	self string
	ours agreement
	news
	// held has the partitions that are the worker's, or on their way to it.
	held map[int]bool
	// unusable has when each partition's checkpoint was last found to be so.
	unusable map[int]time.Time
	// resignation is why the worker has left the roster until it is restarted, or nil.
	resignation error

	cancel  context.CancelFunc
	running sync.WaitGroup
}

type sighting struct{ count, still uint64 }

// news is what the steward has to tell the worker.
type news struct {
	// share is how many partitions the worker should have, and -1 until that is known.
	share int
	taken []taken
	// expelled says that the worker was taken for dead, so that all it had may be another's.
	expelled bool
	// claiming says that more partitions may be about to come.
	claiming bool
	// hasFirstRelease says that a worker of the first release is on the roster, and so may take over any partition.
	hasFirstRelease bool
	fatal           error
}

func newSteward(l *link, r *room, ours agreement, wake wakeup.Signal) *steward {
	return &steward{
		link: l, room: r, wake: wake, ours: ours, self: newName(l),
		held: map[int]bool{}, unusable: map[int]time.Time{}, news: news{share: -1},
	}
}

// laterRelease ends the name of every worker that is not of the first release. That would drop any other mark from the roster.
const laterRelease = "/2"

func newName(l *link) string {
	return fmt.Sprintf("%s/%08x%s", memberName(l.Fleet), rand.Uint32(), laterRelease)
}

func (s *steward) update(change func()) {
	s.mu.Lock()
	change()
	s.mu.Unlock()
	s.wake.Notify()
}

func (s *steward) collect() news {
	s.mu.Lock()
	defer s.mu.Unlock()
	latest := s.news
	s.taken = nil
	s.expelled = false
	return latest
}

// forget is for a partition that the worker no longer has.
func (s *steward) forget(l *lease) {
	s.update(func() {
		if l.self == s.self {
			delete(s.held, l.partition)
		}
	})
}

// resign leaves all partitions to workers that can read what this one cannot.
func (s *steward) resign(why error) {
	s.update(func() { s.resignation = why })
}

func (s *steward) start() {
	ctx, cancel := context.WithCancel(context.Background())
	s.cancel = cancel
	s.running.Go(func() { s.run(ctx) })
}

func (s *steward) stop() {
	s.cancel()
	s.running.Wait()
}

func (s *steward) run(ctx context.Context) {
	for ctx.Err() == nil {
		live, err := s.beat(ctx)
		if err != nil {
			s.agreed = time.Time{}
		}
		err = s.link.note(err)
		if isFatal(err) {
			s.update(func() { s.fatal = err })
			return
		}
		if isBehindTheFleet(err) {
			s.update(func() { s.share = 0 })
		} else if err == nil {
			s.claim(ctx, live)
		}
		pause(ctx, beatEvery)
	}
}

// beat renews the worker's place, and returns the live workers.
func (s *steward) beat(ctx context.Context) ([]string, error) {
	s.mu.Lock()
	ours, resignation := s.ours, s.resignation
	s.mu.Unlock()
	if resignation != nil {
		return nil, resignation
	}
	if time.Since(s.agreed) > agreeEvery {
		if err := s.link.agree(ctx, ours); err != nil {
			return nil, err
		}
		s.agreed = time.Now()
	}
	live, err := s.renew(ctx)
	if errors.Is(err, errExpelled) {
		s.joinAnew()
		live, err = s.renew(ctx)
	}
	if err != nil {
		return nil, err
	}
	// If all forwarders fall silent, this is what moves the stream's time on.
	_, err = s.link.js.Publish(ctx, s.link.progressSubject(), encode(progress{versioned: current}))
	return live, err
}

var errExpelled = errors.New("the other workers took this one for dead")

// renew counts one more renewal for this worker, and drops those that have missed too many.
func (s *steward) renew(ctx context.Context) (live []string, err error) {
	var seen map[string]sighting
	var isExpelled bool
	live, err = s.amend(ctx, func(workers map[string]uint64, revision uint64) {
		if revision < s.revision {
			s.restore(workers)
		}
		_, isPresent := workers[s.self]
		isExpelled = !isPresent && s.seen != nil
		if isExpelled {
			return
		}
		workers[s.self]++
		seen = s.sight(workers)
		maps.DeleteFunc(workers, func(name string, _ uint64) bool { return seen[name].still >= missedBeats })
	})
	if err != nil {
		return nil, err
	}
	if isExpelled {
		return nil, errExpelled
	}
	s.seen = seen
	return live, nil
}

// restore is for a roster that was rolled back to before some workers joined. They still have
// their partitions' keys in memory, so the first to get through must not take those over.
func (s *steward) restore(workers map[string]uint64) {
	for name, last := range s.seen {
		if _, isPresent := workers[name]; !isPresent {
			workers[name] = last.count
		}
	}
}

func (s *steward) sight(workers map[string]uint64) map[string]sighting {
	seen := map[string]sighting{}
	for name, count := range workers {
		now := sighting{count: count}
		if before := s.seen[name]; before.count == count && name != s.self {
			now.still = before.still + 1
		}
		seen[name] = now
	}
	return seen
}

// joinAnew takes another name, so that no lease under the old one counts.
func (s *steward) joinAnew() {
	s.seen = nil
	s.update(func() {
		s.self = newName(s.link)
		s.held = map[int]bool{}
		s.taken = nil
		s.expelled = true
	})
}

// amend changes the roster, and tries again if another worker was first. It returns the workers that are then on it.
func (s *steward) amend(ctx context.Context, change func(workers map[string]uint64, revision uint64)) ([]string, error) {
	const attempts = 20
	for range attempts {
		r := roster{current, map[string]uint64{}}
		revision, err := fetch(ctx, s.link, rosterKey, &r)
		if err != nil {
			return nil, err
		}
		change(r.Workers, revision)
		revision, err = swap(ctx, s.link, rosterKey, r, revision)
		if err == nil {
			s.revision = revision
		}
		if !errors.Is(err, errChanged) {
			return slices.Sorted(maps.Keys(r.Workers)), err
		}
		pause(ctx, rand.N(retryAfter/10))
	}
	return nil, errChanged
}
