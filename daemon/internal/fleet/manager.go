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

// leaseManager keeps a worker on the roster, and takes its share of the partitions.
type leaseManager struct {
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

// news is what the lease manager has to tell the worker.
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

func newLeaseManager(l *link, limit memory.Limit, ours agreement, wake wakeup.Signal) *leaseManager {
	return &leaseManager{
		link: l, room: newRoom(limit, l.Partitions), roster: roster{link: l}, wake: wake, ours: ours, self: newName(l),
		held: map[int]bool{}, unusable: map[int]time.Time{}, news: news{share: -1},
	}
}

// laterRelease ends the name of every worker that is not of the first release. That would drop any other mark from the roster.
const laterRelease = "/2"

func newName(l *link) string {
	return fmt.Sprintf("%s/%08x%s", memberName(l.Fleet), rand.Uint32(), laterRelease)
}

func (m *leaseManager) update(change func()) {
	m.mu.Lock()
	change()
	m.mu.Unlock()
	m.wake.Notify()
}

func (m *leaseManager) collect() news {
	m.mu.Lock()
	defer m.mu.Unlock()
	latest := m.news
	m.taken = nil
	m.expelled = false
	return latest
}

// forget is for a partition that the worker no longer has.
func (m *leaseManager) forget(l *lease) {
	m.update(func() {
		if l.self == m.self {
			delete(m.held, l.partition)
		}
	})
}

// resign leaves all partitions to workers that can read what this one cannot.
func (m *leaseManager) resign(why error) {
	m.update(func() { m.resignation = why })
}

// setAgreement follows a reload.
func (m *leaseManager) setAgreement(ours agreement) { m.update(func() { m.ours = ours }) }

// leave frees all the worker's partitions, once the lease manager has stopped. If that fails, the leases run out.
func (m *leaseManager) leave(ctx context.Context) {
	_, _ = m.roster.amend(ctx, func(workers map[string]uint64, _ uint64) { delete(workers, m.self) })
}

func (m *leaseManager) start() {
	ctx, cancel := context.WithCancel(context.Background())
	m.cancel = cancel
	m.running.Go(func() { m.run(ctx) })
}

func (m *leaseManager) stop() {
	m.cancel()
	m.running.Wait()
}

func (m *leaseManager) run(ctx context.Context) {
	for ctx.Err() == nil {
		live, err := m.beat(ctx)
		if err != nil {
			m.agreed = time.Time{}
		}
		err = m.link.note(err)
		if isFatal(err) {
			m.update(func() { m.fatal = err })
			return
		}
		if isBehindTheFleet(err) {
			m.update(func() { m.share = 0 })
		} else if err == nil {
			m.claim(ctx, live)
		}
		pause(ctx, beatEvery)
	}
}

// beat renews the worker's place, and returns the live workers.
func (m *leaseManager) beat(ctx context.Context) ([]string, error) {
	m.mu.Lock()
	ours, resignation := m.ours, m.resignation
	m.mu.Unlock()
	if resignation != nil {
		return nil, resignation
	}
	if time.Since(m.agreed) > agreeEvery {
		if err := m.link.agree(ctx, ours); err != nil {
			return nil, err
		}
		m.agreed = time.Now()
	}
	live, err := m.roster.renew(ctx, m.self)
	if errors.Is(err, errExpelled) {
		m.update(m.joinAnew)
		live, err = m.roster.renew(ctx, m.self)
	}
	if err != nil {
		return nil, err
	}
	// If all forwarders fall silent, this is what moves the stream's time on.
	return live, m.link.publishProgress(ctx, members.Progress{})
}

// joinAnew takes another name, so that no lease under the old one counts. It needs mu.
func (m *leaseManager) joinAnew() {
	m.self = newName(m.link)
	m.held = map[int]bool{}
	m.taken = nil
	m.expelled = true
}
