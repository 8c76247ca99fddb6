package store

import (
	"context"
	"errors"
	"fmt"

	"riffle/daemon/internal/config"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/agreement"
)

// fetch reads a value of the bucket. Its revision is 0 if there is none.
func fetch[D fleet.Document](ctx context.Context, l *Link, key string, into *D) (revision uint64, err error) {
	entry, err := l.bucket.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	err = fleet.Decode(entry.Value(), into)
	if errors.Is(err, fleet.ErrDamaged) {
		return 0, fleet.Fatal(fmt.Errorf("%s in the bucket %s: %w", key, l.Name, err))
	}
	return entry.Revision(), err
}

// errChanged is for a value that someone else has written since it was fetched.
var errChanged = errors.New("another member was first")

// swap writes a value only if it still has the revision.
func swap[D fleet.Document](ctx context.Context, l *Link, key string, value D, revision uint64) (written uint64, err error) {
	if revision == 0 {
		written, err = l.bucket.Create(ctx, key, fleet.Encode(value))
	} else {
		written, err = l.bucket.Update(ctx, key, fleet.Encode(value), revision)
	}
	if isWrongRevision(err) {
		return 0, errChanged
	}
	return written, err
}

func isWrongRevision(err error) bool {
	const wrongLastSequenceInFlight = 10164
	refusal, isRefusal := errors.AsType[*jetstream.APIError](err)
	if !isRefusal {
		return errors.Is(err, jetstream.ErrKeyExists)
	}
	return refusal.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || refusal.ErrorCode == wrongLastSequenceInFlight
}

const agreementKey = "agreement"

// Agree joins the fleet, or raises its revision.
func (l *Link) Agree(ctx context.Context, ours agreement.Agreement) error {
	if err := l.prepare(ctx); err != nil {
		return err
	}
	var stored agreement.Agreement
	revision, err := fetch(ctx, l, agreementKey, &stored)
	if err == nil && revision != 0 {
		err = ours.Check(stored, l.Name, l.role == Forwarding)
	}
	if err != nil || revision != 0 && ours.Revision <= stored.Revision {
		return err
	}
	_, err = swap(ctx, l, agreementKey, ours, revision)
	if errors.Is(err, errChanged) {
		Pause(ctx, RetryAfter/10)
		return l.Agree(ctx, ours)
	}
	return err
}

// AgreeNow is for a start or a reload, where a member that is out of date is refused.
func (l *Link) AgreeNow(ours agreement.Agreement) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*RequestLimit)
	defer cancel()
	err := l.Agree(ctx, ours)
	if errors.Is(err, fleet.ErrOutdated) {
		return fleet.Mismatch(err)
	}
	return err
}

// KeepToFleetsPacks replaces those of a configuration's packs that the fleet has an earlier form of, and
// returns its agreement. If the fleet is out of reach it leaves the packs for agree to find.
func (l *Link) KeepToFleetsPacks(c *config.Config) agreement.Agreement {
	ours := agreement.Of(c)
	ctx, cancel := context.WithTimeout(context.Background(), RequestLimit)
	defer cancel()
	if !ours.HasChangedPacks() || l.prepare(ctx) != nil {
		return ours
	}
	var stored agreement.Agreement
	_, _ = fetch(ctx, l, agreementKey, &stored) // without one, no pack is replaced
	kept := ours.PacksToKeep(stored)
	for i, s := range c.Specs {
		if kept[s.Name] != nil {
			c.Specs[i] = kept[s.Name]
			l.logger.Warn("the fleet has the first release's form of a pack, so this member keeps to that: raise fleet.revision once all members are upgraded",
				zap.String("spec", s.Name))
		}
	}
	return agreement.Of(c)
}
