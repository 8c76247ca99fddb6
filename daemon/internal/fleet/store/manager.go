package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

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
	// untaken has why the last attempt to take a partition failed.
	untaken map[int]error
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
		held: map[int]bool{}, unusable: map[int]time.Time{}, untaken: map[int]error{}, News: News{Share: -1},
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
	_, err := m.roster.amend(ctx, func(workers map[string]uint64, _ uint64) { delete(workers, m.self) })
	m.link.Warn("this worker could not leave the roster, so the others wait for its lease to end", err)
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

// claim takes partitions until the worker has its share. They load in the
// background, so that a large one does not hold up the renewals.
func (m *LeaseManager) claim(ctx context.Context, live []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	defer m.wake.Notify()
	m.HasFirstRelease = slices.ContainsFunc(live, func(name string) bool { return !strings.HasSuffix(name, laterRelease) })
	m.Share = m.link.Partitions / len(live)
	if slices.Index(live, m.self) < m.link.Partitions%len(live) {
		m.Share++
	}
	if len(m.held) >= m.Share && !m.Claiming {
		clear(m.untaken)
	}
	if len(m.held) >= m.Share || m.Claiming {
		return
	}
	m.Claiming = true
	self := m.self
	m.running.Go(func() {
		var group errgroup.Group
		group.SetLimit(takenAtOnce)
		for _, partition := range rand.Perm(m.link.Partitions) {
			group.Go(func() error {
				m.try(ctx, partition, self)
				return nil
			})
		}
		_ = group.Wait() // none fails
		m.update(func() { m.Claiming = false })
	})
}

// wants needs mu.
func (m *LeaseManager) wants(partition int, self string) bool {
	return self == m.self && !m.held[partition] && len(m.held) < m.Share && time.Since(m.unusable[partition]) > retryUnusable
}

// reserve counts a partition as held if it is free and wanted. It returns the set that it is counted in, or nil.
func (m *LeaseManager) reserve(ctx context.Context, l *Lease, self string) (held map[int]bool) {
	m.mu.Lock()
	isWanted := m.wants(l.partition, self)
	m.mu.Unlock()
	if !isWanted {
		return nil
	}
	_, err := l.look(ctx, self)
	m.noteAttempt(l.partition, err)
	if err != nil && !fleet.IsFatal(err) && !fleet.IsBehind(err) {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.wants(l.partition, self) {
		return nil
	}
	m.held[l.partition] = true
	return m.held
}

func (m *LeaseManager) try(ctx context.Context, partition int, self string) {
	l := &Lease{blobStream: blobStream{m.link, partition}, room: m.room}
	held := m.reserve(ctx, l, self)
	if held == nil {
		return
	}
	saved, err := l.take(ctx, self)
	// After a passing fault the partition may be this worker's on paper, so it is tried until that is known.
	for isPassing(err) && ctx.Err() == nil {
		m.noteAttempt(partition, err)
		Pause(ctx, RetryAfter)
		saved, err = l.take(ctx, self)
	}
	m.noteAttempt(partition, err)
	_, isUnusable := errors.AsType[unusableError](err)
	m.update(func() {
		if self == m.self && (err == nil || isUnusable) {
			m.Taken = append(m.Taken, Taken{l, saved, err})
			return
		}
		delete(held, partition)
		if fleet.IsFatal(err) {
			m.Fatal = err
		}
		if fleet.IsBehind(err) {
			m.resignation = err
		}
	})
}

// noteAttempt keeps a passing fault in sight for as long as it lasts.
func (m *LeaseManager) noteAttempt(partition int, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !isPassing(err) {
		delete(m.untaken, partition)
		return
	}
	m.untaken[partition] = fmt.Errorf("partition %d cannot be taken: %w", partition, m.link.withDenial(err))
	m.link.Warn("a partition's events wait", m.untaken[partition])
}

// UntakenTrouble is not nil while NATS keeps the worker from a partition that it should have.
func (m *LeaseManager) UntakenTrouble() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.untaken) == 0 {
		return nil
	}
	return m.untaken[slices.Min(slices.Collect(maps.Keys(m.untaken)))]
}

func isPassing(err error) bool {
	_, isUnusable := errors.AsType[unusableError](err)
	return err != nil && !errors.Is(err, errChanged) && !fleet.IsFatal(err) && !isUnusable && !fleet.IsBehind(err)
}

// retryUnusable is how long a worker leaves a checkpoint that it cannot read to the others.
const retryUnusable = 30 * time.Second

// MarkUnusable leaves a partition to the other workers for a while.
func (m *LeaseManager) MarkUnusable(partition int) {
	m.update(func() { m.unusable[partition] = time.Now() })
}

// UnusableTrouble is not nil for as long as the worker keeps coming back to a checkpoint that it cannot read.
func (m *LeaseManager) UnusableTrouble() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, partition := range slices.Sorted(maps.Keys(m.unusable)) {
		if !m.held[partition] && time.Since(m.unusable[partition]) < 2*retryUnusable {
			return fmt.Errorf("the checkpoint of partition %d cannot be used", partition)
		}
	}
	return nil
}
