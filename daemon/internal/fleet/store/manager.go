package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/pipeline/wakeup"
)

// Taken is a partition that has just become this worker's.
type Taken struct {
	*Lease
	Saved *storedValues
	// Unusable, if not nil, is why there is nothing in saved.
	Unusable error
}

// LeaseManager keeps a worker on the roster, and takes its share of the partitions.
type LeaseManager struct {
	link   *Link
	room   *room
	wake   wakeup.Signal
	roster roster
	agreed time.Time

	mu   sync.Mutex
	self string
	ours agreement.Agreement
	News
	// held has the partitions that are the worker's, or on their way to it.
	held map[int]bool
	// Unusable has when each partition's checkpoint was last found to be so.
	unusable map[int]time.Time
	// resignation is why the worker has left the roster until it is restarted, or nil.
	resignation error

	cancel  context.CancelFunc
	running sync.WaitGroup
}

// News is what the lease manager has to tell the worker.
type News struct {
	// Share is how many partitions the worker should have, and -1 until that is known.
	Share int
	Taken []Taken
	// Expelled says that the worker was taken for dead, so that all it had may be another's.
	Expelled bool
	// Claiming says that more partitions may be about to come.
	Claiming bool
	// HasFirstRelease says that a worker of the first release is on the roster, and so may take over any partition.
	HasFirstRelease bool
	Fatal           error
}

// NewLeaseManager returns one that does nothing until Start.
func NewLeaseManager(l *Link, limit memory.Limit, ours agreement.Agreement, wake wakeup.Signal) *LeaseManager {
	return &LeaseManager{
		link: l, room: newRoom(limit, l.Partitions), roster: roster{link: l}, wake: wake, ours: ours, self: newName(l),
		held: map[int]bool{}, unusable: map[int]time.Time{}, News: News{Share: -1},
	}
}

// laterRelease ends the name of every worker that is not of the first release. That would drop any other mark from the roster.
const laterRelease = "/2"

func newName(l *Link) string {
	return fmt.Sprintf("%s/%08x%s", MemberName(l.Fleet), rand.Uint32(), laterRelease)
}

func (m *LeaseManager) update(change func()) {
	m.mu.Lock()
	change()
	m.mu.Unlock()
	m.wake.Notify()
}

// Collect returns the news. Taken and Expelled are told only once.
func (m *LeaseManager) Collect() News {
	m.mu.Lock()
	defer m.mu.Unlock()
	latest := m.News
	m.Taken = nil
	m.Expelled = false
	return latest
}

// Forget is for a partition that the worker no longer has.
func (m *LeaseManager) Forget(l *Lease) {
	m.update(func() {
		if l.self == m.self {
			delete(m.held, l.partition)
		}
	})
}

// Resign leaves all partitions to workers that can read what this one cannot.
func (m *LeaseManager) Resign(why error) {
	m.update(func() { m.resignation = why })
}

// SetAgreement follows a reload.
func (m *LeaseManager) SetAgreement(ours agreement.Agreement) { m.update(func() { m.ours = ours }) }

// Leave frees all the worker's partitions, once the lease manager has stopped. If that fails, the leases run out.
func (m *LeaseManager) Leave(ctx context.Context) {
	_, _ = m.roster.amend(ctx, func(workers map[string]uint64, _ uint64) { delete(workers, m.self) })
}

// Start joins the roster in the background.
func (m *LeaseManager) Start() {
	ctx, cancel := context.WithCancel(context.Background())
	m.cancel = cancel
	m.running.Go(func() { m.run(ctx) })
}

// Stop waits until no more is renewed or taken.
func (m *LeaseManager) Stop() {
	m.cancel()
	m.running.Wait()
}

func (m *LeaseManager) run(ctx context.Context) {
	for ctx.Err() == nil {
		live, err := m.beat(ctx)
		if err != nil {
			m.agreed = time.Time{}
		}
		err = m.link.Note(err)
		if fleet.IsFatal(err) {
			m.update(func() { m.Fatal = err })
			return
		}
		if fleet.IsBehind(err) {
			m.update(func() { m.Share = 0 })
		} else if err == nil {
			m.claim(ctx, live)
		}
		Pause(ctx, beatEvery)
	}
}

// beat renews the worker's place, and returns the live workers.
func (m *LeaseManager) beat(ctx context.Context) ([]string, error) {
	m.mu.Lock()
	ours, resignation := m.ours, m.resignation
	m.mu.Unlock()
	if resignation != nil {
		return nil, resignation
	}
	if time.Since(m.agreed) > AgreeEvery {
		if err := m.link.Agree(ctx, ours); err != nil {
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
	return live, m.link.PublishProgress(ctx, members.Progress{})
}

// joinAnew takes another name, so that no lease under the old one counts. It needs mu.
func (m *LeaseManager) joinAnew() {
	m.self = newName(m.link)
	m.held = map[int]bool{}
	m.Taken = nil
	m.Expelled = true
}
