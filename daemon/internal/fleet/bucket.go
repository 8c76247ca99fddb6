package fleet

import (
	"context"
	"errors"
	"fmt"

	"riffle/daemon/internal/config"

	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
)

// fetch reads a value of the bucket. Its revision is 0 if there is none.
func fetch[D document](ctx context.Context, l *link, key string, into *D) (revision uint64, err error) {
	entry, err := l.bucket.Get(ctx, key)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	err = decode(entry.Value(), into)
	if errors.Is(err, errDamaged) {
		return 0, fatalError{fmt.Errorf("%s in the bucket %s: %w", key, l.Name, err)}
	}
	return entry.Revision(), err
}

// errChanged is for a value that someone else has written since it was fetched.
var errChanged = errors.New("another member was first")

// swap writes a value only if it still has the revision.
func swap[D document](ctx context.Context, l *link, key string, value D, revision uint64) (written uint64, err error) {
	if revision == 0 {
		written, err = l.bucket.Create(ctx, key, encode(value))
	} else {
		written, err = l.bucket.Update(ctx, key, encode(value), revision)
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

// agree joins the fleet, or raises its revision.
func (l *link) agree(ctx context.Context, ours agreement) error {
	if err := l.prepare(ctx); err != nil {
		return err
	}
	var stored agreement
	revision, err := fetch(ctx, l, agreementKey, &stored)
	if err == nil && revision != 0 {
		err = ours.check(stored, l.Name, l.role == forwarding)
	}
	if err != nil || revision != 0 && ours.Revision <= stored.Revision {
		return err
	}
	_, err = swap(ctx, l, agreementKey, ours, revision)
	if errors.Is(err, errChanged) {
		pause(ctx, retryAfter/10)
		return l.agree(ctx, ours)
	}
	return err
}

// agreeNow is for a start or a reload, where a member that is out of date is refused.
func (l *link) agreeNow(ours agreement) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*requestLimit)
	defer cancel()
	err := l.agree(ctx, ours)
	if errors.Is(err, errOutdated) {
		return mismatch(err)
	}
	return err
}

// keepToFleetsPacks replaces those of a configuration's packs that the fleet has an earlier form of, and
// returns its agreement. If the fleet is out of reach it leaves the packs for agree to find.
func (l *link) keepToFleetsPacks(c *config.Config) agreement {
	ours := agreementOf(c)
	ctx, cancel := context.WithTimeout(context.Background(), requestLimit)
	defer cancel()
	if !ours.hasChangedPacks() || l.prepare(ctx) != nil {
		return ours
	}
	var stored agreement
	_, _ = fetch(ctx, l, agreementKey, &stored) // without one, no pack is replaced
	kept := ours.packsToKeep(stored)
	for i, s := range c.Specs {
		if kept[s.Name] != nil {
			c.Specs[i] = kept[s.Name]
			l.logger.Warn("the fleet has the first release's form of a pack, so this member keeps to that: raise fleet.revision once all members are upgraded",
				zap.String("spec", s.Name))
		}
	}
	return agreementOf(c)
}
