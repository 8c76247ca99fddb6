package fleet

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/pipeline/wakeup"
)

// taken is a partition that has just become this worker's.
type taken struct {
	*lease
	saved *storedValues
	// unusable, if not nil, is why there is nothing in saved.
	unusable error
}

// steward keeps a worker on the roster, and takes its share of the partitions.
type steward struct {
	link   *link
	room   *room
	wake   wakeup.Signal
	roster roster
	agreed time.Time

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

func newSteward(l *link, limit memory.Limit, ours agreement, wake wakeup.Signal) *steward {
	return &steward{
		link: l, room: newRoom(limit, l.Partitions), roster: roster{link: l}, wake: wake, ours: ours, self: newName(l),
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

// setAgreement follows a reload.
func (s *steward) setAgreement(ours agreement) { s.update(func() { s.ours = ours }) }

// leave frees all the worker's partitions, once the steward has stopped. If that fails, the leases run out.
func (s *steward) leave(ctx context.Context) {
	_, _ = s.roster.amend(ctx, func(workers map[string]uint64, _ uint64) { delete(workers, s.self) })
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
	live, err := s.roster.renew(ctx, s.self)
	if errors.Is(err, errExpelled) {
		s.update(s.joinAnew)
		live, err = s.roster.renew(ctx, s.self)
	}
	if err != nil {
		return nil, err
	}
	// If all forwarders fall silent, this is what moves the stream's time on.
	return live, s.link.publishProgress(ctx, members.Progress{})
}

// joinAnew takes another name, so that no lease under the old one counts. It needs mu.
func (s *steward) joinAnew() {
	s.self = newName(s.link)
	s.held = map[int]bool{}
	s.taken = nil
	s.expelled = true
}
