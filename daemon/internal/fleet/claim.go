package fleet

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
)

// This is how a steward takes partitions.

// claim takes partitions until the worker has its share. They load in the
// background, so that a large one does not hold up the renewals.
func (s *steward) claim(ctx context.Context, live []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.wake.Notify()
	s.hasFirstRelease = slices.ContainsFunc(live, func(name string) bool { return !strings.HasSuffix(name, laterRelease) })
	s.share = s.link.Partitions / len(live)
	if slices.Index(live, s.self) < s.link.Partitions%len(live) {
		s.share++
	}
	if len(s.held) >= s.share || s.claiming {
		return
	}
	s.claiming = true
	self := s.self
	s.running.Go(func() {
		var group errgroup.Group
		group.SetLimit(takenAtOnce)
		for _, partition := range rand.Perm(s.link.Partitions) {
			group.Go(func() error {
				s.try(ctx, partition, self)
				return nil
			})
		}
		_ = group.Wait() // none fails
		s.update(func() { s.claiming = false })
	})
}

// wants needs mu.
func (s *steward) wants(partition int, self string) bool {
	return self == s.self && !s.held[partition] && len(s.held) < s.share && time.Since(s.unusable[partition]) > retryUnusable
}

// reserve counts a partition as held if it is free and wanted. It returns the set that it is counted in, or nil.
func (s *steward) reserve(ctx context.Context, l *lease, self string) (held map[int]bool) {
	s.mu.Lock()
	isWanted := s.wants(l.partition, self)
	s.mu.Unlock()
	if !isWanted {
		return nil
	}
	_, err := l.look(ctx, self)
	if err != nil && !isFatal(err) && !isBehindTheFleet(err) {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.wants(l.partition, self) {
		return nil
	}
	s.held[l.partition] = true
	return s.held
}

func (s *steward) try(ctx context.Context, partition int, self string) {
	l := &lease{blobStream: blobStream{s.link, partition}, room: s.room}
	held := s.reserve(ctx, l, self)
	if held == nil {
		return
	}
	saved, err := l.take(ctx, self)
	// After a passing fault the partition may be this worker's on paper, so it is tried until that is settled.
	for isPassing(err) && ctx.Err() == nil {
		pause(ctx, retryAfter)
		saved, err = l.take(ctx, self)
	}
	_, isUnusable := errors.AsType[unusableError](err)
	s.update(func() {
		if self == s.self && (err == nil || isUnusable) {
			s.taken = append(s.taken, taken{l, saved, err})
			return
		}
		delete(held, partition)
		if isFatal(err) {
			s.fatal = err
		}
		if isBehindTheFleet(err) {
			s.resignation = err
		}
	})
}

func isPassing(err error) bool {
	_, isUnusable := errors.AsType[unusableError](err)
	return err != nil && !errors.Is(err, errChanged) && !isFatal(err) && !isUnusable && !isBehindTheFleet(err)
}

// retryUnusable is how long a worker leaves a checkpoint that it cannot read to the others.
const retryUnusable = 30 * time.Second

func (s *steward) markUnusable(partition int) {
	s.update(func() { s.unusable[partition] = time.Now() })
}

// unusableTrouble is not nil for as long as the worker keeps coming back to a checkpoint that it cannot read.
func (s *steward) unusableTrouble() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, partition := range slices.Sorted(maps.Keys(s.unusable)) {
		if !s.held[partition] && time.Since(s.unusable[partition]) < 2*retryUnusable {
			return fmt.Errorf("the checkpoint of partition %d cannot be used", partition)
		}
	}
	return nil
}
