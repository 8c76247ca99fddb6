package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"riffle/daemon/internal/fleet"
)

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
		Pause(ctx, RetryAfter)
		saved, err = l.take(ctx, self)
	}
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
